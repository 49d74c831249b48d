"""A fleet's pictures: waits until pickup, idle drivers apart, loads and routes."""

import numpy as np
import pytest
from drawn_runs import CORNERS, axes, fleet_round_the_block, part, ride_round_the_block, small_fleet

from marketsim._base.errors import InputError
from marketsim._reports.drawing import cars, charts, crowds, fleets, maps
from marketsim._reports.drawing.sheet import Sheet


@pytest.fixture(scope="module", params=[1, 3], ids=["one-seat", "pooled"])
def fleet(request):
    return small_fleet(seats=request.param)


def test_a_passenger_waits_until_pickup_in_every_picture():
    run = fleet_round_the_block()
    ax = maps.plot_map(run, axes())
    assert part(ax, "passengers").get_array().tolist() == [95]
    assert ax.child_axes[0].get_ylabel() == "wait until pickup (s)"
    assert charts.plot_waits(run, axes()).collections[0].get_offsets().tolist() == [[0, 95]]
    times, lengths = charts.plot_queue(run, axes()).lines[0].get_data()
    assert lengths[:-1] @ np.diff(times) == 95
    assert run.requests["wait"].tolist() == [5, 0]


def test_idle_drivers_do_not_stretch_the_passengers_scales():
    run = fleet_round_the_block()
    run.requests.loc[1, ["time", "wait"]] = -4995, 5000
    ax = maps.plot_map(run, axes())
    assert (part(ax, "passengers").norm.vmax, part(ax, "drivers").norm.vmax) == (95, 5000)
    passengers, drivers = charts.plot_waits(run, axes()).figure.axes
    assert passengers.get_ylim()[1] < 110 < 5000 <= drivers.get_ylim()[1]


def test_a_cars_movements_leave_no_gap_in_time_or_place(fleet):
    for _, own in cars.movements(fleet).groupby("driver"):
        ends, starts = own[["end_time", "to_x", "to_y"]], own[["start_time", "from_x", "from_y"]]
        assert ends[:-1].to_numpy() == pytest.approx(starts[1:].to_numpy())


def test_the_occupancys_loaded_area_is_the_time_that_passengers_rode(fleet):
    ax = fleets.plot_occupancy(fleet, axes())
    layers = [patch.get_data() for patch in ax.patches[-3::-1]]
    areas = [(top - bottom) @ np.diff(edges) for top, edges, bottom in layers]
    ridden = (fleet.requests["dropoff_time"] - fleet.requests["pickup_time"]).sum()
    assert len(areas) == fleet.details["seats"]
    assert np.arange(1, len(areas) + 1) @ areas == pytest.approx(ridden)
    assert part(ax, "idle").get_data().values.max() == pytest.approx(10)


def test_a_route_follows_the_streets_and_widens_with_the_load():
    run = fleet_round_the_block()
    route = part(fleets.plot_route(run, axes()), "route")
    fetching, carrying = (np.unique(line.round(), axis=0) for line in route.get_segments())
    corners = Sheet(run).project(CORNERS).round()
    assert fetching.tolist() == np.unique(corners, axis=0).tolist()
    assert carrying.tolist() == np.unique(corners[:2], axis=0).tolist()
    assert np.diff(route.get_linewidths()) > 0
    with pytest.raises(InputError, match="No car 7"):
        fleets.plot_route(run, car=7)


@pytest.mark.parametrize("plot", [fleets.plot_route, fleets.plot_occupancy])
def test_a_run_without_a_fleet_has_no_cars_to_draw(plot):
    with pytest.raises(InputError, match="no fleet"):
        plot(ride_round_the_block())


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_a_fleet_that_never_drove_can_be_drawn():
    run = fleet_round_the_block()
    run.legs = run.legs.iloc[:0]
    for plot in (fleets.plot_route, fleets.plot_occupancy, maps.plot_map, crowds.plot_flows):
        assert plot(run, axes()).get_title().startswith("nearest")
