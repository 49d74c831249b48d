"""The clock's short cuts, against plain SimPy."""

import numpy as np
import pytest
import simpy

from marketsim._engine.clock import MATCHER, Clock


def diary_of(env, at, pending, trigger, run):
    """Processes that sleep, wake one another, share a resource and race two events."""
    diary, sleepers, server = [], [], simpy.Resource(env)

    def process(name, times):
        for time in times:
            yield at(max(time, env.now))
            if sleepers:
                trigger(sleepers.pop(), name)
            else:
                sleepers.append(woken := pending())
                ended = yield woken | at(env.now + 2)
                diary.append((env.now, name, list(ended.values())))
            with server.request() as turn:
                yield turn
                yield env.timeout(1)
            diary.append((env.now, name))

    for name, times in enumerate(np.sort(np.random.default_rng(0).integers(60, size=(6, 8)))):
        env.process(process(name, times.tolist()))
    run()
    return diary


@pytest.mark.parametrize("in_steps", [False, True])
def test_events_happen_as_in_plain_simpy(in_steps):
    env, clock = simpy.Environment(), Clock()
    plain = diary_of(
        env, lambda t: env.timeout(t - env.now), env.event, simpy.Event.succeed, env.run
    )

    def step_through():
        for time in range(0, 200, 3):
            clock.run_up_to(time)
            clock.run_through(time)

    run = step_through if in_steps else clock.run
    assert diary_of(clock, clock.at, clock.pending, clock.trigger, run) == plain
    assert len(plain) > 60


def test_a_time_is_met_exactly_and_the_matcher_goes_last():
    clock, order = Clock(0.1), []
    clock.at(1.7e9 + 0.3, MATCHER).callbacks.append(lambda _: order.append("matcher"))
    clock.at(1.7e9 + 0.3).callbacks.append(lambda _: order.append(clock.now))
    clock.run()
    assert order == [1.7e9 + 0.3, "matcher"]
