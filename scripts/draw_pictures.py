"""Draw the manual's pictures from real runs.

python scripts/draw_pictures.py [PAGE ...]   # all pages, if none is named

A page asks for a picture with a comment before the image: `<!-- picture: EXPRESSION -->`. The
page's blocks are run in order, and the expression gives axes, a figure or the path of a PNG. It may
call `in_report` and `in_explorer`. The gallery is written anew from the named scenarios.
"""

import contextlib
import html
import io
import re
import shlex
import shutil
import sys
import tempfile
from base64 import b64decode
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import marketsim as ms
from marketsim._base.files import whole_file
from marketsim._cli import main as command_line
from marketsim._reports.drawing.animation import in_one_palette
from marketsim._reports.drawing.links import has_map

PROJECT = Path(__file__).resolve().parent.parent
GALLERY = PROJECT / "docs" / "gallery.md"
STEP = re.compile(
    r"^```(?P<language>\w+)\n(?P<block>.*?)^```$"
    r"|^<!-- picture: (?P<expression>.*?) -->\n[^\n]*?[(\"](?P<image>[\w./-]+\.png)",
    re.MULTILINE | re.DOTALL,
)
DOTS_AN_INCH, SMALL_DOTS_AN_INCH = 120, 90
LEGIBLE = 800
"""The requests of a benchmark that the gallery draws."""
SECTIONS = {
    "Cities": lambda name, market: market.space.kind in ("geographic", "streets"),
    "Hard instances": lambda name, market: name.startswith("hard-"),
    "Game queues and benchmarks": lambda name, market: True,
}


def in_report(folder: str, words: str) -> io.BytesIO:
    """The first picture in a study's report whose description has these words."""
    page = Path(folder, "report.html").read_text(encoding="utf-8")
    images = {
        html.unescape(re.findall('alt="([^"]*)"', tag)[0]): re.findall('base64,([^"]*)"', tag)[0]
        for tag in re.findall("<img [^>]*>", page)
    }
    for description, image in images.items():
        if words.lower() in description.lower():
            return io.BytesIO(b64decode(image))
    raise SystemExit(f"No picture in {folder} is called '{words}'. There are: {list(images)}")


def in_explorer(path: str) -> io.BytesIO:
    """A screenshot of an explorer, closed in, with a full car or a request picked out."""
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 1100, "height": 680}, offline=True)
        page.goto(Path(path).resolve().as_uri())
        page.locator("#clock:not(:empty)").wait_for()
        page.evaluate("""() => {
            const panel = explorer.panels.at(-1);
            panel.zoom(0.45);
            const riders = ({ car }) => panel.run.ridersOf(car, panel.now).length;
            const cars = panel.cars.filter(({ x, y }) => panel.isInView(x, y));
            const [fullest] = cars.sort((a, b) => riders(b) - riders(a));
            panel.held = fullest ? { car: fullest.car } : { request: panel.waiting[0] };
        }""")
        page.wait_for_timeout(1500)
        return io.BytesIO(page.screenshot())


def save(picture, path: Path, dots_an_inch: float = DOTS_AN_INCH) -> None:
    """As a PNG with a palette, which is a third of the size."""
    if hasattr(picture, "figure"):
        figure, picture = picture.figure, io.BytesIO()
        figure.savefig(picture, dpi=dots_an_inch, bbox_inches="tight", facecolor="white")
        plt.close("all")
    image = Image.open(picture).convert("RGB")
    image.thumbnail((1100, 1100), Image.Resampling.LANCZOS)
    (image,) = in_one_palette([np.array(image.convert("RGBA"))])
    with whole_file(path.resolve()) as draft:
        image.save(draft, optimize=True)
    print(f"{path.resolve().relative_to(PROJECT)}: {path.stat().st_size:,} B", file=sys.stderr)


def run_block(language: str, block: str, namespace: dict) -> None:
    if named := re.match(r"# (\w+\.\w+)\n", block):
        Path(named[1]).write_text(block, encoding="utf-8")
    elif language == "python":
        exec(block, namespace)
    for line in block.replace("\\\n", "").splitlines() if language == "console" else ():
        words = shlex.split(line, comments=True)
        if words[:1] == ["marketsim"]:
            sys.argv, target = (words[:-2], words[-1]) if words[-2] == ">" else (words, None)
            with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
                command_line()
            if target:
                Path(target).write_text(text.getvalue(), encoding="utf-8")


def draw_page(page: Path) -> None:
    steps = list(STEP.finditer(page.read_text(encoding="utf-8")))
    while steps and not steps[-1]["image"]:
        steps.pop()
    namespace = {"__name__": "manual", "ms": ms, "plt": plt}
    namespace |= {"in_report": in_report, "in_explorer": in_explorer}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        sys.path.append(folder)
        for step in steps:
            if step["image"]:
                save(eval(step["expression"], namespace), page.parent / step["image"])
            else:
                run_block(step["language"], step["block"], namespace)


def portrait(result: ms.Result):
    """The picture that says most about a run."""
    is_on_earth = "lon" in result.market.space.columns
    size = (5.4, 6.4) if is_on_earth else (6.4, 4.8) if has_map(result) else (6.4, 3.8)
    ax = plt.figure(figsize=size, layout="constrained").add_subplot()
    if result.legs is not None and result.legs["load"].max() > 1:
        return result.plot_route(ax) if is_on_earth else result.plot_occupancy(ax)
    return result.plot_map(ax) if has_map(result) else result.plot_timeline(ax)


def draw_gallery() -> None:
    rows = {section: [] for section in SECTIONS}
    for name in ms.scenarios():
        scenario = ms.Scenario.load(name)
        is_benchmark = scenario.keys.get("requests", 0) > LEGIBLE and "pool" not in name
        result = ms.run(scenario, overrides={"requests": LEGIBLE} if is_benchmark else None)
        ax = portrait(result)
        save(ax, GALLERY.parent / "pictures" / "gallery" / f"{name}.png", SMALL_DOTS_AN_INCH)
        section = next(title for title, holds in SECTIONS.items() if holds(name, result.market))
        about = f"[`{name}`](../scenarios/{name}.toml)<br>{result.scenario['description']}"
        rows[section].append(f"| {about} | ![A run of {name}](pictures/gallery/{name}.png) |\n")
    opening = GALLERY.read_text(encoding="utf-8").partition("\n## ")[0]
    heading = "| Scenario | One run |\n|---|---|\n"
    order = sorted(rows, key="Hard instances".__eq__)
    tables = [f"\n## {section}\n\n{heading}{''.join(rows[section])}" for section in order]
    with whole_file(GALLERY) as draft:
        draft.write_text(opening + "".join(tables), encoding="utf-8")


def main() -> None:
    plt.switch_backend("agg")
    named = [Path(name).resolve() for name in sys.argv[1:]]
    for page in named or [PROJECT / "README.md", *sorted(PROJECT.glob("docs/**/*.md"))]:
        draw_gallery() if page == GALLERY else draw_page(page)


if __name__ == "__main__":
    main()
