"""The study file: an SQLite database of trials, and the optimizer that follows it."""
