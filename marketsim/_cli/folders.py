"""Where outputs go by default."""

import re
from pathlib import Path


def output_folder(out: Path | None, *names: str) -> Path:
    """`out`, or a folder under outputs/ with these names."""
    return out or Path("outputs", file_name("-".join(names)))


def file_name(text: str) -> str:
    """A name that every system accepts."""
    return re.sub(r"[^\w.+=-]+", "-", text).strip(".-")[:60] or "run"
