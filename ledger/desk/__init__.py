"""Customer service's work: disputes, manual adjustments and dry runs."""
