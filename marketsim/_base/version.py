"""The package's version, and the version of the files that it saves."""

__version__ = "1.0.0"

FORMAT_VERSION = 1
