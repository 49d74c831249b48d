"""The `marketsim` command. Its modules import the library only once a command runs."""

import io
import sys

from marketsim._base.errors import InputError


def main() -> None:
    """Run the command line. Bad input ends it with a message and status 2."""
    from marketsim._cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A legacy code page lacks some of our symbols.
    try:
        app(prog_name="marketsim")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
