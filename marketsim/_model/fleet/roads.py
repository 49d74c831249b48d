"""How far it is from one place to another, and how long that takes, for compiled code."""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import inner_kernel, jit, kernel_inline
from marketsim.spaces import Streets
from marketsim.spaces._compiled import hub_times
from marketsim.spaces._space import Form, Space

_STRAIGHT, _GRID, _TABLE = float(Form.STRAIGHT), float(Form.GRID), float(Form.TABLE)


class Roads(NamedTuple):
    """A space, as cars drive it."""

    metric: Floats
    """As `Space.compiled`, but one way."""
    exits: Floats
    """On streets: where each node's exits begin in this array, then (next node, distance) pairs."""
    speeds: Floats
    """Rows of (time, speed from then on). The first speed also holds before its time."""


def roads_of(space: Space, speeds: Floats) -> Roads:
    """`space`, driven at `speeds`."""
    if not isinstance(space, Streets):
        return Roads(space.compiled, np.empty(0), speeds)
    graph = space.exits
    starts = len(graph.indptr) + 2.0 * graph.indptr
    exits = np.concatenate([starts, np.column_stack([graph.indices, graph.data]).ravel()])
    return Roads(space.one_way, exits, speeds)


@kernel_inline
def has_coordinates(roads: Roads) -> bool:
    """Whether every point between two places is a place too."""
    return bool(roads.metric[0] <= _GRID)


@kernel_inline
def way(roads: Roads, places: Floats, origin: int, goal: int) -> float:
    """The distance from one row of `places` to another."""
    if not has_coordinates(roads):
        return _between_nodes(roads.metric, int(places[origin, 0]), int(places[goal, 0]))
    total, is_straight = 0.0, roads.metric[0] == _STRAIGHT
    for axis in range(places.shape[1]):
        offset = places[origin, axis] - places[goal, axis]
        total += offset * offset if is_straight else abs(offset)
    return float(np.sqrt(total)) if is_straight else total


@kernel_inline
def arrival(speeds: Floats, start: float, distance: float) -> float:
    """When a car that sets off at `start` has driven `distance`."""
    if len(speeds) == 1:
        return float(start + distance / speeds[0, 1])
    return _arrival_at_changing_speed(speeds, start, distance)


@inner_kernel
def covered(speeds: Floats, start: float, end: float) -> float:
    """How far a car drives between two times."""
    step, distance = _step_at(speeds, start), 0.0
    while step + 1 < len(speeds) and speeds[step + 1, 0] < end:
        distance += (speeds[step + 1, 0] - start) * speeds[step, 1]
        start = speeds[step + 1, 0]
        step += 1
    return float(distance + (end - start) * speeds[step, 1])


@inner_kernel
def next_node(roads: Roads, node: int, goal: int) -> tuple[int, float]:
    """The first street of a quickest route: where it leads, and its distance."""
    best, length, least = goal, 0.0, np.inf
    for at in range(int(roads.exits[node]), int(roads.exits[node + 1]), 2):
        head, distance = int(roads.exits[at]), roads.exits[at + 1]
        total = distance + _between_nodes(roads.metric, head, goal)
        if total < least:
            best, length, least = head, distance, total
    return best, length


def driving_times(speeds: Floats, starts: Floats, distances: Floats) -> Floats:
    """How long each of `distances` takes from its start. The arrays broadcast."""
    if len(speeds) == 1:
        return np.asarray(distances / speeds[0, 1] + np.zeros_like(starts))
    starts, distances = np.broadcast_arrays(starts, distances)
    return _driving_times(speeds, starts.flatten(), distances.flatten()).reshape(starts.shape)


@jit
def _driving_times(speeds: Floats, starts: Floats, distances: Floats) -> Floats:
    for k in range(len(starts)):
        distances[k] = _arrival_at_changing_speed(speeds, starts[k], distances[k]) - starts[k]
    return distances


@inner_kernel
def _between_nodes(metric: Floats, origin: int, goal: int) -> float:
    if metric[0] == _TABLE:
        return float(metric[2 + origin * int(metric[1]) + goal])
    return hub_times(metric, origin, goal)[0]


@inner_kernel
def _arrival_at_changing_speed(speeds: Floats, start: float, distance: float) -> float:
    """The speed changes under way, so a car that leaves later never arrives sooner."""
    step = _step_at(speeds, start)
    while step + 1 < len(speeds):
        reach = (speeds[step + 1, 0] - start) * speeds[step, 1]
        if distance <= reach:
            break
        start, distance = speeds[step + 1, 0], distance - reach
        step += 1
    return float(start + distance / speeds[step, 1])


@inner_kernel
def _step_at(speeds: Floats, time: float) -> int:
    low, high = 0, len(speeds)
    while high - low > 1:
        middle = (low + high) // 2
        if speeds[middle, 0] <= time:
            low = middle
        else:
            high = middle
    return low
