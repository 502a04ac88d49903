"""What a billing period is worth under the Value Stack (26.B.6)."""
