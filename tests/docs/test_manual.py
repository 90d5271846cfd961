"""The manual's commands and examples work, and print what it shows."""

import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.study import study
from tests.docs.reader import Block, Reader, assert_shows, blocks
from tests.stores import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEMPERATURES = ROOT.parent / "shared" / "data" / "gtemp.csv"  # not ours to ship

AT_FULL_SIZE = {"tutorial.md"}  # it shows its results
MOST_REPLICATIONS = 10
LONGEST_SERIES = 200


def shrunk(compose):
    def smaller(*arguments):
        config, *rest = compose(*arguments)
        for key in ("replications", "max_replications"):
            config[key] = min(config.get(key, MOST_REPLICATIONS), MOST_REPLICATIONS)
        if isinstance(lengths := config.get("grid", {}).get("n"), list):
            config["grid"]["n"] = [n for n in lengths if n <= LONGEST_SERIES] or lengths[:1]
        return config, *rest

    return smaller


def write_data():
    """The files that the pages speak of as the reader's own."""
    rng = np.random.default_rng(0)

    def walk(n):
        return np.round(100 + rng.standard_normal(n).cumsum(), 2)

    months = pd.date_range("2005-01-01", periods=180, freq="MS").strftime("%Y-%m-%d")
    prices = pd.DataFrame({"date": months, "close": walk(180)})
    prices.to_csv("prices.csv", index=False)
    prices.to_excel("prices.xlsx", index=False)
    prices.assign(close=prices["close"].mask(prices.index == 99)).to_csv("rates.csv", index=False)
    yields = {"date": months} | {name: walk(180) for name in ("short", "medium", "long")}
    pd.DataFrame(yields).to_csv("yields.csv", index=False)
    countries = [
        pd.DataFrame({"country": name, "year": range(1960, 2020), "gdp": walk(60)})
        for name in ("France", "Italy", "Spain")
    ]
    pd.concat(countries).to_csv("panel.csv", index=False)
    if TEMPERATURES.exists():
        shutil.copy(TEMPERATURES, "gtemp.csv")
    else:
        made_up = pd.DataFrame({"year": range(1880, 2010), "anomaly": walk(130)})
        made_up.to_csv("gtemp.csv", index=False)


@pytest.fixture
def reader(cli, inline, capsys, monkeypatch):
    write_data()
    for folder in ("results", "tests/data/series"):  # for the commands that are meant for a clone
        shutil.copytree(ROOT / folder, folder)
    Path("simstudy/unitroot/parts").mkdir(parents=True)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return Reader(cli, capsys)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_page(page, reader, monkeypatch, symptoms):
    if page.name not in AT_FULL_SIZE:
        monkeypatch.setattr(study, "compose", shrunk(study.compose))
    for block in blocks(page):
        if block.language == "console" and "gtemp" in block.text and not TEMPERATURES.exists():
            commands = "\n".join(re.findall(r"^\$ (.*)", block.text, re.MULTILINE))
            block = Block(block.lead, "sh", commands)  # made-up data print other numbers
        reader.follow(block)
    assert symptoms == []


@pytest.mark.parametrize(
    "block",
    [
        Block("", "sh", "simstudy list nothing_of_the_kind"),
        Block("", "sh", "false | cat"),
        Block("", "sh", "make nothing"),
        Block("", "console", "$ echo 0.051\n0.052"),
        Block("", "yaml", "replicates: 5"),
        Block("", "shell", "true"),
    ],
    ids=lambda block: block.text,
)
def test_a_wrong_block_is_noticed(block, cli, capsys):
    with pytest.raises(AssertionError):
        Reader(cli, capsys).follow(block)


def test_output_is_matched_in_order():
    assert_shows("a  0.0512\nb 1", ["a 0.05...", "b 1"])
    with pytest.raises(AssertionError):
        assert_shows("a  0.0512\nb 1", ["b 1", "a 0.05..."])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["README.md", "docs/estimators.md"])
def test_a_page_shows_the_table_that_its_study_gives(name, reader):
    code, config, *_ = blocks(ROOT / name)
    reader.follow(code)
    reader.follow(config)
    reader.command(f"simstudy run {next(Path().glob('*.yaml'))} --out shown")
    reader.command("simstudy report shown")
    (table,) = Path("shown/report").glob("table_*.md")
    rows = table.read_text(encoding="utf-8").split("\n\n")[1]
    assert rows.startswith("|")
    assert rows in (ROOT / name).read_text(encoding="utf-8")


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^::: simstudy\.(\w+)$", page, re.M)) == {
        name for name in simstudy.__all__ if name != "__version__"
    }
