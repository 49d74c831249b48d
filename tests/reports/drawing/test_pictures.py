"""Maps and charts show what happened in the run."""

import itertools
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
import shapely
from drawn_runs import CORNERS, axes, block, part, play, ride_round_the_block
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from pyproj import Geod

from marketsim._base.errors import InputError
from marketsim._reports.drawing import charts, maps, pictures
from marketsim.spaces import Euclidean, Geographic, Line, Tree


def texts(ax):
    return "\n".join(text.get_text() for text in ax.texts)


def rides(lon, lat, space=None):
    count = len(lon)
    columns = {"time": np.arange(count), "side": np.resize([1, -1], count), "lon": lon, "lat": lat}
    return play(space or Geographic(), columns)


def ratings(count, **rules):
    rng = np.random.default_rng(1)
    columns = {"time": rng.exponential(1, count).cumsum(), "x": rng.normal(1500, 300, count)}
    return play(Line(), columns, **rules)


@pytest.mark.parametrize(
    ("lon", "lat"),
    [
        ([-74.0, -73.95, -74.0, -74.0], [40.7, 40.7, 40.7, 40.76]),
        ([18.9, 19.0, 18.9, 18.9], [69.6, 69.6, 69.6, 69.65]),
        ([179.98, -179.98, 179.98, 179.98], [-16.8, -16.8, -16.8, -16.75]),
    ],
    ids=["new-york", "arctic", "date-line"],
)
def test_the_scale_bar_measures_true_metres_east_and_north(lon, lat):
    ax = maps.plot_map(rides(lon, lat), axes())
    ax.apply_aspect()

    def pixels(line):
        return np.linalg.norm(np.diff(ax.transData.transform(line), axis=0))

    number, unit = ax.texts[0].get_text().split()
    bar_metres = float(number) * {"km": 1000, "m": 1}[unit]
    metres_a_pixel = bar_metres / pixels(part(ax, "scale-bar").get_xydata())
    drawn = [pixels(line) * metres_a_pixel for line in part(ax, "matches").get_segments()]
    true = Geod(ellps="WGS84").inv(lon[::2], lat[::2], lon[1::2], lat[1::2])[2]
    assert drawn == pytest.approx(true, rel=1e-3)


def test_a_map_colours_the_served_by_wait_and_marks_the_unserved():
    columns = {"time": [0, 50, 57], "side": [-1, -1, 1], "x": [1, 2, 3], "y": [4, 5, 6]}
    run = play(Euclidean(), columns, patience=10, penalty=100)
    ax = maps.plot_map(run, axes(), max_wait=60)
    assert part(ax, "unserved passengers").get_offsets().tolist() == [[1, 4]]
    assert part(ax, "drivers").get_offsets().tolist() == [[3, 6]]
    assert part(ax, "passengers").get_array().tolist() == [7]
    assert part(ax, "passengers").get_clim() == (0, 60)
    assert ax.get_title() == "nearest: 1 match, 1 passenger unserved"
    assert "unserved passenger" in [text.get_text() for text in ax.get_legend().get_texts()]
    bare = maps.plot_map(run, axes(), legend=False)
    assert bare.get_legend() is None
    assert not bare.child_axes


def test_far_outliers_are_counted_and_left_beyond_the_frame():
    lon, lat = np.random.default_rng(0).uniform(0, 0.02, (2, 200))
    lon[:4] = 0.5
    ax = maps.plot_map(rides(lon, lat), axes())
    assert np.ptp(ax.get_xlim()) < 3000
    assert "4 requests beyond the frame" in texts(ax)


def test_a_second_town_is_no_outlier():
    lon, lat = np.random.default_rng(0).uniform(0, 0.02, (2, 200))
    lon[:30] += 0.5
    ax = maps.plot_map(rides(lon, lat), axes())
    assert np.ptp(ax.get_xlim()) > 55_000


def test_a_lake_in_the_boundary_has_the_colour_of_the_sea():
    shell, lake = shapely.box(0, 0, 1, 1).exterior, shapely.box(0.4, 0.4, 0.6, 0.6).exterior
    ax = maps.plot_map(rides([], [], Geographic(shapely.Polygon(shell, [lake]))), axes())
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    image = np.asarray(canvas.buffer_rgba())[::-1]
    spots = ax.transAxes.transform([(0.02, 0.5), (0.2, 0.5), (0.5, 0.5)]).astype(int)
    sea, land, middle = (tuple(image[y, x]) for x, y in spots)
    assert sea == middle != land


def test_a_street_map_draws_the_route_driven_and_the_credit():
    ax = maps.plot_map(ride_round_the_block(), axes())
    steps = part(ax, "routes").get_segments()
    assert len(steps) == 3
    around = Geod(ellps="WGS84").line_length(*CORNERS[[1, 2, 3, 0]].T)
    assert sum(np.linalg.norm(end - start) for start, end in steps) == pytest.approx(around, 1e-3)
    assert block().credit in texts(ax)


def test_a_long_run_is_sampled_in_whole_matches_and_says_so(monkeypatch):
    monkeypatch.setattr(maps, "_MOST_DRAWN", 100)
    ax = maps.plot_map(rides(*np.random.default_rng(0).uniform(0, 0.02, (2, 1000))), axes())
    pairs = len(part(ax, "matches").get_segments())
    assert 25 < pairs == len(part(ax, "drivers").get_offsets()) < 100
    assert f"A random {2 * pairs} of 1,000 requests" in texts(ax)


def test_the_wrong_plot_names_the_right_one():
    with pytest.raises(InputError, match="plot_timeline"):
        maps.plot_map(ratings(2))
    with pytest.raises(InputError, match="plot_map"):
        charts.plot_timeline(ride_round_the_block())


def test_a_timeline_joins_each_wait_to_its_match():
    ax = charts.plot_timeline(play(Line(), {"time": [1, 4], "x": [1500, 1600]}), axes())
    waits = [line.tolist() for line in part(ax, "waits").get_segments()]
    assert waits == [[[1, 1500], [4, 1500]], [[4, 1600], [4, 1600]]]
    assert [line.tolist() for line in part(ax, "matches").get_segments()] == [
        [[4, 1500], [4, 1600]]
    ]


def test_waits_at_one_point_do_not_cover_each_other():
    run = play(Tree([-1, 0], [0, 1]), {"time": [0, 1, 2], "point": [1, 1, 1]}, group_size=3)
    lines = part(charts.plot_timeline(run, axes()), "waits").get_segments()
    levels = {line[0, 1] for line in lines}
    assert len(levels) == 3
    assert {round(level) for level in levels} == {1}


@pytest.mark.parametrize("group_size", [2, 60])
def test_a_timeline_of_a_long_run_shows_a_legible_stretch_or_the_one_asked_for(group_size):
    run = ratings(3000, group_size=group_size)
    ax = charts.plot_timeline(run, axes())
    assert 3 * group_size < len(part(ax, "waits").get_segments()) < 400
    assert "of 3,000" in ax.get_title()
    assert charts.plot_timeline(run, axes(), start=100, end=200).get_xlim() == (99, 201)
    with pytest.raises(InputError, match="after start"):
        charts.plot_timeline(run, start=5, end=5)


def test_a_long_queue_is_counted_and_does_not_hide_the_matches():
    run = play(Line(), {"time": np.arange(200), "x": np.arange(200)}, group_size=100)
    ax = charts.plot_timeline(run, axes(), start=90, end=180)
    assert len(part(ax, "waits").get_segments()) == 100
    assert "without 81 who wait on" in ax.get_title()


def test_the_area_under_the_queue_is_the_total_wait():
    long_run, short_run = ratings(3000, group_size=5), ratings(20, group_size=5)
    middles, means = charts.plot_queue(long_run, axes()).lines[0].get_data()
    assert means.sum() * (middles[1] - middles[0]) == pytest.approx(long_run.waiting_cost)
    times, lengths = charts.plot_queue(short_run, axes()).lines[0].get_data()
    assert lengths[:-1] @ np.diff(times) == pytest.approx(short_run.waiting_cost)


def test_waits_are_drawn_by_side():
    count = 1000
    time = np.repeat(np.arange(count) * 10.0, 2) + np.resize([0, 3], 2 * count)
    run = play(Line(), {"time": time, "side": np.resize([-1, 1], 2 * count), "x": 0})
    lines = {line.get_label(): line for line in charts.plot_waits(run, axes()).lines}
    assert set(lines["passengers, median"].get_ydata()) == {3}
    assert set(lines["drivers, median"].get_ydata()) == {0}


def test_unix_times_are_labelled_from_the_first_arrival():
    ax = charts.plot_queue(play(Line(), {"time": [1.7e9, 1.7e9 + 600], "x": 0}), axes())
    assert ax.get_xlabel() == "time (min after the first arrival)"
    assert ax.xaxis.get_major_formatter()(1.7e9 + 120) == "2"


def test_every_gap_is_in_a_bar():
    ax = charts.plot_gaps(ratings(100), [*range(99), 1e6], axes())
    assert [sum(bars.datavalues) for bars in ax.containers] == pytest.approx([1, 1])
    assert ax.get_legend().get_texts()[0].get_text() == "really made: 100, median 49.5"
    with pytest.raises(InputError, match="real_gaps"):
        charts.plot_gaps(ratings(2), [np.nan], axes())


SPACES = [Line(), Tree([-1, 0], [0, 1]), Euclidean(3), Geographic(), block()]


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    ("space", "count"),
    [*itertools.product(SPACES, [0, 1]), (Line(), 3), (block(), 3)],
    ids=lambda value: getattr(value, "kind", value),
)
def test_runs_without_matches_give_pictures(space, count, tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "_DOTS_AN_INCH", 30)
    place = {"x": 1.0, "y": 1.0, "z": 1.0, "point": 1, "lon": 24.94, "lat": 60.17}
    run = play(space, {"time": np.arange(count), "side": -1} | place)
    paths = pictures.save_pictures(run, tmp_path / "new")
    first = "timeline.png" if space.kind in ("line", "tree") else "map.png"
    assert [path.name for path in paths] == [first, "waits.png", "queue.png"]
    assert sorted(paths) == sorted((tmp_path / "new").iterdir())
    for path in paths:
        with Image.open(path) as image:
            assert np.ptp(np.asarray(image.convert("L"))) > 50
            assert max(image.size) < 400


def test_dollars_in_names_are_not_mathematics(tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "_DOTS_AN_INCH", 30)
    name = r"$\oops{$"
    run = play(Euclidean(weights={name: 1, "ping": 4}), {"time": [0, 1], name: [0, 8], "ping": 1})
    run.strategy, before = name, matplotlib.rcParams.copy()
    pictures.save_pictures(run, tmp_path)
    assert dict.__eq__(matplotlib.rcParams, before)
    ax = maps.plot_map(run, axes())
    assert (ax.get_xlabel(), ax.get_aspect()) == (name, 4)


def test_pyplot_is_loaded_only_for_a_plot_without_axes(tmp_path):
    program = """
import sys, pandas, marketsim as ms
nobody = pandas.DataFrame({"time": [], "x": []})
result = ms.simulate(ms.Market(ms.spaces.Line()), nobody, "nearest")
assert "matplotlib" not in sys.modules
from marketsim._reports.drawing import charts
from marketsim._reports.drawing import pictures
pictures._DOTS_AN_INCH = 30
pictures.save_pictures(result, ".")
assert "matplotlib.pyplot" not in sys.modules
from matplotlib import pyplot
pyplot.switch_backend("agg")
assert charts.plot_queue(result).figure is pyplot.gcf()
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


def test_a_short_match_joins_only_its_members_and_a_replaced_ticket_is_not_unserved():
    columns = {"time": [0, 1, 2, 3], "x": [5, 1, 3, 9], "y": 0, "player": ["a", "a", "b", "c"]}
    rules = {"group_size": 4, "min_group_size": 2, "penalty": 1000, "max_gap": 4}
    line, plane = (play(space, columns, **rules) for space in (Line(), Euclidean()))
    assert line.requests["outcome"].tolist()[:3] == ["replaced", "matched", "matched"]
    ax = charts.plot_timeline(line, axes())
    assert [bar[:, 1].tolist() for bar in part(ax, "matches").get_segments()] == [[1, 3]]
    assert part(ax, "replaced").get_offsets().tolist() == [[1, 5]]
    ax = maps.plot_map(plane, axes())
    assert [spoke[:, 0].tolist() for spoke in part(ax, "matches").get_segments()] == [
        [1, 2],
        [3, 2],
    ]
    assert part(ax, "unserved requests").get_offsets().tolist() == [[9, 0]]
    assert ax.get_title().endswith("1 match, 1 request unserved")
