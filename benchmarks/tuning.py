"""The tuner's search against Optuna's, on equal budgets: how far above the best known each ends.

The objective is a small compiled duel queue, in which each of one to three attributes has a window
that widens in steps. A search sees 3,000 players; its choice is scored on 60,000 others. Under a
limit, it seeks the closest matches at a mean wait of 12 s. Needs `pip install optuna cmaes`.
"""

import argparse
import math
import time
from functools import partial

import numba
import numpy as np
import optuna

from marketsim._experiments.tuning.ranges import Axis
from marketsim._experiments.tuning.search import Score, Search

BUDGETS = {2: 60, 4: 100, 8: 160, 12: 220}
WIDTHS, TIMES, CAP, WAIT_LIMIT = (0.01, 4.0), (1.0, 120.0), 4.0, 12.0
DISTANCE_COST = np.array([60.0, 25.0, 10.0])


@numba.njit
def play(players, steps):
    """Mean distance cost and mean wait. A row of `steps` is a width, its end, a width, its end."""
    waiting = [0][:0]
    distance = wait = 0.0
    for now in range(len(players)):
        waiting.append(now)
        newer = 1
        while newer < len(waiting):
            b = waiting[newer]
            for older in range(newer):
                a, cost = waiting[older], 0.0
                for k, (first, until, second, end) in enumerate(steps):
                    width = first if now - a < until else second if now - a < end else CAP
                    gap = abs(players[a, k] - players[b, k])
                    cost += DISTANCE_COST[k] * gap if gap <= width else np.inf
                if cost < np.inf:
                    distance, wait = distance + cost, wait + 2 * now - a - b
                    waiting.pop(newer)
                    waiting.pop(older)
                    newer -= 2
                    break
            newer = max(1, newer + 1)
    return distance / len(players), wait / len(players)


def score(players, has_limit, setting):
    values = np.array(list(setting.values()), dtype=float)
    steps = np.tile(values, 2)[None] if len(values) == 2 else values.reshape(-1, 4)
    steps[:, ::2].sort()
    steps[:, 1::2].sort()
    distance, wait = play(players, steps)
    return Score(distance, (wait / WAIT_LIMIT - 1,)) if has_limit else Score(distance + wait, ())


def own_search(axes, budget, objective, seed):
    Search(axes, None, budget, lambda settings: list(map(objective, settings))).run()


def optuna_search(sampler, axes, budget, objective, seed, by_penalty=True):
    """A passed limit is a penalty, or else one of Optuna's own constraints."""

    def trial_value(trial):
        found = objective(
            {a.name: trial.suggest_float(a.name, a.low, a.high, log=True) for a in axes}
        )
        excess = max([0.0, *found.excesses])
        if not by_penalty:
            trial.set_constraint("wait", excess)
        return math.log(found.objective) + by_penalty * 3 * math.log1p(excess)

    optuna.create_study(sampler=sampler(seed=seed)).optimize(trial_value, n_trials=budget)


TPE = partial(optuna.samplers.TPESampler, multivariate=True)
SEARCHES = {
    "marketsim": own_search,
    "TPE": partial(optuna_search, TPE, by_penalty=False),
    "TPE-penalty": partial(optuna_search, TPE),
    "CMA-ES": partial(optuna_search, optuna.samplers.CmaEsSampler),
}


def held_out_value(search, count, has_limit, seed):
    """The objective of the search's choice on new players, and the search's CPU seconds."""
    ranges = [WIDTHS, TIMES] * (count // 2)
    rng = np.random.default_rng(seed)
    # Ranges that differ by seed keep a search from being lucky in where it always looks first.
    shifts = rng.uniform(0.5, 2, count)
    axes = [Axis(f"p{i}", lo * shifts[i], hi * shifts[i]) for i, (lo, hi) in enumerate(ranges)]
    training, held_out = (
        rng.normal(size=(3_000, 3)),
        np.random.default_rng(99).normal(size=(60_000, 3)),
    )
    tried = []

    def objective(setting):
        tried.append((score(training, has_limit, setting), setting))
        return tried[-1][0]

    start = time.process_time()
    search(axes, BUDGETS[count], objective, seed)
    seconds = time.process_time() - start
    best = score(held_out, has_limit, min(tried, key=lambda trial: trial[0].rank())[1])
    return best.objective * (1 + max([0.0, *best.excesses])), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("searches", nargs="*", default=list(SEARCHES))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=3)
    arguments = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    play(np.zeros((2, 3)), np.ones((1, 4)))
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print(f"| Parameters | Trials | Limit | Best known | {' | '.join(arguments.searches)} |")
    print("|--:|--:|---|--:|" + "--:|" * len(arguments.searches))
    for count, budget in BUDGETS.items():
        for has_limit in (False, True):
            runs = [
                [held_out_value(SEARCHES[name], count, has_limit, seed) for seed in seeds]
                for name in arguments.searches
            ]
            best = min(value for own in runs for value, _ in own)
            means = [np.mean(own, axis=0) for own in runs]
            cells = [f"{value / best - 1:.1%} ({seconds:.1f} s)" for value, seconds in means]
            print(
                f"| {count} | {budget} | {has_limit} | {best:.3f} | {' | '.join(cells)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
