"""Several objectives, scored by hypervolume: `python -m benchmarks.fronts --help`."""
