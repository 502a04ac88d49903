"""Thin doors to the ledger."""
