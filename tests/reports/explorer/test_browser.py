"""The explorer, driven in headless Chromium, shows what the run's tables say."""

import os
import shutil

import numpy as np
import pytest
from drawn_runs import CORNERS, fleet_round_the_block, play
from playwright.sync_api import expect, sync_playwright

from marketsim._reports.drawing.sheet import Sheet
from marketsim._reports.explorer.page import explorer_page
from marketsim.spaces import Line

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--no-first-run"]
QUIET += ["--disable-component-update", "--disable-sync"]
MARKUP = '</script><img src=x onerror="document.title=1">'
MATHEMATICS = r"$$\oops{$$"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page, which must raise no error and ask for no other file."""
    faults, file = [], tmp_path / "explorer.html"
    page = browser.new_page(has_touch=True, offline=True)
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("console", lambda line: line.type in ("error", "warning") and faults.append(line.text))
    page.on("request", lambda asked: asked.url != file.as_uri() and faults.append(asked.url))

    def open_page(runs, width, title="A test"):
        file.write_text(explorer_page(runs, title), encoding="utf-8", newline="\n")
        page.set_viewport_size({"width": width, "height": 740})
        page.goto(file.as_uri())
        expect(page.locator("#clock")).not_to_be_empty(timeout=60_000)
        return page

    yield open_page
    page.close()
    assert faults == []


def settle(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def go_to(page, time):
    page.locator("#time").fill(str(time))
    settle(page)


def layer(page, name, panel=0):
    data = page.evaluate(f"explorer.panels[{panel}].layer('{name}').data")
    return {column: np.array(values) for column, values in data.items()}


def frame(page, panel=0):
    settle(page)
    return np.array(page.evaluate(f"explorer.panels[{panel}].ranges.map(r => [r.start, r.end])"))


def pixel(page, x, y, panel=0):
    box = page.locator(".plot").nth(panel).bounding_box()
    scales = f"explorer.panels[{panel}].view.frame"
    across, down = page.evaluate(f"[{scales}.x_scale.compute({x}), {scales}.y_scale.compute({y})]")
    return box["x"] + across, box["y"] + down


def test_a_car_drives_round_the_block_to_a_passenger_who_waits_for_it(visit):
    run = fleet_round_the_block()
    corners = Sheet(run).project(CORNERS)
    page = visit({"nearest": run}, 1000)
    # Two of its three equal streets lie behind it, though the straight line is along the fourth.
    go_to(page, 65)
    cars, waiting = layer(page, "cars"), layer(page, "waiting")
    assert [*cars["x"], *cars["y"]] == pytest.approx(corners[3], abs=8)
    assert [*waiting["x"], *waiting["y"]] == pytest.approx(corners[0], abs=1)
    expect(page.locator(".counts")).to_contain_text("1 passenger waiting · 0 riding in 1 car")

    page.mouse.move(*pixel(page, *corners[0]))
    expect(page.locator(".card")).to_contain_text("95 s")
    page.mouse.click(*pixel(page, *corners[3]))
    expect(page.locator(".card")).to_contain_text("Car 0: driving empty, 1 to pick up")
    go_to(page, 100)
    expect(page.locator(".card")).to_contain_text("Car 0: on a trip")
    assert len(layer(page, "waiting")["x"]) == 0

    before, (x, y) = frame(page), pixel(page, *corners.mean(axis=0))
    box = page.locator(".plot").bounding_box()
    metres = np.ptp(before, axis=1) / (box["width"], box["height"])
    assert metres[0] == pytest.approx(metres[1], rel=0.01)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 100, y, steps=3)
    page.mouse.up()
    assert before[0] - frame(page)[0] == pytest.approx([100 * metres[0]] * 2, rel=0.02)
    page.mouse.wheel(0, -200)
    settle(page)
    assert (np.ptp(frame(page), axis=1) < 0.9 * np.ptp(before, axis=1)).all()
    page.get_by_label("Reset the view").click()
    assert frame(page) == pytest.approx(before)

    page.get_by_label("Whole run").check()
    assert len(layer(page, "all")["x"]) == 1
    go_to(page, 0)
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#time")).not_to_have_value("0")
    page.get_by_role("button", name="Pause").click()
    settle(page)
    paused = page.locator("#time").input_value()
    settle(page)
    assert page.locator("#time").input_value() == paused


def test_two_queues_share_a_clock_on_a_phone_and_keep_text_as_text(visit):
    rng = np.random.default_rng(3)
    columns = {"time": rng.uniform(0, 100, 40), "x": rng.normal(1500, 300, 40).round()}
    columns[MATHEMATICS] = MARKUP
    runs = {
        MARKUP: play(Line(), columns, "batch:period=20"),
        "nearest": play(Line(), columns, "nearest"),
    }
    page = visit(runs, 360, title=MARKUP)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    for control in page.locator("#play, #time, #speed, .stage").all():
        box = control.bounding_box()
        assert box["x"] >= 0 and box["x"] + box["width"] <= 360

    for now in (15, 77, 35):
        go_to(page, now)
        for panel, run in enumerate(runs.values()):
            expected = run.requests.query("time <= @now < end_time")["x"]
            assert sorted(layer(page, "waiting", panel)["y"]) == sorted(expected)

    requests = runs[MARKUP].requests
    waiter = requests.query("time <= 35 < end_time").nlargest(1, "x").iloc[0]
    members = requests[requests["match"] == waiter["match"]]
    page.touchscreen.tap(*pixel(page, 35, waiter["x"]))
    card = page.locator(".card").first
    expect(card).to_contain_text(f"Match {waiter['match']} at {waiter['end_time']:.2f} s")
    shown = [row.split("\t") for row in card.locator("tr").all_inner_texts()]
    assert shown[0] == ["", "waited", "cost", "rating", MATHEMATICS, "arrived"]
    assert [row[::4] for row in shown[1:]] == [[f"request {i}", MARKUP[:40]] for i in members.index]
    figures = [[float(row[1].removesuffix(" s")), float(row[2])] for row in shown[1:]]
    assert figures == pytest.approx(members[["wait", "cost"]].to_numpy(), rel=0.01)
    assert page.title() == page.locator("h2").first.text_content() == MARKUP
    assert page.locator("img").count() == 0

    before = frame(page, 1)
    page.get_by_label("Zoom in").first.click()
    assert frame(page, 1) == pytest.approx(frame(page, 0))
    assert np.ptp(frame(page, 1)[0]) < np.ptp(before[0])
