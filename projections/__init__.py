"""Read models folded from events, and the reports over them."""
