"""An animation shows who waits, and where the cars are, at each instant."""

import numpy as np
import pytest
from drawn_runs import CORNERS, fleet_round_the_block, play, ride_round_the_block
from PIL import Image

from marketsim._base.errors import InputError
from marketsim._reports.drawing import animation
from marketsim._reports.drawing.scene import Scene
from marketsim._reports.drawing.sheet import Sheet
from marketsim.spaces import Geographic, Line


@pytest.fixture(autouse=True)
def few_frames(monkeypatch):
    monkeypatch.setattr(animation, "_FRAMES", 12)


def spots(scene, now, name):
    (actor,) = [actor for actor in scene.show(now) if actor.get_gid() == name]
    return np.asarray(actor.get_offsets())


def test_requests_rise_as_they_wait_and_leave_when_matched():
    scene = Scene(play(Line(), {"time": [1, 5], "x": [1500, 1600]}), 0, 6, fade=1)
    waiting = [spots(scene, now, "request waiting").tolist() for now in (0, 1, 4, 5)]
    assert waiting == [[], [[1500, 0]], [[1500, 3]], []]


def test_a_car_follows_the_streets():
    run = fleet_round_the_block()
    scene, corners = Scene(run, 0, 110, fade=1), Sheet(run).project(CORNERS)
    for now, expected in ((5, corners[1]), (35, corners[2]), (50, corners[2:].mean(axis=0))):
        assert spots(scene, now, "driving empty")[0] == pytest.approx(expected, abs=3)
    (ahead,) = next(a for a in scene.show(50) if a.get_gid() == "routes").get_segments()
    assert ahead[[1, -1]] == pytest.approx(corners[[3, 0]])
    names = ("passenger waiting", "driving empty", "on a trip")
    counts = [[len(spots(scene, now, name)) for name in names] for now in (94, 95)]
    assert counts == [[1, 1, 0], [0, 0, 1]]


def test_the_gif_moves_and_keeps_its_background_white(tmp_path):
    run = play(Line(), {"time": [0, 10], "x": [1500, 1600]})
    with Image.open(animation.save_animation(run, tmp_path / "run.gif")) as film:
        first = np.asarray(film.convert("RGB"))
        film.seek(6)
        below_clock = slice(50, None)
        assert (first != np.asarray(film.convert("RGB")))[below_clock].any()
        assert (film.n_frames, first[0, 0].tolist()) == (12, [255, 255, 255])


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("count", [0, 1])
@pytest.mark.parametrize("space", [Line(), Geographic()], ids=lambda space: space.kind)
def test_runs_without_matches_give_a_gif(space, count, tmp_path):
    run = play(space, {"time": np.arange(count), "x": 0, "lon": 0, "lat": 0})
    with Image.open(animation.save_animation(run, tmp_path / "run.gif")) as film:
        assert film.format == "GIF"


def test_other_formats_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.gif"):
        animation.save_animation(ride_round_the_block(), tmp_path / "run.mp4")
