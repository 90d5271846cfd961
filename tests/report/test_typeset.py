"""Reports as a reader gets them: set by pdflatex, and opened in Chromium."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import simstudy
from tests.report.programs import tool
from tests.stores import ROOT

pytestmark = pytest.mark.slow
STUDIES = sorted(path.name for path in (ROOT / "results").iterdir())

# A frame has the width that it is given, which a browser's smallest window may not have.
MEASURE = """<!DOCTYPE html><meta charset="utf-8"><pre></pre>
<iframe style="width: 360px; border: 0" srcdoc="PAGE"></iframe>
<iframe style="width: 1280px; border: 0" srcdoc="PAGE"></iframe>
<script>onload = () => {
  const found = [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, all = kind => [...page.querySelectorAll(kind)];
    all("details").forEach(each => each.open = true);
    const right = each => Math.round(each.getBoundingClientRect().right);
    return {
      spill: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      scrolling: all(".wide").filter(box => box.scrollWidth > box.clientWidth + 1).length,
      tables: all("table").length,
      ragged: all("table").filter(t => [...t.rows].some(
        row => Math.abs(right(row.lastElementChild) - right(t)) > 2)).length,
      pictures: all("img").filter(picture => picture.naturalWidth).length,
      unset: all("math").filter(formula => !formula.getBoundingClientRect().width).length,
      deadLinks: all("a").filter(link => !page.querySelector(link.getAttribute("href"))).length,
    };
  });
  document.querySelector("pre").textContent = JSON.stringify(found);
}</script>"""


def typeset(folder, stem):
    """The log of the second run, when long tables have settled."""
    words = [tool("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", stem]
    for _ in range(2):
        done = subprocess.run(words, cwd=folder, capture_output=True, timeout=300)
        assert done.returncode == 0, done.stdout.decode(errors="replace")[-1500:]
    log = (folder / f"{stem}.log").read_text(errors="replace")
    assert not re.findall(r"Overfull.*|Float too large.*|Missing character.*", log)
    return log.replace("\n", "")


def assert_sets(folder):
    tables = [path.name for path in folder.glob("*.tex") if path.name != "report.tex"]
    figures = [path.with_suffix(".pdf").name for path in folder.glob("*.png")]
    log = typeset(folder, "report")
    assert tables
    assert [name for name in [*tables, *figures] if name not in log] == []
    # In a paper: the narrow standard page, and no package but those that a table names.
    inputs = "".join(rf"\input{{{name}}}\clearpage" for name in tables)
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (folder / "paper.tex").write_text(rf"{start}{inputs}\end{{document}}")
    typeset(folder, "paper")


def opened(folder, scratch):
    """What the page measures on a phone and on a desktop."""
    page = html.escape((folder / "report.html").read_text(encoding="utf-8"))
    (scratch / "frames.html").write_text(MEASURE.replace("PAGE", page), encoding="utf-8")
    words = [tool("chromium"), "--headless", "--no-sandbox", "--disable-gpu", "--dump-dom"]
    words += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    words += [f"--user-data-dir={scratch / 'profile'}", (scratch / "frames.html").as_uri()]
    done = subprocess.run(words, capture_output=True, text=True, timeout=300, check=True)
    phone, desktop = json.loads(re.search(r"<pre>(.*?)</pre>", done.stdout)[1])
    for found in (phone, desktop):
        assert found["tables"] == len(list(folder.glob("*.md")))
        assert found["pictures"] == len(list(folder.glob("*.png")))
        assert found["spill"] == found["ragged"] == found["unset"] == found["deadLinks"] == 0
    return phone, desktop


@pytest.mark.parametrize("study", STUDIES)
def test_every_shipped_table_and_figure_sets(study, tmp_path):
    assert_sets(shutil.copytree(ROOT / "figures" / study, tmp_path / study))


@pytest.mark.parametrize("study", STUDIES)
def test_every_shipped_page_fits_a_phone_and_a_desktop(study, tmp_path):
    _, desktop = opened(ROOT / "figures" / study, tmp_path)
    assert desktop["scrolling"] == 0


@pytest.mark.parametrize("study", STUDIES)
def test_the_shipped_tables_are_what_the_cubes_give_today(study, tmp_path):
    simstudy.write_report(ROOT / "results" / study, out=tmp_path, layout=study)
    shipped = ROOT / "figures" / study
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in shipped.iterdir()}
    for path in tmp_path.glob("*.tex"):
        assert path.read_text() == (shipped / path.name).read_text(), "run `make figures`"


@pytest.fixture
def awkward(coins):
    """Long and odd labels, many columns and rows, failures and mathematics."""
    odd = r"[x] <b>50% & a_b</b> #1 ~^ \bad{ $5 λ≤ρ₁ -- é"
    long = "a_very_long_name_without_any_spaces_at_all_in_it_that_goes_on_and_on_and_on"
    methods = {odd: {}, long: {"fails": 0.3}, "_lost": {"fails": 1}}
    report = {
        "math": True,
        "captions_in_figures": False,
        "titles": {"power": r"True power $\pi_{1}$ of the coin, in 100% of \$"},
        "tables": [
            {"rows": ["method"], "columns": ["power", "phi"], "percent": True},
            {"rows": ["method", "phi", "power"], "digits": 6},
            {"rows": ["power"], "columns": ["method", "phi"], "title": r"$\hat\theta$ & co"},
            {"rows": ["phi", "power"], "columns": ["method"], "numbers": {"A_1": {}}},
        ],
        "figures": [
            {"x": "power", "lines": "method", "panels": ["phi"]},
            {"x": "method", "lines": "phi", "only": {"power": [0.5]}},
        ],
    }
    grid = {"power": [0, 0.1, 0.3, 0.5, 0.9, 1], "phi": [-0.5, 0, 0.5]}
    coins(title=odd, description=long, replications=30, methods=methods, grid=grid, report=report)
    return simstudy.write_report("r").parent


def test_an_awkward_report_sets(awkward):
    assert_sets(awkward)


def test_an_awkward_page_scrolls_its_tables_and_not_itself(awkward):
    phone, _ = opened(awkward, Path.cwd())
    assert phone["scrolling"] > 0
