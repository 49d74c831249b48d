"""docs/strategies.md says what the catalogue and the hard instances' files say."""

import re

import pytest
from locations import PROJECT

import marketsim as ms
from marketsim._base.settings import setting_text
from marketsim._scenarios.instances import _INSTANCES
from marketsim._scenarios.keys import read_keys
from marketsim._strategies.catalogue import CATALOGUE
from marketsim._strategies.lookup import parameters_of

PAGE = (PROJECT / "docs" / "strategies.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| \[`(.+?)`\]\((.+?)\) \| (.+?) \| (.+?) \|$", PAGE, re.MULTILINE)
SECTIONS = dict(re.findall(r"^### `(.+?)`\n(.*?)(?=^##)", PAGE, re.MULTILINE | re.DOTALL))


def test_the_table_is_the_catalogue():
    expected = {name: (entry.rule, entry.markets) for name, entry in CATALOGUE.items()}
    assert {name: (rule, markets) for name, _, rule, markets in ROWS} == expected
    assert set(SECTIONS) == {name for name, link, _, _ in ROWS if link == f"#{name}"}
    assert set(SECTIONS) == set(CATALOGUE) - {"adaptive"}


@pytest.mark.parametrize("name", SECTIONS)
def test_each_section_gives_the_defaults_the_guarantee_and_the_source(name):
    entry, defaults = CATALOGUE[name], parameters_of(ms.strategy(name))
    settings = ", ".join(f"`{key}={setting_text(value)}`" for key, value in defaults.items())
    facts = (
        f"- Parameters: {settings or 'none'}. - Guarantee: {entry.guarantee}. "
        f"- Source: {entry.source}"
    )
    assert facts in " ".join(SECTIONS[name].split())


@pytest.mark.parametrize("name", [name for name in ms.scenarios() if name.startswith("hard-")])
def test_each_hard_instance_is_listed_with_its_keys(name):
    (row,) = (line for line in PAGE.splitlines() if line.startswith("|") and f"`{name}`" in line)
    keys = set(_INSTANCES[read_keys(name)["instance"]["name"]].model_fields) - {"name"}
    assert set(re.findall(r"`(\w+)`", row.split("|")[2])) == keys
