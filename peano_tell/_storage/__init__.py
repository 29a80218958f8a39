"""The study file: an SQLite database of trials, and the engine that follows it."""
