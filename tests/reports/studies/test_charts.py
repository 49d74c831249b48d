"""A study's charts: one colour for a strategy, legible ticks, grids and named zones."""

import itertools

import pytest
from drawn_runs import axes, part
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import marketsim as ms
from marketsim._reports.studies import pictures, style

QUEUE = {
    "duration": 3000,
    "market": {"distance_cost": 10},
    "arrivals": {
        "players": {"rate": 0.05, "places": {"distribution": "normal", "mean": 18.964, "sd": 8.484}}
    },
}
QUICK = {"replications": 2, "jobs": 1, "optimum": False}


def test_a_strategy_has_one_colour_in_every_chart_and_no_other_has_it():
    study = ms.compare(ms.Scenario(QUEUE), ["nearest", "batch", "batch:period=90"], **QUICK)
    bars = study.plot_costs(axes()).patches[:3]
    colours = dict(zip(study.table.index, (to_hex(b.get_facecolor()) for b in bars), strict=True))
    assert len(set(colours.values())) == 3
    points = study.plot_frontier(axes()).collections[0]
    assert list(map(to_hex, points.get_facecolors())) == list(colours.values())
    ax = axes()
    next(pictures._group_charts(study)).plot_lines(ax)
    assert {line.get_label(): line.get_color() for line in ax.lines} == colours


@pytest.mark.parametrize(("count", "label"), [(5, "10–20"), (9, "18.96–27.45"), (48, "13:00")])
def test_named_ticks_do_not_collide(count, label):
    ax = Figure(style.PANEL_SIZE, layout="constrained").add_subplot()
    style.name_ticks(ax.xaxis, [label] * count)
    ax.figure.draw_without_rendering()
    for left, right in itertools.pairwise(ax.get_xticklabels()):
        a, b = left.get_window_extent(), right.get_window_extent()
        # Slanted labels need only lie a line apart.
        assert b.x1 - a.x1 > 20 if left.get_rotation() else b.x0 > a.x1


def test_a_grid_is_a_heat_map_with_the_passing_cells_framed():
    grid = {"rate": [0.05, 1, 20], "clock": ["min", "sum"]}
    study = ms.sweep(
        ms.Scenario(QUEUE), grid, strategies="widening", limit="mean_wait<=40", **QUICK
    )
    ax, table = study.plot_sweep("mean_wait", axes()), study.table.loc["widening"]
    rates = [float(label.get_text()) for label in ax.get_xticklabels()]
    clocks = [label.get_text() for label in ax.get_yticklabels()]
    expected = [[table["mean_wait"][rate, clock] for rate in rates] for clock in clocks]
    assert part(ax, "cells").get_array().tolist() == expected
    frames = [child for child in ax.get_children() if child.get_gid() == "meets the limits"]
    framed = {(rates[round(f.get_center()[0])], clocks[round(f.get_center()[1])]) for f in frames}
    assert framed == set(table.index[table["meets_limit"] == "yes"])
    assert 0 < len(framed) < 6


def test_zones_are_named_worst_first_and_mapped_in_their_own_shapes():
    study = ms.compare("manhattan-rush", ["nearest"], overrides={"duration": 900}, **QUICK)
    chart, ax = next(pictures._group_charts(study)), axes()
    waits = chart.rows["nearest"].set_index("group")["mean_wait"]
    chart.plot_dots(ax)
    assert ax.get_yticklabels()[0].get_text()[:20] == waits.idxmax()[:20]
    areas = chart.maps(study.zones).axes[0].collections[0]
    spot = study.zones[waits.idxmax()].point_on_surface().coords[0]
    holding = [path.contains_point(spot) for path in areas.get_paths()]
    assert areas.get_array()[holding].tolist() == [waits.max()]
