from pathlib import Path

import matplotlib
import numpy as np
import pytest
from scipy.stats import binomtest

import simstudy
from simstudy.report.context import context_of
from simstudy.report.exhibits import members
from simstudy.report.figures import draw, style
from tests.stores import ROOT


def drawn(context):
    spec = context.report.figures[0]
    with matplotlib.rc_context(style(context.report)):
        return draw(next(members(context, spec, "Figure")), spec, context).figure


@pytest.fixture(scope="module")
def sweep():
    return drawn(context_of(simstudy.load(ROOT / "results" / "lag_sweep"), "lag_sweep"))


def test_size_panels_have_their_own_scale(sweep):
    limits = [axes.get_ylim() for axes in sweep.axes]
    assert limits[0] == limits[3] != limits[1] == limits[2] == limits[5]
    assert 0.2 < limits[0][1] < 0.3 < 1 < limits[1][1]
    assert [axes.get_ylabel() for axes in sweep.axes[:3]] == ["Size", "Power", ""]


def test_lines_differ_without_their_colours(sweep):
    lines = sweep.legends[0].get_lines()
    assert len({line.get_marker() for line in lines}) == len(lines) == 6
    assert len({line._unscaled_dash_pattern[1] for line in lines}) == 6


def test_bands_are_wilson_limits_and_so_stay_within_the_unit_interval(coins, laid_out):
    cube = coins(replications=20, grid={"power": [0, 0.1, 1]})
    band = drawn(laid_out(cube, figures=[{"x": "power"}])).axes[0].collections[-1]
    points = band.get_paths()[0].vertices
    for power, rejections in zip([0, 0.1, 1], cube["rejections"].values.ravel(), strict=True):
        ends = points[points[:, 0] == power, 1]
        expected = binomtest(rejections, 20).proportion_ci(method="wilson")
        assert (ends.min(), ends.max()) == pytest.approx(expected)


def test_failures_are_drawn_as_bounds_or_a_cross(coins, laid_out):
    cube = coins(grid={"fails": [0, 0.4, 1]})
    figure = drawn(laid_out(cube, figures=[{"x": "fails"}]))
    marks = {line.get_marker(): line.get_xydata() for line in figure.axes[0].lines}
    lost = cube.sel(fails=0.4).squeeze()
    np.testing.assert_allclose(marks["_"], [[0.4, lost["rate_floor"]], [0.4, lost["rate_ceiling"]]])
    assert marks["x"][:, 0].tolist() == [1]
    assert figure.axes[0].get_xlim()[1] > 1
    assert "every replication failed" in figure.get_supxlabel().replace("\n", " ")
    histogram = drawn(laid_out(cube, figures=[{"kind": "lags", "lines": "fails"}]))
    assert [words.get_text() for words in histogram.axes[0].texts] == ["All failed: 1"]


def test_a_figure_takes_a_size_and_a_font_and_may_leave_its_caption_outside(coins):
    report = {"font": "STIXGeneral", "font_size": 8, "captions_in_figures": False}
    report["figures"] = [{"x": "phi", "size": [3.5, 2], "percent": True}]
    coins(grid={"phi": [0.1, 0.5]}, report=report)
    page = simstudy.write_report("r")
    pdf = Path("r/report/figure_rejection_rate.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 252 144 ]" in pdf
    assert (b"STIXGeneral" in pdf, b"DejaVu" in pdf) == (True, False)
    for whole in (page, page.with_suffix(".tex")):
        assert "Bands: 95" in whole.read_text()
