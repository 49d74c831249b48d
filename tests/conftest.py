import gc
import os

# The tests already use every core, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """Spare the garbage collector its many walks over all that has been imported."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time at which they were made, and workers must agree on tests' names."""
    return argname if isinstance(val, bytes) else None
