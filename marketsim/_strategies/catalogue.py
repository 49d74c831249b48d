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
_TWO_SOURCES = "one-sided pairs on two points, or on one point with a penalty"
_TWO_SOURCES_PAPER = (
    "Emek, Shapiro and Wang, Minimum Cost Perfect Matching with Delays for Two Sources"
)
_TREES_PAPER = "Ashlagi et al., Min-cost Bipartite Perfect Matching with Delays"

CATALOGUE = {
    "adaptive": Entry(
        "adaptive.strategy:Adaptive",
        rule="Learn from recent arrivals what each wait is worth; match when a group costs less.",
        markets=_ANY_MARKET,
        guarantee="3.4 times the cost of dm2 where that fits; none elsewhere",
        source="marketsim",
    ),
    "nearest": Entry(
        "platforms.nearest:Nearest",
        rule="Match on arrival with the cheapest allowed partners, if there are enough.",
        markets=_ANY_MARKET,
        guarantee="none",
        source="common practice",
    ),
    "batch": Entry(
        "platforms.batch:Batch",
        rule="Every period, the cheapest largest matching among those within max_distance.",
        markets=_ANY_MARKET,
        guarantee="none",
        source="common practice",
    ),
    "widening": Entry(
        "platforms.widening:Widening",
        rule="Match once the cost is at most rate times the sum, min or max of the waits.",
        markets=_ANY_MARKET,
        guarantee="none against an adversary",
        source="common practice; Mari, Pawłowski, Ren and Sankowski's Greedy at the defaults",
    ),
    "rule-set": Entry(
        "platforms.rule_set.strategy:RuleSetStrategy",
        rule="Build matches around the oldest tickets, as a FlexMatch rule set's limits expand.",
        markets="one-sided, with a rule set",
        guarantee="none",
        source="after Amazon GameLift FlexMatch's developer guide",
    ),
    "waves": Entry(
        "platforms.waves:Waves",
        rule="Pair in waves within a rating range, which grows with each wave missed.",
        markets="one-sided pairs on a line",
        guarantee="none",
        source="after Lichess's pool pairing",
    ),
    "window": Entry(
        "platforms.window:Window",
        rule="Match once the rating gap fits a window that grows from start, in steps, up to cap.",
        markets="one-sided pairs, lobbies and parties, with a rating",
        guarantee="none",
        source="common practice",
    ),
    "radius": Entry(
        "platforms.radius:Radius",
        rule="Match on arrival when two radii, set from the known arrival rates, overlap.",
        markets="pairs, two-sided, lobbies",
        guarantee="none against an adversary",
        source="after Mari, Pawłowski, Ren and Sankowski, Online Matching with Delays and "
        "Stochastic Arrival Times",
    ),
    "insertion": Entry(
        "fleets.insertion:Insertion",
        rule="Put each trip into the car's list of stops where it adds least driving.",
        markets="fleets, pooled or not",
        guarantee="none",
        source="common practice, as in RidePy",
    ),
    "greedy-dual": Entry(
        "papers.greedy_dual:GreedyDual",
        rule="Grow moats around sets with a free request; merge sets that touch and match in them.",
        markets="pairs, two-sided",
        guarantee="2m + 1 times the optimum, for m pairs",
        source="Bienkowski, Kraska, Liu and Schmidt, A Primal-Dual Online Deterministic Algorithm "
        "for Matching with Delays",
    ),
    "greedy-dual-k": Entry(
        "papers.greedy_dual_k:GreedyDualK",
        rule="greedy-dual for lobbies: form the tightest lobby once a set has k free requests.",
        markets="one-sided pairs, lobbies",
        guarantee="(4mk + k²)γ times the optimum, for m requests; 4m + k² for diameter on a line",
        source="Kakimura and Nakayoshi, Deterministic Primal-Dual Algorithms for Online k-way "
        "Matching with Delays",
    ),
    "hemisphere": Entry(
        "papers.hemisphere:Hemisphere",
        rule="Each request searches space and past time at speed epsilon for a free partner.",
        markets="pairs, two-sided",
        guarantee="O(m^log₂(3/2 + ε/2) / ε) times the optimum, for m requests",
        source="Azar and Jacob Fanani, Deterministic Min-Cost Matching with Delays",
    ),
    "dm2": Entry(
        "papers.dm2:DM2",
        rule="Match within a point at once; across when a counter reaches tau times the distance.",
        markets=_TWO_SOURCES,
        guarantee="3 times the optimum at tau = 1, the best possible without randomness",
        source=_TWO_SOURCES_PAPER,
    ),
    "memoryless": Entry(
        "papers.memoryless:Memoryless",
        rule="Match within a point at once; across at random, at rate over the distance.",
        markets=_TWO_SOURCES,
        guarantee="3 times the optimum in expectation at rate = 1, and worse at any other",
        source=_TWO_SOURCES_PAPER,
    ),
    "tree-random": Entry(
        "papers.trees.tree_random:TreeRandom",
        rule="Pair greedily up a tree; match each pair at random, at rate 1 over its distance.",
        markets="pairs, two-sided",
        guarantee="in expectation, 3 times the connection plus 6h + 1 times the waiting of any "
        "solution, on a tree of height h",
        source=f"{_TREES_PAPER}; one-sided, Emek, Kutten and Wattenhofer",
    ),
    "tree-counters": Entry(
        "papers.trees.tree_counters:TreeCounters",
        rule="Pay for a tree's edges while a surplus waits under them; match along paid edges.",
        markets="pairs, two-sided",
        guarantee="10 times the connection plus 10h times the waiting of any solution, on a tree "
        "of height h",
        source=f"{_TREES_PAPER}; one-sided, Azar, Chiplunkar and Kaplan",
    ),
    "fallback": Entry(
        "fallback.strategy:Fallback",
        rule="Play inner while it costs at most tolerance times what backup would; else backup.",
        markets="pairs or two-sided, without patience or hard rules",
        guarantee="2 × tolerance + 1 times the cost of backup",
        source="marketsim",
    ),
    "penalty-reduction": Entry(
        "papers.penalty_reduction:PenaltyReduction",
        rule="Run inner on two copies of the space; reject whom it matches across the copies.",
        markets="pairs or two-sided, with one penalty for all; not on streets",
        guarantee="twice that of inner",
        source="after Emek, Kutten and Wattenhofer, Online Matching: Haste makes Waste!",
    ),
}
