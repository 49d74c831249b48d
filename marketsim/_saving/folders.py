"""What saved results and saved studies share: a described folder of tables."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.errors import InputError
from marketsim._base.files import saved_file
from marketsim._base.json_values import plain
from marketsim._base.libraries import versions
from marketsim._base.locks import locked
from marketsim._base.manifests import checksum
from marketsim._base.version import FORMAT_VERSION, check_format_version


def write_table(table: pd.DataFrame, folder: Path, name: str) -> None:
    """`name`.parquet, which is what gets loaded, and `name`.csv for a spreadsheet."""
    table = pd.DataFrame({name: _storable(column) for name, column in table.items()})
    table.attrs = {}
    table.to_parquet(folder / f"{name}.parquet", index=False)
    sheet = table.apply(_as_cells) if len(table) else table
    sheet.columns = pd.Index(_as_text(pd.Series(table.columns)))
    sheet.to_csv(folder / f"{name}.csv", index=False)


def write_description(folder: Path, file_name: str, content: Mapping[str, Any]) -> None:
    """The JSON file that describes a folder. Write it last: it vouches for the data files."""
    data_files = sorted(file for file in folder.iterdir() if file.suffix in (".parquet", ".npz"))
    description = {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        **content,
        "sha256": {file.name: checksum(file) for file in data_files},
    }
    text = json.dumps(plain(description), indent=2, ensure_ascii=False)
    (folder / file_name).write_text(text + "\n", encoding="utf-8")


@contextmanager
def opened(folder: Path, file_name: str) -> Iterator[dict[str, Any]]:
    """A folder's description, its data files checked. Faults in the block count as damage.

    Find each file with `saved_file`. No save changes the folder while the block runs.
    """
    try:
        with locked(folder, reading=True):
            description = json.loads(saved_file(folder, file_name).read_text(encoding="utf-8-sig"))
            check_format_version(description["format_version"], folder / file_name)
            for name, stated in description["sha256"].items():
                file = saved_file(folder, Path(name).name)
                if not file.is_file() or checksum(file) != stated:
                    raise InputError(f"{file} is missing, damaged or changed since it was saved.")
            yield description
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{folder / file_name} is damaged ({cause}).") from error


def _storable(column: pd.Series) -> pd.Series:
    """A user's column that Parquet has no type for, such as mixed objects, is kept as text."""
    if _holds_groups(column) or (
        isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufmM"
    ):
        return column
    if not pd.api.types.infer_dtype(column).startswith(("mixed", "unknown", "bytes")):
        with suppress(ValueError, TypeError, OverflowError, NotImplementedError):
            pd.read_parquet(BytesIO(column.to_frame().to_parquet(index=False)))
            return column
    return pd.Series(list(map(str, column)), column.index, "string").mask(
        column.isna().to_numpy(bool)
    )


def _holds_groups(column: pd.Series) -> bool:
    return column.name == "members" and all(type(members) is tuple for members in column)


def _as_cells(column: pd.Series) -> pd.Series:
    if _holds_groups(column):
        return column.map(lambda members: " ".join(map(str, members)))
    is_text = column.dtype.kind == "O" or pd.api.types.is_string_dtype(column)
    return _as_text(column) if is_text else column


def _as_text(column: pd.Series) -> pd.Series:
    """An apostrophe stops a spreadsheet from running a user's text as a formula."""
    text = column.astype("string")
    return text.mask(text.str.match(r"[=+\-@\t\r]", na=False), "'" + text)
