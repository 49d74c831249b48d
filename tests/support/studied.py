"""Small scenarios and users' strategies for the tests of studies."""

import os
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd

import marketsim as ms


def uniform(requests=60, **market):
    """One arrival a second on [0, 10]. First come, first served costs 1 + 10/3 a pair."""
    places = {"distribution": "uniform", "low": 0, "high": 10}
    return ms.Scenario(
        {
            "name": "uniform",
            "requests": requests,
            "space": {"kind": "line"},
            "market": market,
            "arrivals": {"all": {"rate": 1.0, "places": places}},
        }
    )


def log_like_uniform(requests, seed=0, **market):
    rng = np.random.default_rng(seed)
    times, places = rng.exponential(size=requests).cumsum(), rng.uniform(0, 10, requests)
    table = pd.DataFrame({"time": times, "x": places})
    return ms.Scenario.from_table(ms.Market(ms.spaces.Line(), **market), table)


class InOrder(ms.Strategy):
    def on_arrival(self, request):
        if len(self.waiting) == 2:
            self.match(*self.waiting.values())


class Bouncer(ms.Strategy):
    def on_arrival(self, request):
        self.reject(request)


@dataclass
class Unlucky(InOrder):
    """Fails in the runs whose first request is beyond `beyond`."""

    beyond: float = 5.0
    dies: bool = False

    def on_arrival(self, request):
        if request.id == 0 and request.place[0] > self.beyond:
            if self.dies:
                os._exit(3)
            raise RuntimeError("bad luck")
        super().on_arrival(request)


class Forgetful(ms.Strategy):
    """Random, and with state that it never resets."""

    def __init__(self):
        self.seen = []

    def on_arrival(self, request):
        self.seen.append(request.id)
        assert len(self.seen) == request.id + 1
        if len(self.waiting) > 3:
            self.match(request, list(self.waiting.values())[self.rng.integers(3)])

    def on_close(self):
        while len(self.waiting) > 1:
            self.match(*list(self.waiting.values())[:2])


@dataclass
class Hanging(InOrder):
    seconds: float = 600

    def on_start(self):
        time.sleep(self.seconds)


@dataclass
class LongWaits(ms.Monitor):
    over: float = 1.0

    def on_start(self):
        self.count = 0

    def on_match(self, requests):
        self.count += sum(self.now - request.time > self.over for request in requests)

    def figures(self):
        return {"long_waits": self.count}


@dataclass
class Echo(ms.Agents):
    """Each arrival plays `games` times."""

    games: int = 2

    def agent(self, rows):
        for _ in range(self.games):
            yield self.post(rows)
            yield self.env.timeout(0.5)
