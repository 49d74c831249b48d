"""Runs the manual's examples.

The blocks of a page share a folder and a namespace. A `python` block is executed, and so are the
`marketsim` lines of a `console` block. A `text` block right after either is what it must print,
where `...` stands for anything. A block whose first line is a comment with a file's name is saved.
"""

import doctest
import inspect
import re
import shlex
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import marketsim as ms
from marketsim._cli import main
from marketsim._cli.commands import app
from marketsim._scenarios import schema

PROJECT = Path(__file__).parents[1]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n?```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)


def run_commands(block, monkeypatch, capsys):
    for line in block.replace("\\\n", "").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["marketsim"]:
            arguments, target = (words[:-2], words[-1]) if words[-2] == ">" else (words, None)
            monkeypatch.setattr(sys, "argv", arguments)
            with pytest.raises(SystemExit, match=r"^0$"):
                main()
            if target:
                Path(target).write_text(capsys.readouterr().out, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    for module in ("drawing", "studies"):  # Nobody looks at these pictures.
        monkeypatch.setattr(f"marketsim._reports.{module}.pictures._DOTS_AN_INCH", 40)
    plt.switch_backend("agg")
    namespace = {"__name__": "manual"}
    for language, block, expected in BLOCK.findall(page.read_text(encoding="utf-8")):
        capsys.readouterr()
        if named := re.match(r"(?:#|//) (\w+\.(?:py|toml|json))\n", block):
            Path(named[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, namespace)
        elif language == "console":
            run_commands(block, monkeypatch, capsys)
        if expected and language in ("python", "console"):
            printed, options = (
                capsys.readouterr().out,
                doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
            )
            assert doctest.OutputChecker().check_output(expected, printed, options), printed
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_has_every_public_name_and_command():
    page = (PROJECT / "docs/reference.md").read_text(encoding="utf-8")
    public = [getattr(ms, name) for name in ms.__all__ if name != "__version__"]
    public += [getattr(ms.spaces, name) for name in ms.spaces.__all__]
    assert all(map(inspect.getdoc, public))
    names = [*ms.__all__, *ms.spaces.__all__]
    names += [name for cls in (ms.Result, ms.Study, ms.Scenario, ms.Strategy) for name in dir(cls)]
    names += [command.name or command.callback.__name__ for command in app.registered_commands]
    assert [name for name in names if name[0] != "_" and not re.search(rf"\b{name}\b", page)] == []


def test_the_pages_on_scenarios_and_fleets_have_every_key():
    page = "".join((PROJECT / f"docs/{n}.md").read_text("utf-8") for n in ("scenarios", "fleets"))
    sections = schema.ScenarioKeys, schema.StreamKeys, schema.FleetKeys, schema.RequeueKeys
    keys = [key for section in sections for key in section.model_fields]
    assert [key for key in keys if not re.search(rf"`\[?{key}\b", page)] == []
