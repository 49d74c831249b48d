"""`marketsim run`, `replay` and `fit`."""

from pathlib import Path

from marketsim._base.errors import InputError, unknown_name
from marketsim._base.files import whole_file, whole_folder
from marketsim._base.notes import without_warnings
from marketsim._base.seeds import Seed
from marketsim._cli import terminal
from marketsim._cli.flags import RunFlags
from marketsim._cli.folders import file_name, output_folder
from marketsim._cli.study_flags import StudyFlags
from marketsim._engine.run import Run
from marketsim._model.requests import Requests
from marketsim._optimum.bracket import Optimum
from marketsim._reports import summary
from marketsim._reports.queues import queue_block, queue_table
from marketsim._saving.folders import write_table
from marketsim._saving.runs import write_run
from marketsim._scenarios.fitting import fitted_plan
from marketsim._scenarios.keys import as_toml
from marketsim._scenarios.plan import Plan
from marketsim._strategies.lookup import name_of

_OPTIMUM_BY_DEFAULT_UP_TO = 50_000
_GIS_FORMATS = ("geojson", "gpkg")


def run_plan(
    plan: Plan,
    strategies: list[str] | None,
    seed: int,
    out: Path | None,
    as_json: bool,
    extras: RunFlags,
) -> None:
    """Run one strategy, save the result and print it. Several strategies are compared."""
    if strategies and len(strategies) > 1:
        from marketsim._cli.studies import answer, comparison

        if extras.animate or extras.gis:
            raise InputError("--animate and --gis take one --strategy at a time.")
        once = StudyFlags(replications=1, optimum=extras.optimum)
        answer(
            comparison(plan, strategies),
            seed,
            output_folder(out, plan.name, "compare"),
            as_json,
            once,
        )
        return
    _check_extras(plan, extras)
    strategy = plan.strategy(strategies[0] if strategies else None)
    with terminal.progress("Requests") as progress:
        run = plan.play(strategy, Seed(seed), progress)
    queues = queue_table(plan, run, strategy)
    best, verdict = _against_the_optimum(plan, run, extras.optimum)
    folder = output_folder(out, plan.name, name_of(strategy))
    with whole_folder(folder) as draft:
        files = _write_extras(plan, run, draft, extras)
        if queues is not None:
            write_table(queues, draft, "queues")
        files += reversed(write_run(run, draft))
    paths = {file.stem: str(folder / file.name) for file in files}
    if as_json:
        terminal.as_json(
            {"scenario": plan.name, "strategy": run.strategy, "seed": seed, **run.summary()}
            | {"distance_cost": run.market.distance_cost, "notes": run.notes}
            | {"optimum": best and {"lower": best.lower, "upper": best.upper, "exact": best.exact}}
            | {"ratio": run.total_cost / best.lower if best and best.lower else None}
            | ({} if plan.log is None else {"set_aside": plan.source.set_aside})
            | ({} if queues is None else {"queues": queues.to_dict("records")})
            | {"folder": str(folder), "files": paths}
        )
        return
    terminal.warnings(run.notes)
    terminal.heading(summary.title(run))
    for block in summary.blocks(run) + ([] if queues is None else [queue_block(queues)]):
        terminal.table(block)
    terminal.remarks([verdict, *summary.remarks(run)])
    terminal.remarks([f"Tables: {folder}", *(f"{n.capitalize()}: {p}" for n, p in paths.items())])


def save_fitted(plan: Plan, out: Path | None) -> None:
    """Write the scenario fitted to a log, and say how to use it."""
    fitted = fitted_plan(plan)
    path = out or Path("outputs")
    if path.suffix.lower() != ".toml":
        path /= f"{file_name(fitted.name)}.toml"
    with whole_file(path) as draft:
        draft.write_text(as_toml(fitted.keys), encoding="utf-8")
    terminal.warnings(plan.notes)
    terminal.heading(fitted.settings.description)
    terminal.remarks([summary.cost_sentence(fitted.market), *without_warnings(plan.notes)])
    terminal.remarks(
        [f"If demand doubles: marketsim compare {path} --set demand=2", f"Scenario: {path}"]
    )


def _check_extras(plan: Plan, extras: RunFlags) -> None:
    if extras.gis is not None and extras.gis not in _GIS_FORMATS:
        raise unknown_name("--gis format", extras.gis, _GIS_FORMATS)
    if extras.gis is not None and len(plan.market.space.columns) < 2:
        raise InputError("--gis needs a market on a map.")
    if extras.gis == "geojson" and "lon" not in plan.market.space.columns:
        raise InputError("GeoJSON is in degrees, and this market is on a plane. Use --gis gpkg.")


def _against_the_optimum(plan: Plan, run: Run, wanted: bool | None) -> tuple[Optimum | None, str]:
    if plan.why_no_optimum:
        return None, plan.why_no_optimum
    if not (len(run.requests) <= _OPTIMUM_BY_DEFAULT_UP_TO if wanted is None else wanted):
        return None, "Add --optimum to compare this with the best possible in hindsight."
    from marketsim._optimum.solve import solve

    # An adversary makes its arrivals up during the run, so only the run has them.
    arrivals = run.requests if plan.agents else plan.source.arrivals(Seed(run.seed))
    best = solve(Requests.from_table(run.market, arrivals, Seed(run.seed)))
    return best, summary.optimum_sentence(run.total_cost, best)


def _write_extras(plan: Plan, run: Run, folder: Path, extras: RunFlags) -> list[Path]:
    files = []
    if extras.gis:
        from marketsim._reports.gis import save_matches

        files.append(save_matches(run, folder / f"matches.{extras.gis}"))
    if extras.animate:
        from marketsim._reports.drawing.animation import save_animation

        files.append(save_animation(run, folder / "animation.gif"))
    if plan.log is not None and plan.log.real_gaps is not None:
        from marketsim._reports.queues import save_gaps

        files.append(save_gaps(run, plan.log.real_gaps["gap"], folder))
    return files
