"""The search for the lag of a seasonal series, and the notes that go with it."""

import numpy as np
import pytest

import simstudy
from tests.unitroot.helpers import monthly, seasonal_walk

WALK = seasonal_walk(np.random.default_rng(0).standard_normal)


def notes(*series, **options):
    return " ".join(simstudy.test(*series, **options).notes)


@pytest.mark.parametrize("options", [{}, {"seasonal": True}])
def test_adf_seldom_rejects_a_seasonal_walk(options):
    z = np.random.default_rng(1).standard_normal
    found = [simstudy.test(seasonal_walk(z), statistic="tau", **options) for _ in range(200)]
    assert np.mean([result.reject for result in found]) < 0.1


@pytest.mark.parametrize("method", ["adf", "prepivoted", "sequential", "zivot_andrews", "order"])
def test_the_search_covers_the_period_of_the_dates(method):
    assert simstudy.test(WALK, method).lags >= 11


def test_the_search_covers_a_period_that_is_given():
    assert simstudy.test(WALK.to_numpy(), seasonal=12).lags >= 11


def test_a_given_bound_stays_and_a_lag_at_the_bound_gets_a_note():
    eleven = np.random.default_rng(0).standard_normal((10, 11)).cumsum(axis=0).ravel()
    assert "ADF: the chosen lag, 10, is the longest that was tried" in notes(eleven)
    assert "ends at 10, too soon for 12 seasons" in notes(WALK, max_lag=10)
    assert "longest that was tried" not in notes(WALK, max_lag=20) + notes(WALK, lags=10)


def test_dates_change_nothing_for_a_series_without_seasons():
    walk = np.random.default_rng(0).standard_normal(60).cumsum()
    dated, plain = (simstudy.test(x, "prepivoted") for x in (monthly(walk), walk))
    assert (dated.pvalue, dated.critical_values) == (plain.pvalue, plain.critical_values)


def test_removing_the_means_keeps_the_note_only_if_the_pattern_drifts():
    assert "pattern drifts" in notes(WALK)
    assert "pattern drifts" in notes(WALK, seasonal=True)
    fixed = monthly(np.random.default_rng(0).standard_normal(120).cumsum() + np.arange(120) % 12)
    assert "pattern drifts" not in notes(fixed) + notes(fixed, seasonal=True)
