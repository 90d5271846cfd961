"""Tables and figures of vector results."""

import logging

import numpy as np
import pytest

import simstudy
from simstudy.report.context import context_of
from simstudy.report.exhibits import members
from simstudy.report.tables import lay_out

RESPONSE = "pd.Series(rng.normal(mu, size={0}), pd.RangeIndex({0}, name='horizon'))"


def stems(context, entries, noun):
    return [member.caption.stem for spec in entries for member in members(context, spec, noun)]


def tables(context):
    specs = context.report.tables
    return [lay_out(each, spec, context) for spec in specs for each in members(context, spec, "")]


def test_a_numeric_axis_is_a_curve_with_its_band_and_the_truth(estimators, figure_of):
    cube = estimators(f"return {{'estimate': {RESPONSE.format(12)}}}", truth="mu + horizon / 100")
    figures = context_of(cube).report.figures
    assert [(each.x, each.variable) for each in figures] == [
        ("horizon", name) for name in ["mean_estimate", "estimate_quantiles", "bias", "rmse"]
    ]
    figure, _ = figure_of(cube, value="mean_estimate", x="horizon", only={"mu": [3]})
    (curve, truth), cell = figure.axes[0].lines, cube.sel(mu=3).squeeze()
    np.testing.assert_array_equal(curve.get_xydata().T, [range(12), cell["mean_estimate"]])
    np.testing.assert_allclose(truth.get_ydata(), 3 + np.arange(12) / 100)
    top = (cell["mean_estimate"] + 1.96 * cell["mean_estimate_mcse"]).max().item()
    band = figure.axes[0].collections[-1].get_paths()[0].vertices
    assert band[:, 1].max() == pytest.approx(top, rel=1e-4)
    for entry in [{"x": "horizn"}, {"x": "mu", "reference": "1 / horizn"}]:
        with pytest.raises(simstudy.InputError, match="Did you mean 'horizon'"):
            figure_of(cube, value="bias", **entry)


def test_before_a_run_an_unknown_name_may_be_a_vectors_axis(estimators, caplog):
    body = f"return {{'estimate': {RESPONSE.format(3)}}}"
    with pytest.raises(simstudy.InputError, match="unknown axis 'horizon'"):
        estimators(body, report={"tables": [{"value": "rejection_rate", "rows": ["horizon"]}]})
    estimators(body, report={"tables": [{"value": "mean_estimate", "rows": ["horizon", "muu"]}]})
    assert "unknown axis 'muu'. Did you mean 'mu'?" in caplog.text
    assert "unknown axis 'horizon'" not in caplog.text
    with pytest.raises(simstudy.InputError, match="Did you mean 'mu'"):
        simstudy.write_report("r")


@pytest.mark.slow
def test_a_long_vector_gives_few_tables_and_figures(estimators, laid_out, caplog):
    cube = estimators("return {'estimate': rng.normal(mu, size=1000)}", truth="mu", replications=20)
    context = context_of(cube)
    assert len(stems(context, context.report.figures, "Figure")) == 4
    assert [len(table.rows) for table in tables(context)] == [22, 22]
    assert "Shown: 11 of the 1,000 values of estimand." in tables(context)[0].notes[-1]

    entry = {"value": "bias"}
    context = laid_out(cube, tables=[entry | {"rows": ["mu"]}], figures=[entry | {"x": "mu"}])
    assert [len(table.rows) for table in tables(context)] == [2000]
    assert stems(context, context.report.figures, "Figure") == [
        f"figure_bias_estimand={each}" for each in (0, 499, 999)
    ]
    assert "only 3 of the 1,000 values of estimand" in caplog.text


def test_estimands_keep_their_order_and_a_number_is_not_repeated_along_a_vector(
    estimators, laid_out, caplog
):
    number = "{'estimate': rng.normal()}"
    body = f"return {{'z': {number}, 'path': {{'estimate': {RESPONSE.format(3)}}}, 'a': {number}}}"
    cube = estimators(body, truth=0, grid={"mu": [0]})
    caplog.clear()
    context = context_of(cube)
    numbers, vector, *_ = tables(context)
    assert [row.labels for row in numbers.rows] == [("z",), ("a",)]
    assert [row.labels for row in vector.rows] == [("path", str(h)) for h in range(3)]
    assert "horizon" not in str(numbers.caption)
    assert "figure_bias_estimand=path" in stems(context, context.report.figures, "Figure")
    assert not [each for each in caplog.records if each.levelno >= logging.WARNING]
    context = laid_out(cube, tables=[{"value": "bias", "rows": ["mu"]}])
    assert stems(context, context.report.tables, "Table") == [
        f"table_bias_estimand={each}"
        for each in ["z", "path_horizon=0", "path_horizon=1", "path_horizon=2", "a"]
    ]
