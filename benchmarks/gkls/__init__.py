"""Evaluations needed to find the global minimum of GKLS functions: `python -m benchmarks.gkls --help`."""
