"""Small fleets on every kind of space, and an audit of a run from its tables alone."""

import numpy as np
import pandas as pd
import pytest

import marketsim as ms


def small_fleet(kind, **fleet):
    """Four busy cars, with time measured in mean trips of about `scale`."""
    rng = np.random.default_rng(0)
    places = {"distribution": "uniform"}
    if kind == "streets":
        space, scale = ms.Scenario.load("helsinki-streets").keys["space"], 150
    elif kind == "finite":
        points = rng.random((9, 2))
        matrix = np.linalg.norm(points[:, None] - points, axis=2)
        space, scale = {"kind": "finite", "matrix": matrix.tolist()}, 0.5
    elif kind == "grid":
        space, scale = {"kind": "geographic", "grid_angle": 29, "centre": [4, 52]}, 1000
        places = {"distribution": "hotspot", "centre": [4, 52], "radius": 400}
    else:
        space, scale, places = {"kind": kind}, 0.5, places | {"low": 0, "high": 1}
    terms = {"max_pickup_wait": scale, "max_detour": 0.5, "stop_time": scale / 20}
    return ms.Scenario(
        {
            "requests": 80,
            "space": space,
            "market": {"penalty": 6 * scale, "distance_cost": 0.7},
            "fleet": {"size": 4, "seats": 3, "speed": 1.0} | terms | fleet,
            "arrivals": {"riders": {"side": "passenger", "rate": 4 / scale, "places": places}},
        }
    )


def trip_log(folder, rows, keys, columns="time,lon,lat,to_lon,to_lat,duration"):
    pd.DataFrame(rows, columns=columns.split(",")).to_csv(folder / "trips.csv", index=False)
    return ms.Scenario.from_log(folder / "trips.csv", keys)


def passengers(result):
    return result.requests[result.requests["side"] == -1]


def audit(result):
    """No car jumps, speeds or is overfull; every promise is kept; and the cost is as defined."""
    fleet, space, legs = result.scenario["fleet"], result.market.space, result.legs
    speeds = np.reshape(fleet["speed"] if np.ndim(fleet["speed"]) else [0, fleet["speed"]], (-1, 2))
    knots = np.append(speeds[:, 0], 1e6)
    odometer = np.append(0, np.cumsum(np.diff(knots) * speeds[:, 1]))

    def places(table, prefix):
        return space.places(table[[prefix + name for name in space.columns]].to_numpy(dtype=float))

    def time_for(distance, start):
        return np.interp(np.interp(start, knots, odometer) + distance, odometer, knots) - start

    origins, goals = places(legs, "from_"), places(legs, "to_")
    driving = (legs["end_time"] - legs["stop_time"] - legs["start_time"]).to_numpy()
    # Where a car turns on a map, its degrees are interpolated, and so are centimetres out.
    near = {"rel": 1e-9, "abs": 0.5 if space.unit == "m" else 1e-7}
    assert legs["distance"].to_numpy() == pytest.approx(space.travel(origins, goals), **near)
    assert driving == pytest.approx(time_for(legs["distance"], legs["start_time"]), **near)
    everyone = passengers(result)
    direct = space.travel(places(everyone, ""), places(everyone, "to_"))
    is_served = everyone["pickup_time"].notna().to_numpy()
    assert np.array_equal(is_served, everyone["outcome"] == "matched")
    rides = everyone[is_served]
    for car, own in legs.groupby("driver"):
        assert np.array_equal(origins[own.index[1:]], goals[own.index[:-1]])
        assert (own["start_time"].to_numpy()[1:] >= own["end_time"].to_numpy()[:-1]).all()
        carried = rides[rides["served_by"] == car]
        reached = (own["end_time"] - own["stop_time"]).to_numpy()
        for event, prefix in (("pickup_time", ""), ("dropoff_time", "to_")):
            is_then = np.isclose(carried[event].to_numpy()[:, None], reached, rtol=1e-12)
            is_there = (places(carried, prefix)[:, None] == goals[own.index]).all(axis=2)
            assert (is_then & is_there).any(axis=1).all()
        moving = own[own["distance"] > 1e-9]
        midway = (moving["start_time"] + driving[moving.index] / 2).to_numpy()[:, None]
        on, off, seats = carried[["pickup_time", "dropoff_time", "seats"]].to_numpy(dtype=float).T
        assert list(((on < midway) & (midway < off)) @ seats) == list(moving["load"])
    assert legs["load"].max() <= fleet.get("seats", 1)

    latest = rides["time"] + fleet.get("max_pickup_wait", np.inf)
    assert (rides["pickup_time"] <= latest + 1e-7).all()
    if "max_detour" in fleet:
        allowed = (1 + fleet["max_detour"]) * time_for(direct[is_served], rides["time"])
        assert (rides["dropoff_time"] <= latest + allowed + 1e-7).all()
    lost_time = rides["dropoff_time"] - rides["time"]
    lost_time -= time_for(direct[is_served], rides["pickup_time"])
    cost = lost_time.sum() + everyone["wait"][~is_served].sum()
    cost += result.market.distance_cost * (legs["distance"].sum() + direct[~is_served].sum())
    cost += (result.market.penalties[-1] or 0) * (~is_served).sum()
    assert result.total_cost == pytest.approx(cost)
    assert result.requests["cost"].sum() == pytest.approx(cost)
