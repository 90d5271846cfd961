"""The Zivot-Andrews test against one regression a date, arch, and the published tables."""

import numpy as np
import pandas as pd
import pytest
from arch import unitroot

import simstudy
from simstudy.core.errors import InputError
from simstudy.unitroot.methods.zivot_andrews import ZivotAndrews
from tests.stores import ROOT
from tests.unitroot import naive
from tests.unitroot.helpers import measure

# Zivot and Andrews (1992), as R's urca gives them, at 1%, 5% and 10%.
PUBLISHED = {
    "intercept": [-5.34, -4.80, -4.58],
    "trend": [-4.93, -4.42, -4.11],
    "both": [-5.57, -5.08, -4.82],
}
LEVELS = np.array([0.01, 0.05, 0.1])
NELSON_PLOSSER = ROOT.parent / "shared" / "references" / "peers" / "data" / "nelson_plosser_ip.csv"


@pytest.mark.parametrize("break_in", PUBLISHED)
@pytest.mark.parametrize(("n", "trim"), [(30, 0), (61, 0.15), (200, 0.3)])
def test_tau_and_the_date_agree_with_a_regression_for_each_date(break_in, n, trim):
    x, lags = naive.sample(9, n, 0.9) + 5 + 0.3 * np.arange(n), np.arange(9) % 5
    method, m = ZivotAndrews(break_in=break_in, trim=trim), int(trim * n)
    taus, dates = method.search(method.stack(x)[0], lags)
    twin = [naive.zivot_andrews(x[r], lags[r], break_in, range(m + 1, n - m + 1)) for r in range(9)]
    np.testing.assert_allclose(taus, [tau for tau, _ in twin], atol=1e-8, rtol=0)
    assert dates.tolist() == [date for _, date in twin]


@pytest.mark.parametrize(
    ("rule", "break_in"), [("gts", "intercept"), ("gts", "both"), ("aic", "trend"), ("bic", "both")]
)
def test_a_lag_for_each_date_agrees_with_a_search_at_each_date(rule, break_in):
    x = naive.sample(9, 50, 0.7) + 3 * (np.arange(50) > 20)
    x[:, 1:] += 0.5 * x[:, :-1].copy()
    method = ZivotAndrews(break_in=break_in, lags=rule, max_lag=4, lag_choice="each_date")
    twin = [naive.zivot_andrews_choosing_lags(y, rule, 4, break_in, range(8, 44)) for y in x]
    taus, lags = measure(method, x)
    np.testing.assert_allclose(taus, [tau for tau, _, _ in twin], atol=1e-8, rtol=0)
    assert lags.tolist() == [lag for _, _, lag in twin] and len(set(lags)) > 1
    assert method.search(method.stack(x)[0], lags)[1].tolist() == [date for _, date, _ in twin]


@pytest.mark.skipif(not NELSON_PLOSSER.exists(), reason="the data are not part of the project")
def test_the_authors_lag_rule_gives_their_value_for_industrial_production():
    x = pd.read_csv(NELSON_PLOSSER)["log_ip"].set_axis(range(1860, 1971))
    result = simstudy.test(x, "zivot_andrews", lags="gts", max_lag=8, lag_choice="each_date")
    assert (round(result.statistic, 2), result.lags, result.break_date) == (-5.95, 8, "1929")
    assert result.reject


@pytest.mark.parametrize(
    "options", [{"lags": "maic"}, {"inference": "simulated", "simulated_lag": "held"}]
)
def test_a_lag_for_each_date_refuses_what_it_cannot_do(options):
    with pytest.raises(InputError, match="lag_choice = each_date"):
        ZivotAndrews(lag_choice="each_date", **options).resolve(100)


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
