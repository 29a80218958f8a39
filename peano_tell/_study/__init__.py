"""Studies: the study file, its tables, and the loop that evaluates functions and simulators."""
