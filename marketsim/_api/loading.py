"""Opening what was saved."""

from pathlib import Path

from marketsim._api.result import Result, as_result
from marketsim._base.errors import InputError
from marketsim._base.files import finish_folder
from marketsim._reports.saved_runs import RESULT_FILE, load_run


def load(path: str | Path) -> Result:
    """The result or study that was saved in a folder, by this release or an earlier one."""
    folder = Path(path)
    if folder.suffix == ".json" and folder.is_file():
        folder = folder.parent
    finish_folder(folder)
    if (folder / RESULT_FILE).is_file():
        return as_result(load_run(folder))
    raise InputError(f"{path} is not a folder with a saved result or study.")
