"""Random arrivals: the `[arrivals.NAME]` tables of a scenario."""

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError
from marketsim._base.limits import MAX_REQUESTS
from marketsim._base.seeds import Seed, Stream
from marketsim._model.durations import Duration
from marketsim._model.market import NO_SIDE, SIDES_BY_NAME, Market
from marketsim._scenarios.drawn.identities import Identities
from marketsim._scenarios.drawn.places import Places
from marketsim._scenarios.drawn.rates import Rate
from marketsim._scenarios.schema import ScenarioKeys, StreamKeys
from marketsim._scenarios.source import Source

_LONGEST_DURATION = 1e15


class StreamSource(Source):
    """Independent streams, each with its own rate, places and random numbers."""

    is_random = True

    def __init__(self, keys: ScenarioKeys, market: Market) -> None:
        given = {name: own for name, own in (keys.arrivals or {}).items() if own}
        if not given:
            raise InputError("[arrivals] needs at least one stream, such as [arrivals.players].")
        self.streams = [ArrivalStream(name, own, keys, market) for name, own in given.items()]
        self.independent_places = not any(own.population for own in given.values())
        """False if players return, so that an arrival's place may be an earlier one's."""
        self._most = keys.requests
        self.duration = self._long_enough(keys.duration)
        if (expected := self._expected(self.duration)) > 1.01 * MAX_REQUESTS:
            raise InputError(
                f"These rates and this duration make {expected:,.0f} requests, above the limit of "
                f"{MAX_REQUESTS:,}."
            )

    def arrivals(self, seed: Seed) -> pd.DataFrame:
        return self._draw(seed, Stream.ARRIVALS)

    def pilot(self, seed: Seed) -> pd.DataFrame:
        return self._draw(seed, Stream.FORECAST)

    def _draw(self, seed: Seed, purpose: Stream) -> pd.DataFrame:
        tables = [
            stream.draw(seed.generator(purpose, *stream.name.encode()), self.duration)
            for stream in self.streams
        ]
        table = pd.concat(tables).sort_values("time", kind="stable", ignore_index=True)
        return table.iloc[: self._most]

    def _expected(self, duration: float) -> float:
        return sum(stream.expected(duration) for stream in self.streams)

    def _long_enough(self, duration: float | None) -> float:
        """`duration`, or a shorter one in which `requests` arrive but for a chance of 1e-20."""
        if self._most is None:
            if duration is None:
                raise InputError("Random arrivals need a 'duration' or a number of 'requests'.")
            return duration
        wanted = self._most + 10 * self._most**0.5 + 50
        too_short, enough = 1 / _LONGEST_DURATION, _LONGEST_DURATION
        while enough > 1.001 * too_short:
            middle = (too_short * enough) ** 0.5
            if self._expected(middle) < wanted:
                too_short = middle
            else:
                enough = middle
        return enough if duration is None else min(duration, enough)


class ArrivalStream:
    """Poisson arrivals at `rate`, and `bursts`: a start, a length and a fixed count for each."""

    def __init__(self, name: str, own: StreamKeys, keys: ScenarioKeys, market: Market) -> None:
        key, space = f"arrivals.{name}", market.space
        if (own.side is not None) != market.two_sided:
            raise InputError(
                f"{key}.side must be 'driver' or 'passenger' in a two-sided market, and left out "
                "otherwise. See market.two_sided."
            )
        if keys.fleet and own.side == "driver":
            raise InputError(f"{key} brings drivers, but here the [fleet] does.")
        if not 0 < len(own.party_sizes) <= market.group_size // market.teams or not any(
            own.party_sizes
        ):
            raise InputError(f"{key}.party_sizes needs a weight for each size that fits a team.")
        self.name, self._keys, self._columns = name, own, space.columns
        self._factor = keys.supply if own.side == "driver" else keys.demand
        self.rate = Rate.parse(key, own, self._factor)
        self.side = SIDES_BY_NAME[own.side] if own.side else NO_SIDE
        self.bursts = [(b.time, b.length, round(b.count * self._factor)) for b in own.bursts]
        self._party_shares = np.array(own.party_sizes) / sum(own.party_sizes)
        self._places = Places(f"{key}.places", own.places, space)
        self._burst_places = [
            Places(f"{key}.bursts.{position}.places", burst.places, space)
            if burst.places
            else self._places
            for position, burst in enumerate(own.bursts)
        ]
        self._identities = None
        needs_ids = own.population or market.rematch_after is not None or market.rule_set
        if own.attributes is not None or needs_ids:
            self._identities = Identities(name, own.attributes or {}, market)
        if own.population and any(burst.places for burst in own.bursts):
            raise InputError(f"{key}.population keeps its places, so its bursts can have none.")
        self._trip_time = None
        if keys.fleet and own.trip_time is not None:
            self._trip_time = Duration.parse(f"{key}.trip_time", own.trip_time)
        self._destinations = self._places if keys.fleet else None
        if keys.fleet and own.destinations:
            self._destinations = Places(f"{key}.destinations", own.destinations, space)

    def expected(self, duration: float) -> float:
        """The mean number of requests up to `duration`."""
        in_bursts = sum(b.count for b in self._keys.bursts if b.time <= duration) * self._factor
        party_size = self._party_shares @ np.arange(1, len(self._party_shares) + 1)
        return float((self.rate.expected(duration) + in_bursts) * party_size)

    def draw(self, rng: np.random.Generator, duration: float) -> pd.DataFrame:
        batches = [(self.rate.draw(rng, duration), self._places)]
        for (start, length, count), places in zip(self.bursts, self._burst_places, strict=True):
            times = start + rng.uniform(0, length, count if start <= duration else 0)
            batches.append((times[times <= duration], places))
        return self._returning(batches, rng) if self._keys.population else self._table(batches, rng)

    def sample(self, rng: np.random.Generator, count: int) -> pd.DataFrame:
        """`count` arrivals such as come outside the bursts, at the times 0, 1, 2 and so on."""
        return self._table([(np.arange(count, dtype=np.float64), self._places)], rng)

    def _table(
        self, batches: list[tuple[Floats, Places]], rng: np.random.Generator
    ) -> pd.DataFrame:
        time = np.concatenate([times for times, _ in batches])
        values = np.concatenate([places.draw(rng, len(times)) for times, places in batches])
        table = pd.DataFrame({"time": time, **dict(zip(self._columns, values.T, strict=True))})
        if self.side:
            table.insert(1, "side", self.side)
        if self._destinations:
            table[[f"to_{name}" for name in self._columns]] = self._destinations.draw(
                rng, len(time)
            )
        if self._trip_time:
            table["duration"] = self._trip_time.draw(rng, len(time))
        party = np.arange(len(table))
        if len(self._party_shares) > 1:
            table, party = self._in_parties(table, values, rng)
        if self._identities is None:
            return table
        return table.join(self._identities.draw(rng, party, table[list(self._columns)].to_numpy()))

    def _in_parties(
        self, table: pd.DataFrame, values: Floats, rng: np.random.Generator
    ) -> tuple[pd.DataFrame, Ints]:
        """Each arrival becomes a party, whose members lie `party_spread` around its place."""
        sizes = 1 + rng.choice(len(self._party_shares), len(table), p=self._party_shares)
        party = np.repeat(np.arange(len(table)), sizes)
        members = table.iloc[party].reset_index(drop=True)
        spread = self._keys.party_spread * (sizes[party, None] > 1)
        members[list(self._columns)] = self._places.scattered(values[party], spread, rng)
        return members.assign(party=self._labels(party).mask(sizes[party] == 1)), party

    def _returning(
        self, batches: list[tuple[Floats, Places]], rng: np.random.Generator
    ) -> pd.DataFrame:
        """Each arrival is a random one of the population. Only those who come are made."""
        time = np.concatenate([times for times, _ in batches])
        population = max(1, round((self._keys.population or 1) * self._factor))
        those, who = np.unique(rng.integers(population, size=len(time)), return_inverse=True)
        everyone = self.sample(rng, len(those)).rename(columns={"time": "_who"})
        table = pd.DataFrame({"time": time, "_who": who.astype(np.float64)}).reset_index()
        table = table.merge(everyone, on="_who", how="left").drop(columns="_who")
        arrival = table.pop("index").to_numpy()
        if "party" in table:
            table["party"] = self._labels(arrival).mask(table["party"].isna())
        return table

    def _labels(self, party: Ints) -> pd.Series:
        return self.name + " " + pd.Series(party).astype("string")
