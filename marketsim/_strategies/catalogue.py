"""The built-in strategies, by name. Their modules load only when they are used."""

from typing import NamedTuple


class Entry(NamedTuple):
    """Where a strategy is, and what `marketsim list` says about it."""

    location: str
    """`module:Class`, within this package."""
    rule: str
    markets: str
    guarantee: str
    source: str


_ANY_MARKET = "pairs, two-sided, lobbies, parties"

CATALOGUE = {
    "adaptive": Entry(
        "adaptive.strategy:Adaptive",
        rule="Learn from recent arrivals what each wait is worth; match when distance costs less.",
        markets=_ANY_MARKET,
        guarantee="none against an adversary",
        source="marketsim",
    ),
    "nearest": Entry(
        "nearest:Nearest",
        rule="Match on arrival with the closest waiting partners, if there are enough.",
        markets=_ANY_MARKET,
        guarantee="none",
        source="common practice",
    ),
    "batch": Entry(
        "batch:Batch",
        rule="Every period, the cheapest largest matching among those within max_distance.",
        markets=_ANY_MARKET,
        guarantee="none",
        source="common practice",
    ),
    "widening": Entry(
        "widening:Widening",
        rule="Match once distance is at most rate times the sum, min or max of the waits.",
        markets=_ANY_MARKET,
        guarantee="none against an adversary",
        source="common practice; Mari, Pawłowski, Ren and Sankowski's Greedy at the defaults",
    ),
    "waves": Entry(
        "waves:Waves",
        rule="Pair in waves within a rating range, which grows with each wave missed.",
        markets="one-sided pairs on a line",
        guarantee="none",
        source="after Lichess's pool pairing",
    ),
    "radius": Entry(
        "radius:Radius",
        rule="Match on arrival when two radii, set from the known arrival rates, overlap.",
        markets="pairs, two-sided, lobbies",
        guarantee="none against an adversary",
        source="after Mari, Pawłowski, Ren and Sankowski",
    ),
    "greedy-dual": Entry(
        "greedy_dual:GreedyDual",
        rule="Grow moats around sets with a free request; merge sets that touch and match in them.",
        markets="pairs, two-sided",
        guarantee="2m + 1 times the optimum, for m pairs",
        source="Bienkowski, Kraska, Liu and Schmidt, A Primal-Dual Online Deterministic Algorithm "
        "for Matching with Delays",
    ),
    "greedy-dual-k": Entry(
        "greedy_dual_k:GreedyDualK",
        rule="greedy-dual for lobbies: form the tightest lobby once a set has k free requests.",
        markets="one-sided pairs, lobbies",
        guarantee="(4mk + k²)γ times the optimum, for m requests; 4m + k² for diameter on a line",
        source="Kakimura and Nakayoshi, Deterministic Primal-Dual Algorithms for Online k-way "
        "Matching with Delays",
    ),
    "hemisphere": Entry(
        "hemisphere:Hemisphere",
        rule="Each request searches space and past time at speed epsilon for a free partner.",
        markets="pairs, two-sided",
        guarantee="O(m^log₂(3/2 + ε/2) / ε) times the optimum, for m requests",
        source="Azar and Jacob Fanani, Deterministic Min-Cost Matching with Delays",
    ),
}
