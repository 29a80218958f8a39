"""The one loop behind `minimize` and `run`: ask, evaluate on an executor, tell."""
