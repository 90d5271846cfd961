import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tsa.stattools import adfuller

from simstudy import kernels
from simstudy.core import failure
from tests import naive

TRENDS = ["n", "c", "ct"]


def taus(series, terms, low, high):
    x, states = kernels.batch.normalise(series, terms)
    assert not states.any()
    return kernels.regression.fit_rows(x, terms, low, high, True)[0]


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
    coefficients = kernels.regression.fit_rows(x, terms, lag, lag, with_level)[1][0, 0]
    errors = np.empty(n - lag - 1)
    kernels.regression.residuals(x[0], terms, lag, coefficients, errors)
    twin = naive.adf(x[0], lag, terms, with_level=with_level)
    np.testing.assert_allclose(coefficients[terms : terms + lag], twin["ar"], atol=1e-9)
    np.testing.assert_allclose(errors, twin["errors"], atol=1e-9)


@pytest.mark.parametrize("criterion", ["aic", "bic", "maic", "gts"])
@pytest.mark.parametrize("terms", range(3))
@pytest.mark.parametrize(
    "conventions", [(True, True, True), (False, True, True), (True, False, False)]
)
def test_lag_choice_agrees_with_the_twin(criterion, terms, conventions):
    series = naive.sample(19, 70, 0.95, -0.6)
    search = kernels.lag_choice.Search(
        kernels.lag_choice.CRITERIA[criterion], terms % 2, 8, *conventions
    )
    lags, found = kernels.lag_choice.choose_rows(series, terms, search)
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
    states = kernels.batch.normalise(series, 0)[1]
    assert list(states) == [failure.CONSTANT, failure.CONSTANT, failure.NOT_FINITE]
    assert np.isnan(taus(np.tile([0.1, 0.7, 0.3], (1, 20)), 1, 3, 5)).all()


def test_arma11_agrees_with_the_twin():
    z = np.random.default_rng(0).standard_normal(50)
    found = kernels.arma.arma11(z, 0.9, -0.5, 2.0)
    np.testing.assert_allclose(found, naive.arma11(z, 0.9, -0.5, 2.0), atol=1e-12)
