"""The default method against other optimizers: `python -m benchmarks.compare --help`."""
