"""The hard instances of the papers: the `[instance]` table of a scenario."""

from marketsim._scenarios.keys import Keys
from marketsim._scenarios.source import Source


def build_instance(keys: Keys) -> tuple[Source, Keys]:
    """The instance that `keys["name"]` names, and the `[space]` and `[market]` keys it needs."""
    raise NotImplementedError
