"""Writing outputs whole or not at all."""

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from marketsim._base.errors import InputError

_MANIFEST = ".marketsim-files"
_DRAFT = ".marketsim-draft-"
_FINISHED_DRAFT = ".marketsim-finished"


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Yield a draft path to write; it replaces `path` only if the block succeeds."""
    target = Path(path)
    with _draft_folder(target.parent, target) as folder:
        # The draft keeps the name, since some writers choose a format or a layer name by it.
        draft = folder / target.name
        yield draft
        _flush(draft)
        draft.replace(target)


@contextmanager
def whole_folder(path: str | Path) -> Iterator[Path]:
    """Yield a draft folder for files; they replace the outputs in `path` if the block succeeds.

    Files in `path` that no earlier call wrote are never removed or overwritten.
    """
    target = Path(path)
    is_new = not target.exists()
    with _draft_folder(target.parent if is_new else target, target) as draft:
        yield draft
        names = sorted(file.name for file in draft.iterdir())
        (draft / _MANIFEST).write_text("\n".join(names), encoding="utf-8")
        for file in draft.iterdir():
            _flush(file)
        if not target.exists():
            draft.rename(target)
            return
        finish_folder(target)
        for name in set(names) - _outputs_in(target):
            if (target / name).exists():
                raise InputError(
                    f"{target / name} is not an earlier output. Choose another folder."
                )
        draft.rename(target / _FINISHED_DRAFT)
        finish_folder(target)


def finish_folder(path: Path) -> None:
    """Move a finished draft's files into place. Call it before reading a `whole_folder`.

    A process that is killed among these moves leaves the draft, so the next call completes them.
    """
    draft = path / _FINISHED_DRAFT
    if (draft / _MANIFEST).exists():
        names = _outputs_in(draft)
        for stale in _outputs_in(path) - names:
            (path / stale).unlink(missing_ok=True)
        for name in (*names, _MANIFEST):
            with suppress(FileNotFoundError):
                (draft / name).replace(path / name)
    shutil.rmtree(draft, ignore_errors=True)


def _outputs_in(folder: Path) -> set[str]:
    manifest = folder / _MANIFEST
    names = manifest.read_text("utf-8", "replace").splitlines() if manifest.exists() else []
    return {name for name in names if name not in ("", "..") and Path(name).name == name}


@contextmanager
def _draft_folder(parent: Path, target: Path) -> Iterator[Path]:
    draft = parent / f"{_DRAFT}{secrets.token_hex(4)}"
    try:
        _remove_abandoned_drafts(parent)
        draft.mkdir(parents=True)
        yield draft
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _remove_abandoned_drafts(parent: Path) -> None:
    """A killed process leaves its draft. One that is a day old has no writer any more."""
    for draft in parent.glob(f"{_DRAFT}*"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > 86_400:
                shutil.rmtree(draft)


def _flush(file: Path) -> None:
    with file.open("rb+") as handle:
        os.fsync(handle.fileno())
