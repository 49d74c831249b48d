import gc
import os

import pytest

# The tests already use every core, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def one_job_unless_asked(monkeypatch):
    """The cores are taken, so workers would only add their start. Tests of workers pass `jobs`."""
    monkeypatch.setattr("marketsim._experiments.running.runner.usable_cores", lambda: 1)


def pytest_collection_finish():
    """Spare the garbage collector its many walks over all that has been imported."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time at which they were made, and workers must agree on tests' names."""
    return argname if isinstance(val, bytes) else None
