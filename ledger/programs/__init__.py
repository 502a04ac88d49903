"""Settling the programs of accounts, pools and upgrades. They follow the projects, whose credit comes first."""
