"""A saved folder's list of what marketsim wrote there, with a checksum for each file.

The folder may come from anyone, so being listed shows nothing. Having the listed checksum does.
"""

import hashlib
import re
from pathlib import Path

MANIFEST = ".marketsim-files"
FINISHED = ".marketsim-finished"
"""The folder of a complete draft whose files have yet to be moved into place."""

_LINE = re.compile(r"(?:(?P<checksum>[0-9a-f]{64})  )?(?P<name>\w[^/\\:\0]{0,200})")
_MAX_BYTES = 1_000_000
_FORMAT_1_OUTPUTS = re.compile(
    r"(requests|matches|legs|queues|table|runs|who_pays|failures|trials)\.(csv|parquet)"
    r"|(map|timeline|waits|queue|gaps|ratios|example-\d)\.png|matches\.(geojson|gpkg)|space\.npz"
    r"|(result|study|theorems)\.json|theorems\.csv|scenario\.toml|report\.html|animation\.gif"
)
_CLOCK_STEP = 2.0
"""Seconds: the coarsest that file systems and archives keep a file's time."""


def checksum(file: Path) -> str:
    """The file's SHA-256."""
    with file.open("rb") as handle:
        return hashlib.file_digest(handle, "sha256").hexdigest()


def is_plain_file(path: Path) -> bool:
    """Whether it is a file, and not a link to one."""
    return not path.is_symlink() and path.is_file()


def write_manifest(folder: Path) -> None:
    """List the folder's files, as `sha256sum` does."""
    lines = [f"{checksum(file)}  {file.name}\n" for file in sorted(folder.iterdir())]
    (folder / MANIFEST).write_text("".join(lines), encoding="utf-8")


def listed(folder: Path) -> dict[str, str | None]:
    """Each name in the folder's manifest, with its checksum. Format 1 gave none."""
    if not is_plain_file(folder / MANIFEST):
        return {}
    with (folder / MANIFEST).open(encoding="utf-8", errors="replace") as manifest:
        lines = map(_LINE.fullmatch, manifest.read(_MAX_BYTES).splitlines())
    return {line["name"]: line["checksum"] for line in lines if line}


def outputs_in(folder: Path, lister: Path) -> set[str]:
    """The files of `folder` that are as the manifest in `lister` says that they were written."""
    return {
        name
        for name, stated in listed(lister).items()
        if is_plain_file(folder / name)
        and (checksum(folder / name) == stated if stated else _is_of_format_1(folder, name, lister))
    }


def _is_of_format_1(folder: Path, name: str, lister: Path) -> bool:
    """It has an output's name, is no newer than the manifest, and as a table has its twin."""
    if not _FORMAT_1_OUTPUTS.fullmatch(name):
        return False
    twin = "theorems.json" if name == "theorems.csv" else name.replace(".csv", ".parquet")
    written = (lister / MANIFEST).stat().st_mtime + _CLOCK_STEP
    home = lister.parent if lister.name == FINISHED else lister
    has_twin = (home / twin).exists() or (home / FINISHED / twin).exists()
    return has_twin and (folder / name).stat().st_mtime <= written
