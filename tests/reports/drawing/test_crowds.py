"""The maps by area and of flows count what the run's tables hold."""

import numpy as np
import pytest
import shapely
from drawn_runs import axes, part, play

from marketsim._base.errors import InputError
from marketsim._reports.drawing import crowds
from marketsim.spaces import Euclidean, Geographic


@pytest.mark.parametrize("weights", [{"x": 1, "y": 1}, {"x": 1, "y": 3}])
def test_each_hexagon_shows_the_mean_wait_of_the_requests_inside_it(weights):
    x, y, time = np.random.default_rng(0).random((3, 600))
    run = play(Euclidean(weights=weights), {"time": time, "x": x, "y": y})
    hexagons = part(crowds.plot_areas(run, axes()), "areas")
    shapes = [shapely.Polygon(path.vertices) for path in hexagons.get_paths()]
    inside = np.array([shapely.contains_xy(shape, x, y) for shape in shapes])
    assert (inside.sum(axis=0) == 1).all()
    means = [run.requests["wait"][own].mean() if own.sum() >= 5 else np.nan for own in inside]
    assert hexagons.get_array().filled(np.nan) == pytest.approx(means, nan_ok=True)
    counts = part(crowds.plot_areas(run, axes(), figure="requests"), "areas").get_array()
    assert counts.tolist() == inside.sum(axis=1).tolist()


def test_flows_point_from_drivers_to_passengers_and_are_counted():
    west, east = (0, 0), (10, 5)
    places = np.array([*[west, east] * 6, *[east, west] * 2, *[east, east] * 3])
    columns = {"time": np.arange(22), "side": np.resize([1, -1], 22)}
    ax = crowds.plot_flows(
        play(Euclidean(), columns | dict(zip("xy", places.T, strict=True))), axes()
    )
    largest = [child for child in ax.get_children() if child.get_gid() == "flow"][-1]
    assert np.array(largest._posA_posB).tolist() == [list(west), list(east)]
    assert part(ax, "within").get_offsets().tolist() == [list(east)]
    keys = [text.get_text() for text in ax.get_legend().get_texts()]
    assert keys == ["2", "6", "within an area, up to 3"]


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("count", [0, 1])
def test_a_run_without_matches_gives_bare_maps(count):
    run = play(Geographic(), {"time": np.arange(count), "lon": 0, "lat": 0})
    assert len(part(crowds.plot_areas(run, axes()), "areas").get_paths()) == count
    assert "0 of 0" in crowds.plot_flows(run, axes()).texts[-1].get_text()


def test_an_unknown_figure_is_named():
    with pytest.raises(InputError, match="mean_wait"):
        crowds.plot_areas(play(Euclidean(), {"time": [0], "x": 0, "y": 0}), figure="meanwait")
