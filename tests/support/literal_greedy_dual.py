"""Greedy Dual as the papers state it: every request and every edge, kept for ever."""

from itertools import combinations

import numpy as np


def literal_greedy_dual(times, lengths, group_size=2, sides=None, deadlines=None, group_cost=None):
    """The time of each match by its members, and each set that grew, with its growth."""
    count = len(times)
    edge = lengths + np.abs(times[:, None] - times)
    deadlines = np.full(count, np.inf) if deadlines is None else deadlines
    group_cost = group_cost or (lambda group: lengths[np.ix_(group, group)].max())
    coming = list(np.argsort(times, kind="stable"))
    arrived, free = np.zeros(count, bool), np.zeros(count, bool)
    label, moat = np.arange(count), np.zeros(count)
    now, matches, duals = times.min(), {}, []

    def groups_among(members):
        return [
            group
            for group in combinations(members.tolist(), group_size)
            if sides is None or sides[list(group)].sum() == 0
        ]

    def is_formable():
        return free.sum() >= group_size and (sides is None or len(set(sides[free])) == 2)

    while coming or is_formable():
        growing = arrived & np.isin(label, label[free])
        slack = edge - moat[:, None] - moat
        speed = growing[:, None] * 1.0 + growing
        with np.errstate(divide="ignore", invalid="ignore"):
            delay = np.where(slack <= 0, 0, slack / speed)
        delay[~(arrived[:, None] & arrived & (label[:, None] != label))] = np.inf
        next_arrival = times[coming[0]] if coming else np.inf
        next_departure = deadlines[free].min(initial=np.inf)
        then = min(next_arrival, now + delay.min(), next_departure)
        for own in set(label[free]) if then > now else ():
            duals.append((np.flatnonzero(arrived & (label == own)), then - now))
        moat[growing] += then - now
        if then == next_arrival:
            arrived[coming[0]] = free[coming[0]] = True
            coming.pop(0)
        elif then == now + delay.min():
            u, v = np.unravel_index(delay.argmin(), delay.shape)
            label[label == label[v]] = label[u]
            while groups := groups_among(np.flatnonzero(free & (label == label[u]))):
                best = min(groups, key=group_cost)
                free[list(best)] = False
                matches[best] = then
        else:
            free[np.where(free, deadlines, np.inf).argmin()] = False
        now = then
    return matches, duals
