"""A study as HTML: the report, and the shorter view in a notebook."""

from base64 import b64encode
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from marketsim._base.libraries import versions
from marketsim._experiments.study import Study
from marketsim._reports.studies import repeat as study_repeat
from marketsim._reports.studies import summary as study_summary
from marketsim._reports.studies.verdict import verdict
from marketsim._scenarios.keys import as_toml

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
        worst_off=study_summary.who_pays_block(study),
        examples=study_pictures.examples(study),
        failures=study.failures.drop_duplicates("strategy").head(_MOST_FAILURES).to_dict("records"),
        command=study_repeat.command(study),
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
        remarks=study_summary.remarks_on_figures(study),
        notes=study.notes,
        **content,
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda content: b64encode(content).decode()
    return environment
