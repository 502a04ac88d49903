"""Tools for developers: running, measuring and fuzzing."""
