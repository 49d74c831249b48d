"""The explorer as one HTML file, which needs no other file and no network."""

import gzip
import json
from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

from bokeh.resources import Resources
from jinja2 import Environment, StrictUndefined

from marketsim._base.errors import InputError
from marketsim._base.files import whole_file
from marketsim._base.notes import warnings_in
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import style, times, waits
from marketsim._reports.explorer.selection import select
from marketsim._reports.explorer.view import View

_MOST_REQUESTS = 60_000
"""Of each run: more would not play smoothly."""
_FEWEST_REQUESTS = 1_000
_MOST_DATA_BYTES = 8_000_000
"""Which leaves the page under 10 MB, with Bokeh."""
_SCRIPTS = ("text.js", "run.js", "hover.js", "panel.js", "map.js", "timeline.js", "main.js")


def save_explorer(
    run: Run, path: str | Path, *, start: float | None = None, end: float | None = None
) -> Path:
    """Write the explorer of the run, or of its stretch from `start` to `end`; return its path."""
    target = Path(path)
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot write an explorer to {target}: end its name in .html.")
    title = str((run.scenario or {}).get("name") or "marketsim")
    page = explorer_page({run.strategy: run}, title, stretch=(start, end))
    with whole_file(target) as draft:
        draft.write_text(page, encoding="utf-8", newline="\n")
    return target


def explorer_page(
    runs: Mapping[str, Run],
    title: str,
    *,
    stretch: tuple[float | None, float | None] = (None, None),
    colours: Mapping[str, str] | None = None,
) -> str:
    """A panel for each of `runs`, which are of one market, on one clock and one frame.

    A run that has a colour in its study's charts keeps it, if `colours` gives it by name.
    """
    shown = {name: waits.until_pickup(run) for name, run in runs.items()}
    known = style.strategy_colours(runs) | dict(colours or {})
    times_shown = _stretch(list(shown.values()), *stretch)
    view = View(list(shown.values()), [known[name] for name in runs], *times_shown)
    most = _MOST_REQUESTS
    while True:
        selections = [select(run, view.start, view.end, most) for run in shown.values()]
        data = _packed(view.content(selections))
        if len(data) <= _MOST_DATA_BYTES or most <= _FEWEST_REQUESTS:
            break
        kept = max(len(selection.requests) for selection in selections)
        most = max(_FEWEST_REQUESTS, int(0.9 * min(most, kept) * _MOST_DATA_BYTES / len(data)))
    scripts = [_bokeh(), "\n".join(map(_asset, _SCRIPTS))]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(_asset("page.html")).render(
        title=title,
        view=view,
        panels=list(zip(shown, view.colours, selections, strict=True)),
        warnings=dict.fromkeys(note for run in shown.values() for note in warnings_in(run.notes)),
        styles=_asset("page.css"),
        scripts=scripts,
        hashes=[b64encode(sha256(script.encode()).digest()).decode() for script in scripts],
        data=data,
    )


def _stretch(runs: list[Run], start: float | None, end: float | None) -> tuple[float, float]:
    """From the first arrival until the last wait or drive ends, where the user does not say."""
    firsts, lasts = zip(*map(times.span, runs), strict=True)
    drives = [run.legs["end_time"].max() for run in runs if run.legs is not None and len(run.legs)]
    first, last = min(firsts), float(max([*lasts, *drives]))
    if start is None and end is None:
        return first, last
    start, end = first if start is None else start, last if end is None else end
    return times.window(runs[0], start, end, last - first)


def _packed(content: object) -> str:
    """Small, and in letters that cannot close a tag, whatever the user's text holds."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()


def _bokeh() -> str:
    library = Resources(mode="inline", components=["bokeh"], minified=True, log_level="warn")
    return "\n".join(library.js_raw)


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")
