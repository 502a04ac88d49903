"""Statements for customers and hosts: titled tables, for any door to print."""
