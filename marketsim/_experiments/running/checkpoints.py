"""The finished runs of a study, kept on disk as they come so that it can resume."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from marketsim._base.errors import InputError
from marketsim._base.files import whole_file
from marketsim._base.manifests import is_plain_file
from marketsim._experiments.conditions import Record

CHECKPOINT_FILE = ".marketsim-checkpoint"


class Checkpoint:
    """A line for each run: a checksum, the run's key and its record as JSON.

    A line that is torn or damaged is passed over, and its run is done again.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / CHECKPOINT_FILE
        self._offsets: dict[bytes, int] = {}
        with self._as_input_errors():
            if os.path.lexists(self._path) and not is_plain_file(self._path):
                raise InputError(f"{self._path} is a link or a folder. Choose another folder.")
            folder.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("a+b", buffering=0)
            offset = 0
            with self._path.open("rb") as lines:
                for line in lines:
                    if parts := _parts(line):
                        self._offsets[parts[0]] = offset
                    offset += len(line)
                    if not line.endswith(b"\n"):
                        self._file.write(b"\n")
                        break
        self._earlier_size = offset
        self._reused: set[int] = set()

    def get(self, key: str) -> Record | None:
        """The record that an earlier attempt left under `key`, if any."""
        offset = self._offsets.get(key.encode())
        if offset is None:
            return None
        with self._as_input_errors(), self._path.open("rb") as lines:
            lines.seek(offset)
            parts = _parts(lines.readline())
        if parts is None or parts[0] != key.encode():
            return None
        self._reused.add(offset)
        return dict(json.loads(parts[1]))

    def add(self, key: str, record: Record) -> None:
        """Keep a finished run."""
        body = f"{key} {json.dumps(record, separators=(',', ':'))}".encode()
        with self._as_input_errors():
            self._file.write(b"%08x %s\n" % (zlib.crc32(body), body))

    def close(self, is_complete: bool) -> None:
        """A complete study drops the runs of other studies, so that the file does not pile up."""
        self._file.close()
        if not is_complete or len(self._reused) == len(self._offsets):
            return
        with (
            suppress(InputError),
            whole_file(self._path) as draft,
            self._path.open("rb") as old,
            draft.open("wb") as new,
        ):
            offset = 0
            for line in old:
                if offset in self._reused or offset >= self._earlier_size:
                    new.write(line)
                offset += len(line)

    @contextmanager
    def _as_input_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = error.strerror or error
            raise InputError(f"Cannot write to {self._path.parent}: {cause}.") from error


def _parts(line: bytes) -> tuple[bytes, bytes] | None:
    checksum, _, body = line.rstrip(b"\n").partition(b" ")
    key, _, record = body.partition(b" ")
    return (key, record) if checksum == b"%08x" % zlib.crc32(body) and record else None
