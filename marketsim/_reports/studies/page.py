"""A study as HTML: the report, and the shorter view in a notebook."""

from base64 import b64encode
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from marketsim._base.libraries import versions
from marketsim._base.notes import warnings_in, without_warnings
from marketsim._experiments.naming import STAND_IN
from marketsim._experiments.study import Study
from marketsim._reports.studies import repeat as study_repeat
from marketsim._reports.studies import summary as study_summary
from marketsim._reports.studies import who_pays
from marketsim._reports.studies.phrases import without_folders
from marketsim._reports.studies.remarks import remarks_on_figures
from marketsim._reports.studies.verdict import verdict
from marketsim._scenarios.keys import as_toml

EXPLORER_FILE = "explorer.html"

_LONGEST_SCENARIO = 20_000
_MOST_FAILURES = 10


def report(study: Study) -> str:
    """One page that needs no other file and no network."""
    from marketsim._reports.studies import pictures as study_pictures

    scenario = as_toml(study.scenario) if study.scenario else ""
    return _render(
        "report.html",
        study,
        name=study.name,
        description=(study.scenario or {}).get("description", ""),
        charts=study_pictures.charts(study),
        who_pays=study_pictures.who_pays(study),
        worst_off=who_pays.worst_off_block(study),
        groups=who_pays.group_blocks(study),
        examples=study_pictures.examples(study),
        explorer=EXPLORER_FILE if study_pictures.explorer(study) else None,
        failures=study.failures.drop_duplicates("strategy").head(_MOST_FAILURES).to_dict("records"),
        command=study_repeat.command(study),
        windows=study_repeat.command(study, windows=True),
        code=list(study.code),
        needs_file=STAND_IN in study_repeat.python(study),
        python=study_repeat.python(study),
        scenario=scenario if len(scenario) <= _LONGEST_SCENARIO else "",
        versions=versions(),
    )


def notebook_view(study: Study) -> str:
    """The verdict, the tables and the remarks."""
    return _render("notebook.html", study)


def _render(template: str, study: Study, **content: object) -> str:
    page = _environment().get_template(template)
    return page.render(
        title=study_summary.title(study),
        verdict=verdict(study),
        blocks=study_summary.blocks(study),
        remarks=remarks_on_figures(study),
        warnings=warnings_in(study.notes),
        notes=without_warnings(study.notes),
        **content,
    )


def _without_folders(value: object) -> object:
    return without_folders(value) if type(value) is str else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        finalize=_without_folders,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda content: Markup(b64encode(content).decode())
    return environment
