"""The manual's pictures, gallery and notebook. `make docs` checks its pages and their links."""

import re
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat

import marketsim as ms

PROJECT = Path(__file__).parents[1]
DOCS = PROJECT / "docs"


def test_the_notebook_runs_and_its_words_are_true(tmp_path, monkeypatch):
    notebook = nbformat.read(DOCS / "tour.ipynb", as_version=4)
    nbformat.validate(notebook)
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = {}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    plt.close("all")
    nearest = names["study"].table.loc["nearest"]
    assert nearest["connection_cost"] > nearest["waiting_cost"]
    assert names["study"].table["waiting_cost"].idxmin() == "nearest"
    assert "<table" in names["result"]._repr_html_()
    assert "<title>manhattan-rush" in (tmp_path / "city.html").read_text(encoding="utf-8")


def test_the_gallery_describes_every_named_scenario():
    page = (DOCS / "gallery.md").read_text(encoding="utf-8")
    shown = dict(re.findall(r"/([\w-]+)\.toml\)<br>(.*?) \|", page))
    files = {name: PROJECT / "scenarios" / f"{name}.toml" for name in ms.scenarios()}
    assert shown == {
        name: tomllib.loads(file.read_text(encoding="utf-8"))["description"]
        for name, file in files.items()
    }, "Run scripts/draw_pictures.py docs/gallery.md"


def test_every_picture_is_small_and_on_a_page():
    pages = [PROJECT / "README.md", *DOCS.rglob("*.md")]
    used = {
        (page.parent / name).resolve()
        for page in pages
        for name in re.findall(r'(?:\]\(|src=")([^)"]+\.png)', page.read_text(encoding="utf-8"))
    }
    pictures = {*DOCS.rglob("*.png"), *PROJECT.glob("outputs/readme/*.png")}
    assert {picture.resolve() for picture in pictures} == used
    assert [picture for picture in pictures if picture.stat().st_size > 200_000] == []
