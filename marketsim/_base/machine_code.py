"""Compiled functions on disk, keyed on the source of the whole package.

Numba's own cache looks only at a function's file, so it keeps code that has an old version of
another file compiled into it; and it raises when its folder is read-only or a file is torn. Here
any such trouble costs only the time to compile again.
"""

import hashlib
import pickle
import shutil
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from platformdirs import user_cache_path

_PACKAGE = Path(__file__).resolve().parents[1]
_DIGEST_SIZE = hashlib.sha256().digest_size
_PREFIX = "machine-code-"
_SECONDS_KEPT = 7 * 24 * 3600

on_compile: list[Callable[[str], None]] = []
"""Each is told a function's module just before the function is compiled."""


class MachineCodeCache(NullCache):  # type: ignore[misc]
    """One file for each signature of `function`: a checksum, then the pickled code."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for file in self._files(sig, target_context.codegen()):
            with suppress(Exception):
                content = file.read_bytes()
                checksum, code = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
                if hashlib.sha256(code).digest() == checksum:
                    return CompileResult._rebuild(target_context, *pickle.loads(code))
        for tell in on_compile:
            tell(self._function.__module__)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if data.library.has_dynamic_globals:
            return  # It holds addresses in this process.
        code = dumps(data._reduce())
        for file in self._files(sig, data.codegen):
            with suppress(OSError):
                _write(file, hashlib.sha256(code).digest() + code)
                return

    def _files(self, signature: Any, codegen: Any) -> list[Path]:
        function = self._function
        # A signature is a tuple of types or a `Signature`, and both must give one name.
        arguments = tuple(getattr(signature, "args", signature))
        key = (function.__module__, arguments, codegen.magic_tuple())
        name = f"{function.__qualname__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}"
        return [folder / name for folder in _folders(function.__module__)]


def _folders(module: str) -> list[Path]:
    """Where a module's code may be kept, best first."""
    roots = [_PACKAGE / "__pycache__", user_cache_path("marketsim", appauthor=False)]
    if chosen := numba.config.CACHE_DIR:
        roots = [Path(chosen)]
    return [root / f"{_PREFIX}{_source_digest()}" / module for root in roots]


@cache
def _source_digest() -> str:
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    for file in sorted(_PACKAGE.rglob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:20]


def _write(file: Path, content: bytes) -> None:
    release = file.parents[1]
    if not release.is_dir():
        _forget_old_releases(release.parent)
    file.parent.mkdir(parents=True, exist_ok=True)
    unfinished = file.with_name(uuid.uuid4().hex)
    try:
        unfinished.write_bytes(content)
        unfinished.replace(file)
    finally:
        unfinished.unlink(missing_ok=True)


def _forget_old_releases(root: Path) -> None:
    """Recent ones stay, since another environment may be using them."""
    for folder in root.glob(f"{_PREFIX}{'[0-9a-f]' * 20}"):
        if time.time() - folder.stat().st_mtime > _SECONDS_KEPT:
            shutil.rmtree(folder, ignore_errors=True)
