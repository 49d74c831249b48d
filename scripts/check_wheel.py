"""Build the wheel, install it in a new environment, and use it from an empty folder.

With --lowest, the environment has the lowest version of each dependency that the project declares.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import tomllib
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


def lowest_versions() -> list[str]:
    """A pin at each declared lower bound."""
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    bounds = (re.match(r"(.+?)>=([\w.]+)", line) for line in project["dependencies"])
    return [f"{bound[1]}=={bound[2]}" for bound in bounds if bound]


def check(python: str, requirement: str | None, pins: list[str], scratch: Path) -> None:
    if requirement is None:
        call(sys.executable, "-m", "build", "--outdir", scratch, PROJECT, folder=scratch)
        requirement = str(next(scratch.glob("*.whl")))
    call(python, "-m", "venv", scratch / "venv", folder=scratch)
    programs = scratch / "venv" / ("Scripts" if os.name == "nt" else "bin")
    install = programs / "python", "-m", "pip", "install", "--only-binary=:all:", "--no-compile"
    call(*install, requirement, *pins, folder=scratch)
    expect(any((scratch / "venv").rglob("marketsim/py.typed")), "py.typed is installed")

    empty = scratch / "empty"
    empty.mkdir()
    marketsim = programs / "marketsim"
    for command in ([], ["run"], ["compare"]):
        expect("Usage" in call(marketsim, *command, "--help", folder=empty), f"--help {command}")
    names = json.loads(call(marketsim, "list", "--json", folder=empty))["scenarios"]
    shipped = {path.stem for path in (PROJECT / "scenarios").glob("*.toml")}
    expect(set(names) == shipped, "every named scenario is installed")
    saved = "--no-optimum", "--gis", "gpkg", "--explore"
    for city in ("manhattan-rush", "helsinki-streets"):
        call(marketsim, "run", city, *saved, "--out", city, folder=empty)
        expect((empty / city / "map.png").exists(), f"{city} draws its map")
    log = "joined;rating;mode\n2024-05-06 10:00;1500,5;a\n2024-05-06 10:01;1600;a\n"
    (empty / "log.csv").write_text(log, encoding="utf-8")
    figures = json.loads(call(marketsim, "replay", "log.csv", "--json", folder=empty))
    expect(figures["mean_distance"] == 99.5, "a log is replayed")
    call(marketsim, "fit", "log.csv", folder=empty)
    call(marketsim, "run", "global-shooter", "--set", "duration=60", "--no-optimum", folder=empty)
    study = marketsim, "compare", "rides", "--strategy", "nearest", "--strategy", "batch"
    call(*study, "--replications", 2, "--jobs", 2, "--out", "study", folder=empty)
    expect((empty / "study" / "report.html").exists(), "compare writes its report")
    advice = call(*study, "--scheduler", "tcp://127.0.0.1:8786", folder=empty, status=2)
    expect("[dask]" in advice, "a missing extra says how to install it")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", nargs="?", default=sys.executable)
    parser.add_argument("requirement", nargs="?", help="such as a git URL, in place of the wheel")
    parser.add_argument("--lowest", action="store_true")
    given = parser.parse_args()
    pins = lowest_versions() if given.lowest else []
    with tempfile.TemporaryDirectory() as folder:
        check(given.python, given.requirement, pins, Path(folder))


if __name__ == "__main__":
    main()
