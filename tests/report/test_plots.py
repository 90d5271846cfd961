import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy.core.measures import installed_measures
from simstudy.report.exhibits import VALUE
from simstudy.report.plots import histogram


def binned(estimates, count=200):
    kept = installed_measures()["estimate_quantiles"].function(estimates, count)
    centiles = 100 * (np.arange(count) + 0.5) / count
    cells = pd.DataFrame({VALUE: kept["estimate_quantiles"], "zip_centile": centiles})
    return histogram(cells, 20, 100 / count)


def test_the_histogram_from_quantiles_is_that_of_the_estimates():
    estimates = np.random.default_rng(1).gamma(3, size=20_000)
    edges, shares = binned(estimates)
    np.testing.assert_allclose(shares, np.histogram(estimates, edges)[0] / 20_000, atol=0.004)
    assert shares.sum() == pytest.approx(1)


def test_a_common_least_value_keeps_its_share():
    _, shares = binned(np.repeat([0.0, 0.5, 1.0], [700, 200, 100]))
    assert (shares[0], shares[-1]) == pytest.approx((0.7, 0.1), abs=0.006)


def test_heavy_tails_do_not_squeeze_the_middle_into_one_bin():
    edges, shares = binned(stats.cauchy.ppf(np.linspace(0, 1, 10_001)[1:-1]))
    np.testing.assert_allclose(shares, np.diff(stats.cauchy.cdf(edges)), atol=0.002)
    assert shares.max() < 0.3


def test_the_figures_show_a_runs_estimates_and_their_truth(estimators, figure_of):
    cube = estimators("return {'estimate': rng.normal(mu)}", replications=2000, truth="mu")
    figure, _ = figure_of(cube, kind="distribution", x="mu")
    corners = figure.axes[0].collections[0].get_paths()[0].vertices
    ends = corners[corners[:, 0] == 3, 1]
    assert (ends.min(), ends.max()) == pytest.approx((3 - 1.645, 3 + 1.645), abs=0.15)
    figure, _ = figure_of(cube, kind="distribution", panels=["mu"])
    outline, truth = figure.axes[1].lines
    assert outline.get_ydata().max() == pytest.approx(stats.norm.pdf(0), rel=0.15)
    assert truth.get_xdata()[0] == 3


def test_equal_estimates_are_a_line(estimators, figure_of):
    cube = estimators("return {'estimate': mu}")
    assert "the estimates are all equal" in figure_of(cube, kind="distribution", lines="mu")[1]
