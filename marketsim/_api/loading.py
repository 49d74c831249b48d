"""Opening what was saved."""

from pathlib import Path

from marketsim._api.result import Result, as_result
from marketsim._api.study import Study, as_study
from marketsim._base.errors import InputError
from marketsim._base.files import finish_folder
from marketsim._saving.runs import RESULT_FILE, load_run
from marketsim._saving.studies import STUDY_FILE, load_study


def load(path: str | Path) -> Result | Study:
    """The result or study that was saved in a folder, by this release or an earlier one."""
    folder = Path(path)
    if folder.suffix in (".json", ".html") and folder.is_file():
        folder = folder.parent
    finish_folder(folder)
    if (folder / RESULT_FILE).is_file():
        return as_result(load_run(folder))
    if (folder / STUDY_FILE).is_file():
        return as_study(load_study(folder))
    raise InputError(f"{path} is not a folder with a saved result or study.")
