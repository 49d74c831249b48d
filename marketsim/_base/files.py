"""Writing outputs whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from marketsim._base.errors import InputError


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Yield a draft path to write; it replaces `path` only if the block succeeds."""
    target = Path(path)
    with _staging_folder(target) as staging:
        # The draft keeps the name, since some writers choose a format or a layer name by it.
        draft = staging / target.name
        yield draft
        _flush(draft)
        draft.replace(target)


@contextmanager
def whole_folder(path: str | Path, marker: str) -> Iterator[Path]:
    """Yield a draft folder to fill; it replaces `path` only if the block succeeds.

    An existing folder is replaced only when it is empty or holds `marker`, the file that shows it
    to be an earlier output. Files in it that the draft lacks, such as a user's notes, are kept.
    """
    target = Path(path).resolve()
    refuse_foreign_folder(target, marker)
    with _staging_folder(target) as staging:
        draft = staging / "draft"
        draft.mkdir()
        yield draft
        for file in draft.rglob("*"):
            if file.is_file():
                _flush(file)
        draft.replace(target)


def refuse_foreign_folder(path: Path, marker: str) -> None:
    """Raise unless `path` is free, empty, or an earlier output that holds `marker`."""
    if path.exists() and not (path / marker).exists() and (path.is_file() or any(path.iterdir())):
        raise InputError(f"{path} already holds other files. Choose a new or an empty folder.")


@contextmanager
def _staging_folder(target: Path) -> Iterator[Path]:
    staging = target.parent / f".draft-{secrets.token_hex(4)}"
    try:
        staging.mkdir(parents=True)
        yield staging
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _flush(file: Path) -> None:
    with file.open("rb+") as handle:
        os.fsync(handle.fileno())
