"""Tables and figures of the measures of estimates, from the committed cubes."""

import numpy as np
import pytest

import simstudy
from simstudy.report.exhibits import members
from simstudy.report.figures import draw
from simstudy.report.tables import lay_out
from tests.stores import ROOT


@pytest.fixture(scope="module")
def cube():
    return simstudy.load(ROOT / "results" / "ar1_bias")


def drawn(context):
    spec = context.report.figures[0]
    return draw(next(members(context, spec, "Figure")), spec, context).figure


def test_each_measure_has_its_own_best_and_its_own_digits(cube, laid_out):
    table = {"value": ["bias", "empirical_se", "coverage", "model_se"], "bold": "column"}
    table |= {"rows": ["method"], "columns": ["measure"], "only": {"n": [50], "phi": [0.99]}}
    context = laid_out(cube, tables=[table])
    spec = context.report.tables[0]
    (member,) = members(context, spec, "Table")
    plain, corrected = (row.entries for row in lay_out(member, spec, context).rows)
    assert [entry.bold for entry in plain] == [False, True, False, False]
    assert [entry.bold for entry in corrected] == [True, False, True, False]
    cell = cube.sel({"n": 50, "phi": 0.99, "method": "corrected"}).squeeze()
    assert corrected[2].value == f"{cell['coverage']:.3f}"
    assert corrected[3].value == f"{cell['model_se']:.4f}"


def test_a_nested_loop_runs_through_the_inner_axis_first(cube, laid_out):
    figure = {"kind": "nested_loop", "value": "rmse", "loops": ["phi", "n"], "lines": "method"}
    steps = drawn(laid_out(cube, figures=[figure])).axes[0].lines[1].get_ydata()[::2]
    expected = cube["rmse"].sel({"method": "corrected"}).transpose("phi", "n")
    np.testing.assert_array_equal(steps, expected.values.ravel())


def test_a_lollipop_of_coverage_starts_at_the_nominal_one(cube, laid_out):
    figure = {"kind": "lollipop", "value": "coverage", "x": "phi"}
    stems = drawn(laid_out(cube, figures=[figure])).axes[0].collections[0].get_segments()
    expected = cube["coverage"].sel({"n": 50, "method": "least_squares"}).values.ravel()
    np.testing.assert_allclose(np.array(stems)[:, :, 0], [[0.95, each] for each in expected])


def test_the_dark_share_of_a_zip_is_what_coverage_lacks(cube, laid_out):
    cell = {"n": [50], "phi": [0.99], "method": ["least_squares"]}
    bars = drawn(laid_out(cube, figures=[{"kind": "zip", "only": cell}])).axes[0].collections[0]
    dark = bars.get_facecolor()[:, 2] < 0.5
    assert dark.mean() == pytest.approx(1 - cube["coverage"].sel(cell).item(), abs=0.003)
    assert dark[-1]
