"""The latency rule, which decides the regions in which a match may be played."""

from collections.abc import Hashable
from math import inf

from marketsim._base.errors import InputError
from marketsim._model.rule_sets.document import Node
from marketsim._model.rule_sets.rule import TOLERANCE, Rule
from marketsim._model.rule_sets.tickets import PING, Column, Lineup, Ticket, mean


class Latency(Rule):
    """In the match's region all are within `maxLatency`, and `maxDistance` of the least or mean."""

    keys = ("maxLatency", "maxDistance", "distanceReference")

    def _read(self, node: Node) -> None:
        if "maxLatency" not in node and "maxDistance" not in node:
            raise InputError(f"{node.path}: a latency rule needs maxLatency or maxDistance.")
        self.slowest, self.most = node.number("maxLatency", inf), node.number("maxDistance", inf)
        self.from_mean = node.choice("distanceReference", ("min", "avg"), "min") == "avg"
        self.columns = [Column(PING, self.aggregation)]
        self._label = self.columns[0].label

    def kind(self, ticket: Ticket) -> Hashable:
        if self.most == inf:
            return self._regions(ticket)
        return tuple(ticket.values[self._label][0].items())

    def _regions(self, ticket: Ticket) -> frozenset[str]:
        regions = ticket.regions.get(self)
        if regions is None:
            pings, slowest = ticket.values[self._label][0], self.slowest + TOLERANCE
            regions = ticket.regions[self] = frozenset([r for r in pings if pings[r] <= slowest])
        return regions

    def regions(self, lineup: Lineup) -> frozenset[str]:
        """Those in which it may hold."""
        regions = frozenset.intersection(*map(self._regions, lineup.tickets))
        if self.most == inf:
            return regions
        return frozenset(region for region in regions if self._are_close(lineup, region))

    def _are_close(self, lineup: Lineup, region: str) -> bool:
        pings = [own[region] for ticket in lineup.tickets for own in ticket.values[self._label]]
        low, high = min(pings), max(pings)
        if not self.from_mean:
            return bool(high - low <= self.most + TOLERANCE)
        centre = (low + high) / 2 if lineup.room else mean(pings)
        return bool(max(high - centre, centre - low) <= self.most + TOLERANCE)

    def _may_hold(self, lineup: Lineup) -> bool:
        regions = self.regions(lineup)
        return bool(regions) if lineup.region is None else lineup.region in regions

    def verdict(self, lineup: Lineup) -> bool | None:
        verdict = super().verdict(lineup)
        return None if verdict and lineup.region is None else verdict
