"""Long work, run apart from the server so that reads go on meanwhile."""
