import csv
import io
import json
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.core.registry import PUBLISHED
from simstudy.report import comparison
from tests.stores import ROOT

pytestmark = pytest.mark.usefixtures("inline", "cli")


def rms_z(cube, published, **chosen):
    both = comparison.compare(cube.sel({k: [v] for k, v in chosen.items()}), PUBLISHED[published])
    return len(both), np.sqrt((both["z"] ** 2).mean())


def test_small_runs_agree_with_the_published_tables():
    size = ["replications=1000", "grid.n=[50,100]"]
    sweep = simstudy.run("lag_sweep", [*size, "grid.a=[0.09,0.25,0.49]"])
    cells, z = rms_z(sweep, "maitra_politis_1_6")
    assert (cells, z <= 1.4) == (36, True)
    selectors = simstudy.run("lag_selectors", [*size, "grid.selector=[aic,bic]"])
    cells, z = rms_z(selectors, "maitra_politis_7_12")
    assert (cells, z <= 1.6) == (24, True)
    wrong = simstudy.run("lag_sweep", [*size, "grid.a=[0.25]", "dgp.burn_in=500"], out="wrong")
    assert rms_z(wrong, "maitra_politis_1_6")[1] > 1.6


def test_z_is_the_difference_over_its_pooled_standard_error():
    cube = simstudy.load(ROOT / "results" / "lag_sweep")
    cube["rejection_rate"][:], cube["replications"][:], cube["failures"][:] = 0.1, 2100, 100
    first = comparison.compare(cube, PUBLISHED["maitra_politis_1_6"]).iloc[0]
    pooled = (0.1 * 2000 + 0.0845 * 10_000) / 12_000
    assert first["z"] == pytest.approx(0.0155 / np.sqrt(pooled * (1 - pooled) * 0.0006))


@pytest.mark.parametrize(
    ("study", "cell"),
    [
        ("lag_sweep", {"phi": 0.97, "theta": -0.5, "n": 50, "a": 0.25}),
        ("lag_selectors", {"phi": 1, "theta": 0.5, "n": 50, "selector": "maic"}),
        ("lag_selectors", {"phi": 1, "theta": 0.5, "n": 50, "selector": "random_candidate"}),
        ("lag_selectors", {"phi": 1, "theta": 0.5, "n": 50, "selector": "balc"}),
    ],
)
def test_a_recomputed_cell_has_the_committed_value(study, cell):
    again = simstudy.run(study, [f"grid.{axis}=[{value}]" for axis, value in cell.items()])
    again, committed = again.sel(cell), simstudy.load(ROOT / "results" / study).sel(cell)
    assert again["replications"] == committed["replications"] == 10_000
    assert again["rejection_rate"] == committed["rejection_rate"]
    lags = again["selected_lag"]
    assert (again["lag_counts"] == committed["lag_counts"].sel(selected_lag=lags)).all()


def markdown_cells(path):
    lines = [line for line in Path(path).read_text().splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines[2:]]


@pytest.mark.slow
def test_the_committed_cube_gives_the_papers_tables_and_figures_with_its_bold_rule():
    out = simstudy.write_report(
        ROOT / "results" / "lag_selectors", out="out", layout="lag_selectors"
    ).parent
    expected = {f"table_{k}.{s}" for k in range(7, 13) for s in ("md", "tex", "csv")}
    expected |= {f"figure_{k}.{s}" for k in range(1, 7) for s in ("png", "pdf")}
    assert expected <= {path.name for path in out.iterdir()}
    for number, loss in [(8, lambda rate: round(abs(rate - 0.05), 6)), (12, lambda rate: -rate)]:
        table = markdown_cells(out / f"table_{number}.md")
        assert [row[0] for row in table[:4]] == ["AIC", "BIC", "MAIC", "BALC"]
        assert "**" not in "".join(table[4])
        for column in list(zip(*table[:4], strict=True))[1:]:
            losses = [loss(float(re.search(r"[\d.]+", cell)[0])) for cell in column]
            assert ["**" in cell for cell in column] == [each == min(losses) for each in losses]
    for path in out.glob("*.md"):
        assert path.read_text() == (ROOT / "figures" / "lag_selectors" / path.name).read_text()
    assert "Reduced" not in (out / "report.html").read_text()


def test_a_partial_grid_gives_its_parts_under_the_papers_numbers():
    words = ["grid.phi=[0.97]", "grid.n=[50]", "grid.selector=[aic]", "replications=20"]
    simstudy.run("lag_selectors", words)
    out = simstudy.write_report("runs/lag_selectors").parent
    assert sorted(path.stem for path in out.glob("table*.md")) == ["table_11", "table_12"]
    latex = (out / "table_11.tex").read_text()
    assert "Reduced run: 20 replications" in latex
    assert "{\\thetable}{11}\n\\caption{Rejection rate: $\\phi$ = 0.97, $\\theta$ = 0.5" in latex


def test_users_text_stays_text():
    nasty = r"=<script>x</script> 5% a_b|c $\bad{ ${x} ../.."
    config = {
        "title": nasty,
        "replications": 20,
        "dgp": "arma11",
        "method": {"name": "prepivoted", "draws": 20},
        "methods": {nasty: {"lags": 1}, "_plain": {"lags": 2}},
        "grid": {"n": [30, 40]},
        "report": {"tables": [{"rows": ["method"], "columns": ["n"]}, {"rows": ["n"]}]},
    }
    Path("s.yaml").write_text(json.dumps(config))
    simstudy.run("s.yaml", out="r")
    page = simstudy.write_report("r")

    class Page(HTMLParser):
        tags, text = [], []

        def handle_starttag(self, tag, attributes):
            self.tags.append(tag)
            assert all(v.startswith(("#", "data:")) for k, v in attributes if k in ("src", "href"))

        def handle_data(self, data):
            self.text.append(data)

    Page().feed(page.read_text())
    assert Page.tags.count("script") == 3  # the explorer's library, data and script
    assert Page.text.count(nasty) >= 3
    assert list(csv.reader(io.StringIO(simstudy.export("r"))))[1][:2] == ["30", f"'{nasty}"]
    latex = (page.parent / "table_rejection_rate.tex").read_text()
    assert r"5\% a\_b\textbar{}c \$\textbackslash{}bad\{ \$\{x\}" in latex
    assert r"\<script\>x\</script\> 5% a\_b\|c \$\\bad{" in (
        page.parent / "table_rejection_rate.md"
    ).read_text(encoding="utf-8")
    assert len(list(page.parent.glob("table*.csv"))) == 3
