import os

# Kernels inherit these: every explorer runs at every position, on one thread.
os.environ["STOCHLP_EXPLORE"] = "check"
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
