"""Compiled code on disk: never stale, and never fatal."""

import numba
import pytest

from marketsim._base import machine_code
from marketsim._base.jit import jit

FACTOR = 2


def scaled(x):
    return FACTOR * x


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Stands for the package's folder, with a file that `scaled` is not in."""
    (tmp_path / "other.py").write_text("FACTOR = 2")
    monkeypatch.setattr(machine_code, "_PACKAGE", tmp_path)
    monkeypatch.setattr(machine_code, "user_cache_path", lambda *_, **__: tmp_path / "home")
    monkeypatch.setattr(machine_code, "_source_digest", machine_code._source_digest.__wrapped__)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return tmp_path


def in_a_new_process():
    """The answer, and whether it came from the disk."""
    compiled = jit(scaled)
    return compiled(10), bool(compiled._cache_hits)


def test_a_change_to_any_file_compiles_anew(package, monkeypatch):
    assert [in_a_new_process(), in_a_new_process()] == [(20, False), (20, True)]
    monkeypatch.setitem(globals(), "FACTOR", 3)
    (package / "other.py").write_text("FACTOR = 3")
    assert in_a_new_process() == (30, False)


def test_a_torn_file_is_replaced(package):
    in_a_new_process()
    (file,) = package.rglob("scaled-*")
    file.write_bytes(file.read_bytes()[:-50])
    assert [in_a_new_process(), in_a_new_process()] == [(20, False), (20, True)]


def test_a_folder_that_cannot_be_written_costs_only_time(package):
    (package / "home").touch()
    (package / "__pycache__").touch()
    assert [in_a_new_process(), in_a_new_process()] == [(20, False), (20, False)]
    (package / "home").unlink()
    assert [in_a_new_process(), in_a_new_process()] == [(20, False), (20, True)]
