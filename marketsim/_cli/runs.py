"""`marketsim run` and `replay`."""

from pathlib import Path

from marketsim._base.errors import InputError, unknown_name
from marketsim._base.files import check_folder, whole_folder
from marketsim._base.notes import warnings_in
from marketsim._base.seeds import Seed
from marketsim._cli import terminal
from marketsim._cli.flags import RunFlags
from marketsim._cli.folders import output_folder
from marketsim._cli.study_flags import StudyFlags
from marketsim._engine.results.run import Run
from marketsim._model.requests import Requests
from marketsim._optimum.bracket import Optimum
from marketsim._reports import summary
from marketsim._reports.queues import queue_block, queue_table
from marketsim._saving.folders import write_table
from marketsim._saving.runs import run_files, write_run
from marketsim._scenarios.plan import Plan
from marketsim._strategies.lookup import name_of

_OPTIMUM_BY_DEFAULT_UP_TO = 50_000
_GIS_FORMATS = ("geojson", "gpkg")


def run_plan(plan: Plan, strategies: list[str] | None, seed: int, flags: RunFlags) -> None:
    """Run one strategy, print the result and save it. Several strategies are compared."""
    if strategies and len(strategies) > 1:
        _compare(plan, strategies, seed, flags)
        return
    _check_gis(plan, flags.gis)
    strategy = plan.strategy(strategies[0] if strategies else None)
    folder = output_folder(flags.out, plan.name, name_of(strategy))
    check_folder(folder, [*run_files(plan), *_extra_files(flags)])
    if not flags.as_json:
        terminal.warnings(plan.notes)
    with terminal.progress("Requests") as progress:
        run = plan.play(strategy, Seed(seed), progress)
    queues = queue_table(plan, run, strategy)
    if not flags.as_json:
        # The optimum and the pictures often take longer than the run, so the figures come first.
        terminal.warnings(note for note in run.notes if note not in plan.notes)
        terminal.heading(summary.title(run))
        for block in summary.blocks(run) + ([] if queues is None else [queue_block(queues)]):
            terminal.table(block)
        terminal.remarks(summary.remarks(run))
    best, verdict = _against_the_optimum(plan, run, flags.optimum)
    if not flags.as_json:
        terminal.remarks([verdict])
    with whole_folder(folder) as draft:
        files = _write_extras(plan, run, draft, flags)
        if queues is not None:
            write_table(queues, draft, "queues")
        files += reversed(write_run(run, draft))
    paths = {file.stem: str(folder / file.name) for file in files}
    if not flags.as_json:
        saved = [f"{name.capitalize()}: {path}" for name, path in paths.items()]
        terminal.remarks([f"Tables: {folder}", *saved])
        return
    terminal.as_json(
        _figures(plan, run, best)
        | ({} if queues is None else {"queues": queues.to_dict("records")})
        | {"folder": str(folder), "files": paths}
    )


def _compare(plan: Plan, strategies: list[str], seed: int, flags: RunFlags) -> None:
    from marketsim._cli.studies import answer, comparison

    if _extra_files(flags):
        raise InputError("--animate, --explore and --gis take one --strategy at a time.")
    folder = output_folder(flags.out, plan.name, "compare")
    once = StudyFlags(replications=1, optimum=flags.optimum)
    answer(comparison(plan, strategies), seed, folder, flags.as_json, once)


def _figures(plan: Plan, run: Run, best: Optimum | None) -> dict[str, object]:
    return {
        "warnings": warnings_in(run.notes),
        "scenario": plan.name,
        "strategy": run.strategy,
        "seed": run.seed,
        **run.summary(),
        "distance_cost": run.market.distance_cost,
        "notes": run.notes,
        "optimum": best and {"lower": best.lower, "upper": best.upper, "exact": best.exact},
        "ratio": run.total_cost / best.lower if best and best.lower else None,
        **({} if plan.log is None else {"set_aside": plan.source.set_aside}),
    }


def _check_gis(plan: Plan, gis: str | None) -> None:
    if gis is not None and gis not in _GIS_FORMATS:
        raise unknown_name("--gis format", gis, _GIS_FORMATS)
    if gis is not None and len(plan.market.space.columns) < 2:
        raise InputError("--gis needs a market on a map.")
    if gis == "geojson" and "lon" not in plan.market.space.columns:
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


def _extra_files(flags: RunFlags) -> list[str]:
    wanted = {
        f"matches.{flags.gis}": flags.gis,
        "animation.gif": flags.animate,
        "explorer.html": flags.explore,
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]


def _write_extras(plan: Plan, run: Run, folder: Path, flags: RunFlags) -> list[Path]:
    if flags.gis:
        from marketsim._reports.gis import save_matches

        save_matches(run, folder / f"matches.{flags.gis}")
    if flags.animate:
        from marketsim._reports.drawing.animation import save_animation

        save_animation(run, folder / "animation.gif")
    if flags.explore:
        from marketsim._reports.explorer.page import save_explorer

        save_explorer(run, folder / "explorer.html")
    files = [folder / name for name in _extra_files(flags)]
    if plan.log is not None and plan.log.real_gaps is not None:
        from marketsim._reports.queues import save_gaps

        files.append(save_gaps(run, plan.log.real_gaps["gap"], folder))
    return files
