"""Peak memory, as every benchmark reports it."""

import resource
import sys


def peak_bytes(who: int = resource.RUSAGE_SELF) -> int:
    """The most resident memory so far. macOS counts it in bytes, and Linux in kibibytes."""
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
