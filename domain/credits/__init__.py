"""The credits that belong to an account, a pool or an upgrade, and not to a project."""
