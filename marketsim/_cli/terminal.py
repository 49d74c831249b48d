"""Printing: tables, remarks, paths, progress and JSON."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from time import monotonic

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from marketsim._base.errors import printable
from marketsim._base.json_values import plain
from marketsim._base.notes import warnings_in

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 10.0
_COMPILED_PARTS = {
    "adaptive": "the adaptive strategy",
    "_strategies": "the search for partners",
    "_optimum": "the hindsight optimum",
    "_matching": "the matching solver",
    "_agents": "the fleet's routing",
    "_streets": "the routing on streets",
    "_model": "the market's rules",
}


def heading(text: str) -> None:
    Console().print(_text(text, "bold"), soft_wrap=True)


def warnings(notes: Iterable[str]) -> None:
    """Print those of `notes` that are warnings. Call it before the figures."""
    for note in warnings_in(notes):
        Console().print(_text(f"{note}\n", "bold yellow"), soft_wrap=True)


def table(block: list[list[str]], text_columns: int = 1) -> None:
    """Print rows under their first one. Columns after `text_columns` hold numbers."""
    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, title in enumerate(block[0]):
        side = "left" if position < text_columns else "right"
        shown.add_column(_text(title), justify=side, overflow="fold")  # type: ignore[arg-type]
    for row in block[1:]:
        shown.add_row(*map(_text, row))
    Console().print("", shown)


def remarks(lines: Iterable[str]) -> None:
    """Print each line unbroken, so that a path or a count can be copied and searched for."""
    print()
    for line in lines:
        Console().print(_text(line), soft_wrap=True)


def as_json(content: object) -> None:
    print(json.dumps(plain(content), indent=2))


@contextmanager
def progress(task: str) -> Iterator[Callable[[int, int], None]]:
    """Once the work has taken a while, show on standard error how far it is."""
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, auto_refresh=False)
    row, next_shown = bar.add_task(task), monotonic() + _QUIET_SECONDS

    def report(done: int, total: int) -> None:
        nonlocal next_shown
        if monotonic() < next_shown:
            return
        next_shown = monotonic() + (0.1 if console.is_terminal else _SECONDS_BETWEEN_LINES)
        if console.is_terminal:
            bar.start()
            bar.update(row, completed=done, total=total, refresh=True)
        else:
            console.print(_text(f"{task}: {done:,} of {total:,}"))

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()


def say_compiling(module: str) -> None:
    """Explain the pause before a part's first use."""
    folder, _, rest = module.partition(".")[2].partition(".")
    _say_compiling(_COMPILED_PARTS.get(rest.partition(".")[0]) or _COMPILED_PARTS.get(folder))


@cache
def _say_compiling(part: str | None) -> None:
    if part:
        print(f"Compiling {part}. Later runs reuse it.", file=sys.stderr, flush=True)


def _text(text: str, style: str = "") -> Text:
    """A user's text is neither markup nor an instruction to the terminal."""
    return Text(printable(text), style)
