import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tsa.stattools import adfuller

from simstudy.core import failure
from simstudy.unitroot import kernels
from simstudy.unitroot.methods.prepivoted import Prepivoted
from simstudy.unitroot.parts import statistics
from simstudy.unitroot.parts.null_models import Resampling, ResidualBootstrap
from simstudy.unitroot.parts.stack import normalised, stacked
from tests.unitroot import naive
from tests.unitroot.helpers import measure

TRENDS = ["n", "c", "ct"]


def taus(series, terms, low, high):
    x, failures = normalised(series, terms)
    assert not failures.any()
    return np.array([statistics.tau(x, np.full(len(series), q)) for q in range(low, high + 1)])


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("terms", range(3))
@pytest.mark.parametrize(("n", "high"), [(15, 3), (50, 10), (131, 13), (400, 20), (1600, 37)])
def test_tau_agrees_with_statsmodels(terms, n, high):
    series = np.r_[naive.sample(1, n), naive.sample(1, n, 0.8, 0.5) + 3]
    theirs = [[adfuller(x, q, TRENDS[terms], None)[0] for x in series] for q in range(high + 1)]
    np.testing.assert_allclose(taus(series, terms, 0, high), theirs, rtol=0, atol=1e-8)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2), st.integers(0, 9), st.integers(30, 90), st.booleans(), st.integers(0, 99))
def test_coefficients_and_residuals_agree_with_the_twin(terms, lag, n, with_level, seed):
    x = naive.sample(1, n, 0.9, seed=seed)
    how = Resampling(unrestricted=with_level, centre=False)
    fit = ResidualBootstrap(stacked(x, terms), np.array([lag]), np.zeros(1, np.uint64), how).sieves
    twin = naive.adf(x[0], lag, terms, with_level=with_level)
    np.testing.assert_allclose(fit.ar[0, :lag], twin["ar"], atol=1e-9)
    np.testing.assert_allclose(fit.pools[0, : fit.sizes[0]], twin["errors"], atol=1e-9)


@pytest.mark.parametrize("criterion", ["aic", "bic", "maic", "gts"])
@pytest.mark.parametrize("terms", range(3))
@pytest.mark.parametrize(
    "conventions", [(True, True, True), (False, True, True), (True, False, False)]
)
def test_lag_choice_agrees_with_the_twin(criterion, terms, conventions):
    series = naive.sample(19, 70, 0.95, -0.6)
    options = dict(zip(("common_sample", "refit"), conventions, strict=False))
    options["variance_divisor"] = "dof" if conventions[2] else "rows"
    method = Prepivoted(
        lags=criterion, trend=TRENDS[terms], min_lag=terms % 2, max_lag=8, **options
    )
    found, lags = measure(method, series)
    twin = [naive.choose(x, terms, criterion, terms % 2, 8, *conventions) for x in series]
    assert len(set(lags)) > 1
    assert list(lags) == [lag for lag, _ in twin]
    np.testing.assert_allclose(found, [tau for _, tau in twin], atol=1e-9)


@pytest.mark.parametrize("unit", [1e-300, 1e-8, 1e300])
def test_units_do_not_matter(unit):
    x = naive.sample(3, 80)
    np.testing.assert_allclose(taus(x * unit, 0, 2, 2), taus(x, 0, 2, 2), atol=1e-10)


def test_the_deterministic_terms_absorb_large_ones():
    x = np.round(naive.sample(3, 80) * 1024) / 1024
    np.testing.assert_allclose(taus(x + 1e11, 1, 2, 2), taus(x, 1, 2, 2), atol=1e-10)
    line = 1e9 + 1e6 * np.arange(80)
    np.testing.assert_allclose(taus(x + line, 2, 2, 2), taus(x, 2, 2, 2), atol=1e-7)


def test_degenerate_series_are_named():
    series = np.array([np.full(20, 0.1), 0.1 * np.arange(20) + 7, np.r_[np.nan, np.ones(19)]])
    states = normalised(series, 0)[1]
    assert list(states) == [failure.CONSTANT, failure.CONSTANT, failure.NOT_FINITE]
    assert np.isnan(taus(np.tile([0.1, 0.7, 0.3], (1, 20)), 1, 3, 5)).all()


def test_arma11_agrees_with_the_twin():
    z = np.random.default_rng(0).standard_normal(50)
    found = kernels.filters.arma11(z[None], 0.9, -0.5, 2.0)[0]
    np.testing.assert_allclose(found, naive.arma11(z, 0.9, -0.5, 2.0), atol=1e-12)


@pytest.mark.parametrize("n", [3, 8, 50, 128, 129, 1000, 20_001])
def test_sums_of_squares_have_the_bits_of_numpys(n):
    x = np.random.default_rng(n).standard_normal((11, n + 1))
    assert np.array_equal(stacked(x, 0).squares(n), (x[:, :-1] ** 2).sum(axis=1))


def test_several_rows_of_lags_give_the_fits_of_each_row_alone():
    x, lags = stacked(naive.sample(13, 60), 2), np.arange(39).reshape(3, 13) % 7 - 1
    together = kernels.regression.regress(x.lanes, 2, lags, 0, range(4), True)
    alone = [kernels.regression.regress(x.lanes, 2, row, 0, range(4), True) for row in lags]
    for found, *parts in zip(together, *alone, strict=True):
        assert found.tobytes() == np.concatenate(parts).tobytes()
