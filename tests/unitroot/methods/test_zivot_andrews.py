"""The Zivot-Andrews test against one regression a date, arch, and the published tables."""

import numpy as np
import pandas as pd
import pytest
from arch import unitroot

import simstudy
from simstudy.unitroot.methods.zivot_andrews import ZivotAndrews
from tests.unitroot import naive
from tests.unitroot.helpers import measure

# Zivot and Andrews (1992), as R's urca gives them, at 1%, 5% and 10%.
PUBLISHED = {
    "intercept": [-5.34, -4.80, -4.58],
    "trend": [-4.93, -4.42, -4.11],
    "both": [-5.57, -5.08, -4.82],
}
LEVELS = np.array([0.01, 0.05, 0.1])


@pytest.mark.parametrize("break_in", PUBLISHED)
@pytest.mark.parametrize(("n", "trim"), [(30, 0), (61, 0.15), (200, 0.3)])
def test_tau_and_the_date_agree_with_a_regression_for_each_date(break_in, n, trim):
    x, lags = naive.sample(9, n, 0.9) + 5 + 0.3 * np.arange(n), np.arange(9) % 5
    method, m = ZivotAndrews(break_in=break_in, trim=trim), int(trim * n)
    taus, dates = method.search(method.stack(x)[0], lags)
    twin = [naive.zivot_andrews(x[r], lags[r], break_in, range(m + 1, n - m + 1)) for r in range(9)]
    np.testing.assert_allclose(taus, [tau for tau, _ in twin], atol=1e-8, rtol=0)
    assert dates.tolist() == [date for _, date in twin]


@pytest.mark.parametrize(("break_in", "theirs"), [("intercept", "c"), ("both", "ct")])
@pytest.mark.parametrize("lag", [0, 4])
def test_tau_agrees_with_arch(break_in, theirs, lag):
    x = naive.sample(3, 130)
    expected = [unitroot.ZivotAndrews(y, lag, theirs).stat for y in x]
    found = measure(ZivotAndrews(break_in=break_in, lags=lag), x)[0]
    np.testing.assert_allclose(found, expected, atol=1e-8, rtol=0)


@pytest.mark.parametrize("break_in", PUBLISHED)
def test_our_limits_are_near_the_published_ones(break_in):
    """Those rest on 5,000 series of 1,000 values, so their errors are 0.02 to 0.05."""
    found = ZivotAndrews(break_in=break_in).limit().at(LEVELS)
    np.testing.assert_allclose(found, PUBLISHED[break_in], atol=0.08)


def test_another_trim_gets_a_simulated_table():
    tabled, near, narrow = (ZivotAndrews(trim=t).limit().at(LEVELS) for t in (0.15, 0.1501, 0.4))
    np.testing.assert_allclose(near, tabled, atol=0.09)
    assert (narrow > near + 0.2).all()


def test_the_break_is_dated_by_the_last_observation_before_it():
    values = np.random.default_rng(0).standard_normal(100) + 8 * (np.arange(100) >= 40)
    result = simstudy.test(pd.Series(values, range(1901, 2001)), "zivot_andrews")
    assert (result.break_index, result.break_date, result.reject) == (40, "1940", True)
    assert "after 1940 (observation 40)" in result.conclusion
    assert simstudy.test(values, "zivot_andrews").to_dict()["break_date"] is None
