"""Settlement: a pure function from a group's facts to its decisions."""
