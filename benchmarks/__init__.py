"""Benchmarks of peano-tell. They run from a checkout and are not installed."""
