"""Refusing a file that would fill the memory, before it does."""

from marketsim._base import limits
from marketsim._base.gis.layers import split_layer
from marketsim._readers.notes import Notes

MAX_COLUMNS = 1_000
MAX_GROWTH = 100
"""Real logs pack to a tenth of their size, or so. One made to do harm packs far better."""
SPARE_BYTES = 30_000_000
_SPARE_FOR_A_ROW, _SPARE_FOR_ALL_ROWS = 100, 150_000_000


def refuse_too_many(rows: int, notes: Notes) -> None:
    """Raise if a log has more rows than a run may have requests."""
    if rows > limits.MAX_REQUESTS:
        raise notes.error(
            f"it has more rows than the limit of {limits.MAX_REQUESTS:,}. Split it, such as by day."
        )


def refuse_too_large(size: int, rows: int, notes: Notes) -> None:
    """Raise if these rows take far more bytes than the file's own size accounts for."""
    packed = split_layer(notes.path)[0].stat().st_size
    limit = MAX_GROWTH * packed + SPARE_BYTES + min(_SPARE_FOR_A_ROW * rows, _SPARE_FOR_ALL_ROWS)
    if size > limit:
        raise notes.error(
            f"its cells unpack to more than the limit of {limit / 1e6:,.0f} MB for a file of its "
            "size. Unpack it, or leave out a Parquet file's longest columns with --ignore."
        )
