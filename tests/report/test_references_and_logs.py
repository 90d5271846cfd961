"""Reference lines and log axes."""

import re

import numpy as np
import pytest
from matplotlib.colors import to_hex

import simstudy
from tests.stores import ROOT

CURVE = {"value": "rmse", "x": "phi", "lines": "method"}


@pytest.fixture(scope="module")
def cube():
    return simstudy.load(ROOT / "results" / "ar1_bias")


def references(axes):
    return [line for line in axes.lines if line.get_zorder() == 4]


def legend(figure):
    return [words.get_text().strip() for words in figure.legends[0].texts]


def test_an_expression_is_evaluated_in_each_panel(cube, figure_of):
    figure, _ = figure_of(cube, **CURVE, panels=["n"], reference="sqrt((1 - phi**2) / n)")
    for axes, n in zip(figure.axes, [50, 100, 200], strict=True):
        (line,) = references(axes)
        np.testing.assert_allclose(line.get_ydata(), np.sqrt((1 - cube["phi"] ** 2) / n))
    assert legend(figure)[-1] == "sqrt((1 - phi**2) / n)"


def test_lines_whose_references_differ_get_one_each(cube, figure_of):
    figure, _ = figure_of(cube, value="rmse", x="phi", lines="n", reference="level * 100 / n")
    lines = references(figure.axes[0])
    assert [line.get_ydata()[0] for line in lines] == [0.1, 0.05, 0.025]
    assert len({to_hex(line.get_color()) for line in lines}) == 3


def test_a_number_far_from_the_values_is_in_view(cube, figure_of):
    figure, _ = figure_of(cube, **CURVE, reference=3)
    assert figure.axes[0].get_ylim()[1] > 3


def test_the_mean_estimate_comes_with_the_truth_unless_declined(cube, figure_of, caplog):
    entry = CURVE | {"value": "mean_estimate"}
    figure, _ = figure_of(cube, **entry)
    np.testing.assert_array_equal(references(figure.axes[0])[0].get_ydata(), cube["phi"])
    assert legend(figure)[-1] == "Truth"
    assert not references(figure_of(cube, **entry, reference="none")[0].axes[0])
    assert not references(figure_of(cube.drop_vars("truth"), **entry, reference="truth")[0].axes[0])
    assert "reference = 'truth' is left out" in caplog.text


def test_a_log_axis_says_what_it_cannot_show(cube, figure_of, caplog):
    figure, notes = figure_of(cube, **CURVE | {"value": "bias"}, panels=["n"], log=["x", "y"])
    assert (figure.axes[0].get_xscale(), figure.axes[0].get_yscale()) == ("log", "log")
    lost = int((cube["bias"].sel(phi=cube["phi"] > 0) <= 0).sum())
    assert "The log x axis cannot show 1 value of 0 or less." in notes
    assert f"The log y axis cannot show {lost} values of 0 or less" in caplog.text


def test_an_axis_without_a_positive_number_stays_linear(cube, figure_of):
    only = {"method": ["least_squares"]}
    figure, notes = figure_of(cube, value="bias", x="method", only=only, log=["x", "y"])
    assert (figure.axes[0].get_xscale(), figure.axes[0].get_yscale()) == ("linear", "linear")
    assert notes.count("is not a log axis") == 2


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (CURVE | {"reference": "1 - phii"}, "Did you mean 'phi'"),
        (CURVE | {"reference": "1 / phi"}, "fails at {'phi': 0"),
        (CURVE | {"reference": "method"}, "is not a number"),
        (CURVE | {"y": "rmse"}, "Set 'value' instead"),
        ({"kind": "zip", "reference": 1}, "takes no 'reference'"),
        ({"kind": "heat_map", "x": "n"}, "needs 'y'"),
        ({"kind": "heat_map", "x": "n", "y": "phi", "log": "x"}, "cannot have a log x axis"),
    ],
)
def test_a_faulty_entry_is_explained(cube, figure_of, entry, message):
    with pytest.raises(simstudy.InputError, match=re.escape(message)):
        figure_of(cube, **entry)
