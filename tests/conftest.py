import os

# Before NumPy loads: test workers already use every core, and threads only slow down small matrices.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
