"""`marketsim fit`."""

import hashlib
import os
from pathlib import Path

from marketsim._base.errors import InputError
from marketsim._base.files import whole_file
from marketsim._base.manifests import is_plain_file
from marketsim._base.notes import without_warnings
from marketsim._cli import terminal
from marketsim._cli.folders import file_name
from marketsim._reports.summary import cost_sentence
from marketsim._scenarios.keys import as_toml
from marketsim._scenarios.logs.fitting import fitted_plan
from marketsim._scenarios.plan import Plan


def save_fitted(plan: Plan, out: Path | None) -> None:
    """Write the scenario fitted to a log, and say how to use it."""
    fitted = fitted_plan(plan)
    path = out or Path("outputs")
    if path.suffix.lower() != ".toml":
        path /= f"{file_name(fitted.name)}.toml"
    with whole_file(path) as draft:
        if os.path.lexists(path) and not _is_as_fitted(path):
            raise InputError(
                f"{path} was written or edited by hand, and fit would overwrite it. Move it, or "
                "choose another name with --out."
            )
        text = as_toml(fitted.keys)
        draft.write_text(f"{_first_line(text)}\n{text}", encoding="utf-8")
    terminal.warnings(plan.notes)
    terminal.heading(fitted.settings.description)
    terminal.remarks([cost_sentence(fitted.market), *without_warnings(plan.notes)])
    terminal.remarks(
        [f"If demand doubles: marketsim compare {path} --set demand=2", f"Scenario: {path}"]
    )


def _first_line(rest: str) -> str:
    checksum = hashlib.sha256(rest.encode()).hexdigest()[:16]
    return f"# By marketsim fit, which never overwrites it once you edit it (checksum {checksum})."


def _is_as_fitted(path: Path) -> bool:
    if not is_plain_file(path):
        return False
    first, _, rest = path.read_text(encoding="utf-8", errors="replace").partition("\n")
    return first == _first_line(rest)
