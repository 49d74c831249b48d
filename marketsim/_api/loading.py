"""Opening what was saved."""

from pathlib import Path

from marketsim._api.result import Result, as_result
from marketsim._api.study import Study, as_study
from marketsim._base.errors import InputError
from marketsim._base.files import saved_file
from marketsim._saving.runs import RESULT_FILE, load_run
from marketsim._saving.studies import STUDY_FILE, load_study


def load(path: str | Path) -> Result | Study:
    """The result or study that was saved in a folder, by this release or an earlier one."""
    folder = Path(path)
    if folder.suffix in (".json", ".html") and folder.is_file():
        folder = folder.parent
    files = [saved_file(folder, name) for name in (RESULT_FILE, STUDY_FILE)]
    # After an interrupted save, the one that has yet to be moved into place is the newer.
    for file in sorted(files, key=lambda file: file.parent == folder):
        if file.is_file():
            is_result = file.name == RESULT_FILE
            return as_result(load_run(folder)) if is_result else as_study(load_study(folder))
    raise InputError(f"{path} is not a folder with a saved result or study.")
