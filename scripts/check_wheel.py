"""Build the wheel, install it in a new environment, and use it from an empty folder.

Usage: check_wheel.py [PYTHON] [REQUIREMENT]. A requirement, such as a git URL, replaces the wheel.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]


def call(*command: object, folder: Path, status: int = 0) -> str:
    """Run a command that must end with `status`, and return what it printed."""
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    if done.returncode != status:
        sys.exit(f"{command} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout if status == 0 else done.stderr


def expect(holds: bool, what: str) -> None:
    if not holds:
        sys.exit(f"The wheel fails this check: {what}")
    print(f"ok: {what}")


def check(python: str, requirement: str | None, scratch: Path) -> None:
    if requirement is None:
        call(sys.executable, "-m", "build", "--outdir", scratch, PROJECT, folder=scratch)
        requirement = str(next(scratch.glob("*.whl")))
    call(python, "-m", "venv", scratch / "venv", folder=scratch)
    programs = scratch / "venv" / ("Scripts" if os.name == "nt" else "bin")
    install = programs / "python", "-m", "pip", "install", "--only-binary=:all:", requirement
    call(*install, folder=scratch)
    expect(any((scratch / "venv").rglob("marketsim/py.typed")), "py.typed is installed")

    empty = scratch / "empty"
    empty.mkdir()
    marketsim = programs / "marketsim"
    names = json.loads(call(marketsim, "list", "--json", folder=empty))["scenarios"]
    shipped = {path.stem for path in (PROJECT / "scenarios").glob("*.toml")}
    expect(set(names) == shipped, "every named scenario is installed")
    for city in ("manhattan-rush", "helsinki-streets"):
        call(marketsim, "run", city, "--no-optimum", "--gis", "gpkg", "--out", city, folder=empty)
        expect((empty / city / "map.png").exists(), f"{city} draws its map")
    study = marketsim, "compare", "rides", "--strategy", "nearest", "--strategy", "batch"
    call(*study, "--replications", 2, "--jobs", 2, "--out", "study", folder=empty)
    expect((empty / "study" / "report.html").exists(), "compare writes its report")
    advice = call(*study, "--scheduler", "tcp://127.0.0.1:8786", folder=empty, status=2)
    expect("[dask]" in advice, "a missing extra says how to install it")


if __name__ == "__main__":
    given = dict(enumerate(sys.argv))
    with tempfile.TemporaryDirectory() as folder:
        check(given.get(1, sys.executable), given.get(2), Path(folder))
