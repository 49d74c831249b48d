"""Where the tests find the project's files, and the real data when it is there."""

from pathlib import Path

SUPPORT = Path(__file__).resolve().parent
TESTS = SUPPORT.parent
PROJECT = TESTS.parent
SHARED = PROJECT.parent / "shared"
