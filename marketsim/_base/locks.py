"""Taking turns at a folder, among threads and processes. A lock dies with its holder."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_WINDOWS_PATIENCE = 120.0


@contextmanager
def locked(folder: Path, reading: bool = False) -> Iterator[None]:
    """Wait until nobody writes to `folder`, and keep writers out. A reader changes nothing."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # Some network file systems cannot lock.
                descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_SH if reading else fcntl.LOCK_EX)
        elif not reading:
            stack.callback(os.close, _lock_file(folder, os.O_TEMPORARY))
        yield


def _lock_file(folder: Path, deleted_on_close: int) -> int:
    """Windows cannot lock a folder. There, readers do not wait."""
    give_up = time.monotonic() + _WINDOWS_PATIENCE
    while True:
        try:
            return os.open(folder / ".marketsim-lock", os.O_CREAT | os.O_EXCL | deleted_on_close)
        except (FileExistsError, PermissionError):
            if time.monotonic() > give_up:
                raise
            time.sleep(0.05)
