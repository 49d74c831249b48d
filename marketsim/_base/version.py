"""The package's version, and the version of the files that it saves."""

from marketsim._base.errors import InputError

__version__ = "1.1.0"

FORMAT_VERSION = 2


def check_format_version(version: object, path: object) -> None:
    """Raise unless this release can open a file that carries `version`."""
    if type(version) is not int or version < 1:
        raise InputError(
            f"{path} is damaged: format_version must be a number such as 1, not {version!r}."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and marketsim {__version__} opens up to "
            f"{FORMAT_VERSION}. Upgrade marketsim."
        )
