"""Somebody's own code that a scenario file names: a strategy, or a fleet's repositioning rule.

Opening the file runs none of it. It runs only where it is in use, once the user has been told.
"""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from marketsim._base.errors import InputError, printable
from marketsim._strategies.lookup import code_named_in, make_strategy, split_strategy


def check_suggestions(strategies: Mapping[str, Mapping[str, Any]]) -> None:
    """Check those of the `[strategies.NAME]` tables that can be checked without running code."""
    for name, parameters in strategies.items():
        if not code_named_in([name, parameters]):
            make_strategy(name, parameters)


class FileCode:
    """The code that a file names and that the user has not yet heard of."""

    def __init__(self, file: str | Path = "", keys: Mapping[str, Any] | None = None) -> None:
        keys = keys or {}
        self._file = file
        self._unannounced = _code_in([keys.get("strategy"), keys.get("strategies")])
        self._unannounced |= _code_in(keys.get("fleet"))

    def confirm_suggestions(
        self, strategy: object, parameters: Mapping[str, Any] | None, strategies: Mapping[str, Any]
    ) -> None:
        """`confirm` the parameters that `strategy` is about to take from its table."""
        if isinstance(strategy, str):
            name, own = split_strategy(strategy)
            given = {*own, *(parameters or {})}
            self.confirm({k: v for k, v in strategies.get(name, {}).items() if k not in given})

    def confirm(self, value: object) -> None:
        """Say which of the file's code `value` would run, and in a terminal ask first."""
        for name in sorted(_code_in(value) & self._unannounced):
            news = f"{self._file} names the Python code {name}, which is about to run."
            print(printable(news), file=sys.stderr)
            if _is_terminal() and not _agrees():
                raise InputError(
                    f"Did not run {name}. Choose another --strategy, or unset its key with "
                    "--set KEY=none."
                )
            self._unannounced.remove(name)


def _code_in(value: object) -> set[str]:
    """In a strategy's name or parameters, or in the `[fleet]` table."""
    if isinstance(value, Mapping) and isinstance(rule := value.get("reposition"), str):
        return {rule} | code_named_in({**value, "reposition": None})
    return code_named_in(value)


def _is_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _agrees() -> bool:
    print("It can do anything that you can. Run it? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
