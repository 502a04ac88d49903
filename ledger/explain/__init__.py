"""From a figure down to its hours and prices. It reads what decisions recorded, and never settles again."""
