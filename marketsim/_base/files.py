"""Writing outputs whole or not at all.

A folder is written as a draft, which is renamed once it is complete. From then on it is the truth:
its files are moved into place one by one, and a reader looks among them first (`saved_file`). So a
process that dies at any point leaves one whole output, which opens without any repair.
"""

import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path

from marketsim._base.errors import InputError
from marketsim._base.locks import locked
from marketsim._base.manifests import (
    FINISHED,
    MANIFEST,
    is_plain_file,
    listed,
    outputs_in,
    write_manifest,
)

_DRAFT = ".marketsim-draft-"


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Yield a draft path to write; it replaces `path` only if the block succeeds."""
    target = Path(path)
    with _workspace(target.parent, target) as workspace:
        # The draft keeps the name, since some writers choose a format or a layer name by it.
        draft = workspace / target.name
        yield draft
        _flush(draft)
        draft.replace(target)


@contextmanager
def whole_folder(path: str | Path) -> Iterator[Path]:
    """Yield a draft folder for files; they replace the outputs in `path` if the block succeeds.

    Only files that are still as an earlier call wrote them are removed or overwritten.
    """
    target = Path(path)
    with _workspace(target if target.exists() else target.parent, target) as workspace:
        draft = workspace / "new"
        draft.mkdir()
        yield draft
        write_manifest(draft)
        for file in draft.iterdir():
            _flush(file)
        if not target.exists():
            with suppress(OSError):  # Another save may have made the folder meanwhile.
                draft.rename(target)
                return
        with locked(target):
            if _is_interrupted(target):
                _move_into_place(target, workspace / "before interrupted")
            _refuse_clashes(target, names := listed(draft), _earlier_outputs(target))
            draft.rename(target / FINISHED)
            try:
                _move_into_place(target, workspace / "before")
            except OSError:
                if all((target / FINISHED / name).exists() for name in (*names, MANIFEST)):
                    (target / FINISHED).rename(draft)
                raise


def check_folder(path: str | Path, patterns: Iterable[str]) -> None:
    """Raise what `whole_folder` would for files such as `map.png` or `example-*.png`.

    Call it before long work. It changes nothing.
    """
    target, patterns = Path(path), list(patterns)
    with _as_input_errors(target):
        nearest = next(p for p in (target, *target.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"Cannot write {target}: {nearest} is not a folder.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"Cannot write {target}: no permission to write in {nearest}.")
        if nearest == target:
            with locked(target, reading=True):
                there = [file.name for file in target.iterdir()]
                names = [name for name in there if any(fnmatchcase(name, p) for p in patterns)]
                _refuse_clashes(target, names, _earlier_outputs(target))


def saved_file(folder: Path, name: str) -> Path:
    """Where a file of a `whole_folder` is, even if its save was interrupted."""
    finished = folder / FINISHED
    is_waiting = not finished.is_symlink() and is_plain_file(finished / name)
    return finished / name if is_waiting else folder / name


def _is_interrupted(folder: Path) -> bool:
    finished = folder / FINISHED
    if not os.path.lexists(finished):
        return False
    if not finished.is_symlink() and finished.is_dir():
        own = outputs_in(finished, finished) | {MANIFEST}
        if all(file.name in own and is_plain_file(file) for file in finished.iterdir()):
            return True
    raise InputError(f"marketsim did not write {finished}. Remove it, or choose another folder.")


def _earlier_outputs(folder: Path) -> set[str]:
    moved = outputs_in(folder, folder / FINISHED) if _is_interrupted(folder) else set()
    return outputs_in(folder, folder) | moved


def _refuse_clashes(folder: Path, names: Iterable[str], earlier: set[str]) -> None:
    for name in sorted(set(names) - earlier):
        if os.path.lexists(folder / name):
            cause = "has been changed" if name in listed(folder) else "is not an earlier output"
            raise InputError(
                f"{folder / name} {cause}, and saving would overwrite it. Move it, or choose "
                "another folder."
            )


def _move_into_place(folder: Path, backups: Path) -> None:
    """Replace the earlier outputs by the finished draft's files. If one is locked, go back."""
    finished, earlier = folder / FINISHED, _earlier_outputs(folder)
    waiting = sorted(file.name for file in finished.iterdir() if file.name != MANIFEST)
    if not (finished / MANIFEST).exists():
        finished.rmdir()
        return
    _refuse_clashes(folder, waiting, earlier)
    backups.mkdir()
    done = []
    try:
        for name in (*sorted(earlier - set(listed(finished))), *waiting, MANIFEST):
            if name in earlier:
                _keep_copy(folder / name, backups / name)
            if (finished / name).exists():
                (finished / name).replace(folder / name)
            else:
                (folder / name).unlink()
            done.append(name)
    except OSError as error:
        for undone in reversed(done):
            if undone in waiting:
                (folder / undone).replace(finished / undone)
            if undone in earlier:
                (backups / undone).replace(folder / undone)
        raise OSError(f"{name}: {error.strerror}. If a program has it open, close it") from error
    finished.rmdir()


def _keep_copy(file: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(file)
    except OSError:  # Not every file system has links.
        shutil.copy2(file, copy)


@contextmanager
def _workspace(parent: Path, target: Path) -> Iterator[Path]:
    """A hidden folder beside the target, so that moving a file is one step."""
    workspace = parent / f"{_DRAFT}{secrets.token_hex(8)}"
    try:
        with _as_input_errors(target):
            _remove_abandoned_drafts(parent)
            workspace.mkdir(parents=True)
            _seal(workspace).touch()
            yield workspace
    finally:
        shutil.rmtree(workspace, ignore_errors=True)


def _seal(workspace: Path) -> Path:
    """Shows that the folder was made right here, since a copy has another inode."""
    return workspace / f".inode-{workspace.lstat().st_ino}"


def _remove_abandoned_drafts(parent: Path) -> None:
    """A killed process leaves its draft. One that is a day old has no writer any more."""
    for workspace in parent.glob(f"{_DRAFT}*"):
        with suppress(OSError):
            if time.time() - workspace.lstat().st_mtime > 86_400 and _seal(workspace).exists():
                shutil.rmtree(workspace)


@contextmanager
def _as_input_errors(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error


def _flush(file: Path) -> None:
    with file.open("rb+") as handle:
        os.fsync(handle.fileno())
