"""Where requests arrive, and how far apart they are."""

from marketsim.spaces._coordinates import Euclidean, Line
from marketsim.spaces._finite import Finite, Tree
from marketsim.spaces._geographic import Geographic
from marketsim.spaces._streets.space import Streets

__all__ = ["Euclidean", "Finite", "Geographic", "Line", "Streets", "Tree"]
