"""The libraries that a seeded result depends on."""

import platform
from importlib import metadata

from marketsim._base.version import __version__

_LIBRARIES = ("numpy", "pandas", "scipy", "simpy", "numba")


def versions() -> dict[str, str]:
    """The versions that a seeded result depends on."""
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"marketsim": __version__, "python": platform.python_version(), **libraries}
