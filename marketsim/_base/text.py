"""Opening a file as text, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from marketsim._base.errors import InputError
from marketsim._base.limits import most_unpacked

MAX_WHOLE_TEXT = 200_000_000
MAX_LINE_LENGTH = 1_000_000
MAX_TEXT_BYTES = 16_000_000_000
CHUNK = 1 << 22

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The second is the skippable frame with which parallel Zstandard, and so Lichess, begins a file.
_ZSTANDARD = (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The whole of a text file, without a byte-order mark and with `\\n` for every line end."""
    with open_text(path, encoding or detect_encoding(path)) as stream:
        most = min(MAX_WHOLE_TEXT, most_unpacked(Path(path).stat().st_size))
        text = stream.read(most + 1)
    if len(text) > most:
        raise InputError(f"{path} is above the limit of {most:,} characters for its size.")
    return text


@contextmanager
def open_text(path: str | Path, encoding: str) -> Iterator[IO[str]]:
    """A stream of the file's text. Any failure to read it becomes an `InputError`."""
    with open_bytes(path) as stream:
        try:
            is_utf8 = codecs.lookup(encoding).name == "utf-8"
            text = io.TextIOWrapper(stream, "utf-8-sig" if is_utf8 else encoding)
        except (LookupError, ValueError):
            raise InputError(f"Unknown --encoding '{encoding}'. Try utf-8 or cp1252.") from None
        try:
            yield text
        except UnicodeError:
            raise InputError(
                f"{path} is damaged, or is not {encoding} text. "
                "Save it as UTF-8, or name a log's encoding with --encoding."
            ) from None


@contextmanager
def open_bytes(path: str | Path) -> Iterator[IO[bytes]]:
    """A stream of the file's bytes, decompressed if its first bytes say so."""
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"Cannot read {path}: it is a folder or a pipe, not a file.")
    try:
        with ExitStack() as stack:
            file = stack.enter_context(Path(path).open("rb"))
            yield stack.enter_context(_decompressed(file, path))
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"Cannot read {path}: {cause}.") from None


def _decompressed(file: IO[bytes], path: str | Path) -> IO[bytes]:
    magic = file.read(10)
    file.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.open(file))
    if re.match(rb"BZh\d1AY", magic):
        return bz2.open(file)
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.open(file)
    if magic.startswith(_ZSTANDARD):
        import pyarrow as pa

        return cast(IO[bytes], pa.CompressedInputStream(file, "zstd"))
    if magic.startswith(b"PK\x03\x04"):
        return _only_member(zipfile.ZipFile(file), path)
    return file


def _only_member(archive: zipfile.ZipFile, path: str | Path) -> IO[bytes]:
    members = [
        member
        for member in archive.infolist()
        if not member.filename.endswith("/") and not member.filename.startswith("__MACOSX")
    ]
    if len(members) != 1 or members[0].flag_bits & 1:
        raise InputError(
            f"{path} is an archive of several files, or needs a password. "
            "Unpack it; or, if it is a spreadsheet, save it as xlsx or CSV."
        )
    return archive.open(members[0])


def detect_encoding(path: str | Path) -> str:
    """The encoding that the file marks, else UTF-8 if it is valid, else the likeliest code page."""
    with open_bytes(path) as stream:
        chunk = stream.read(CHUNK)
        if marked := _marked_encoding(chunk):
            return marked
        if b"\0" in chunk[:16] or chunk[:1000].count(0) > 200:
            raise InputError(f"{path} is not a text file.")
        decoder = codecs.getincrementaldecoder("utf-8")()
        for _ in range(MAX_TEXT_BYTES // CHUNK):
            try:
                decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError:
                return _code_page(chunk)
            if not chunk:
                return "utf-8"
            chunk = stream.read(CHUNK)
    raise InputError(f"{path} is above the limit of {MAX_TEXT_BYTES // 10**9} GB. Split it.")


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of mostly ASCII text.
    even, odd = head[0:1000:2], head[1:1000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) <= len(letters) / 20:
            return encoding
    return None


def _code_page(chunk: bytes) -> str:
    """Western text has lone accents, which detectors misjudge; other scripts come in runs."""
    sample = b"\n".join([line[:1000] for line in chunk.splitlines() if not line.isascii()][:200])
    if re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample).best()
        if best is not None and not best.encoding.startswith("utf"):
            return best.encoding
    undefined_in_cp1252 = re.search(rb"[\x81\x8d\x8f\x90\x9d]", chunk)
    return "latin-1" if undefined_in_cp1252 else "cp1252"


def lines(stream: IO[str], path: str | Path) -> Iterator[str]:
    """The stream's lines, refusing one so long that it could fill the memory."""
    while line := stream.readline(MAX_LINE_LENGTH):
        if len(line) == MAX_LINE_LENGTH:
            raise InputError(f"{path} has a line above the limit of {len(line):,} characters.")
        yield line
