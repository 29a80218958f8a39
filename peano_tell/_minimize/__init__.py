"""`minimize`: a Python function, optimized under SciPy's conventions."""
