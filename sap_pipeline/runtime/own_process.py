"""Settings for a process of our own: the command's, or a helper's. A program that calls the API keeps its own."""

import atexit
import gc
import os
import sys

_ALLOCATIONS = 50_000  # between collections of garbage; at Python's 700 they take a fifth of the time of an import
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def tune_process() -> None:
    gc.set_threshold(_ALLOCATIONS)
    atexit.register(gc.freeze)  # a last collection of every object would only delay the exit
    if "numpy" not in sys.modules:
        os.environ.update(ONE_THREAD)  # BLAS would start threads that spin on the other cores, and are never used
