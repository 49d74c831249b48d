"""A run as a GIF."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.typing import NDArray
from PIL import Image
from scipy.spatial import KDTree

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._base.files import whole_file
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import times
from marketsim._reports.drawing.scene import Scene

_FRAMES = 100
_MILLISECONDS_A_FRAME = 80
_FRAMES_A_WAIT = 12
_FRAMES_A_LEG = 25
_FRAMES_TO_FADE = 5
_COMMON_COLOURS, _RARE_COLOURS = 64, 128

_Pixels = NDArray[np.uint8]


def save_animation(
    run: Run, path: str | Path, *, start: float | None = None, end: float | None = None
) -> Path:
    """Write a GIF of the run, and return its path.

    Of a run too long for the eye to follow a wait or a drive, it shows a stretch in the middle, or
    the one from `start` to `end`.
    """
    target = Path(path)
    if target.suffix.lower() != ".gif":
        raise InputError(f"Cannot write an animation to {target}: end its name in .gif.")
    start, end = times.window(run, start, end, _watchable_length(run))
    scene = Scene(run, start, end, fade=(end - start) * _FRAMES_TO_FADE / _FRAMES)
    with whole_file(target) as draft:
        first, *rest = in_one_palette(_film(scene, np.linspace(start, end, _FRAMES)))
        timing = {"duration": _MILLISECONDS_A_FRAME, "loop": 0}
        first.save(draft, "GIF", save_all=True, append_images=rest, optimize=False, **timing)
    return target


def _watchable_length(run: Run) -> float:
    """The time that the frames can cover while a usual wait, or drive, lasts several of them."""
    first, last = times.span(run)
    step = run.requests["wait"].mean() / _FRAMES_A_WAIT
    if run.legs is not None and len(run.legs):
        step = (run.legs["end_time"] - run.legs["start_time"]).mean() / _FRAMES_A_LEG
    if not step > 0:
        step = (last - first) / max(len(run.requests), 1)
    return float(min(last - first, step * _FRAMES))


def _film(scene: Scene, instants: Floats) -> list[_Pixels]:
    """A frame for each instant. What stands still is drawn only once."""
    canvas: Any = FigureCanvasAgg(scene.figure)
    canvas.draw()
    backdrop, frames = canvas.copy_from_bbox(scene.figure.bbox), []
    for now in instants:
        canvas.restore_region(backdrop)
        for actor in scene.show(now):
            scene.figure.draw_artist(actor)
        frames.append(np.array(canvas.buffer_rgba()))
    return frames


def in_one_palette(frames: list[_Pixels]) -> list[Image.Image]:
    """Frames that each chose their own colours would flicker, and pack less well.

    Pillow's own mapping to a palette is approximate, and visibly tints a pale background.
    """
    codes = [frame.view("<u4")[..., 0] & 0xFFFFFF for frame in frames]
    seen = np.zeros(2**24, dtype=bool)
    for code in codes:
        seen[code] = True
    sampled, counts = np.unique(codes[::25], return_counts=True)
    colours = _red_green_blue(np.flatnonzero(seen))
    spread = Image.fromarray(colours[None]).quantize(_RARE_COLOURS, Image.Quantize.MAXCOVERAGE)
    commonest = _red_green_blue(sampled[counts.argsort()[-_COMMON_COLOURS:]])
    palette = np.unique(np.vstack([commonest, np.asarray(spread.convert("RGB"))[0]]), axis=0)
    nearest = np.zeros(len(seen), dtype=np.uint8)
    nearest[seen] = KDTree(palette).query(colours)[1]
    images = [Image.fromarray(nearest[code]) for code in codes]
    for image in images:
        image.putpalette(palette.tobytes())
    return images


def _red_green_blue(codes: NDArray[np.integer]) -> _Pixels:
    return codes.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3].copy()
