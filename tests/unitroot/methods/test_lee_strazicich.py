import itertools

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InfeasibleTestError
from simstudy.unitroot.methods.lee_strazicich import LeeStrazicich
from tests.unitroot import naive
from tests.unitroot.peers import needs_peers, peer_values

MODELS = {"A": "intercept", "C": "both"}


def tau_at(y, lag, dates, both):
    t, d = np.arange(2, len(y) + 1), np.diff(y)
    terms = [np.ones(len(t)), *(t == b + 1 for b in dates), *(t > b for b in dates if both)]
    e = naive.regress(terms, d)[2]
    s, rows = np.cumsum([0, *e]), np.arange(lag, len(d))
    kept = []
    for term in terms:  # without those that the shorter sample makes collinear
        if np.linalg.matrix_rank(np.array([*kept, term[rows]], float)) > len(kept):
            kept.append(term[rows])
    return naive.first_t_ratio([s[rows], *kept, *(e[rows - j] for j in range(1, lag + 1))], d[rows])


def twin(y, lag, breaks, both, trim):
    n, m = len(y), round(trim * len(y))
    every = itertools.combinations(range(max(m + 1, 2), min(n - m, n - 2) + 1), breaks)
    allowed = [dates for dates in every if breaks == 1 or dates[1] - dates[0] >= 2 + both]
    return min((tau_at(y, lag, dates, both), *dates) for dates in allowed)


def search(rows, lags, **options):
    method = LeeStrazicich(**options)
    return method.search(method.stack(np.atleast_2d(rows))[0], np.array(lags))


@pytest.mark.parametrize("trim", [0.0, 0.1])
@pytest.mark.parametrize("break_in", ["intercept", "both"])
@pytest.mark.parametrize("breaks", [1, 2])
def test_the_statistic_and_its_dates_are_the_twins(breaks, break_in, trim):
    lags = [0, 1, 5, 0, 2, 3, 0, 1, 4]
    rows = naive.sample(9, 26, theta=0.3) + 5 * (np.arange(26) > 3 * np.arange(9)[:, None])
    expected = [
        twin(*each, breaks, break_in == "both", trim) for each in zip(rows, lags, strict=True)
    ]
    found = search(rows, lags, breaks=breaks, break_in=break_in, trim=trim)
    np.testing.assert_allclose(found, expected, atol=1e-8, rtol=0)


def test_running_sums_keep_their_digits_on_a_long_series_with_large_breaks():
    t = np.arange(3000)
    y = naive.sample(1, 3000)[0] + 100 * (t >= 1000) + 2 * np.maximum(t - 2000, 0)
    [[tau, date]] = search(y, [2], break_in="both")
    assert tau == pytest.approx(tau_at(y, 2, [date], True), abs=1e-8)


@needs_peers
@pytest.mark.parametrize("check", ["agrees with README.md", "unconfirmed"])
def test_the_values_are_those_of_the_r_script_where_it_is_right(check):
    for x, given, name, value in peer_values("lee_strazicich", check):
        options = {"breaks": int(given["breaks"]), "break_in": MODELS[given["model"]]}
        found = search(x, [int(given["lags"])], **options)[0]
        assert found[["tau", "break_1", "break_2"].index(name)] == pytest.approx(value, abs=1e-8)


def test_two_breaks_are_dated_and_drawn():
    t = np.arange(100)
    x = np.random.default_rng(0).standard_normal(100) + 10 * (t >= 30) - 10 * (t >= 70)
    result = simstudy.test(pd.Series(x, 1901 + t), "lee_strazicich", breaks=2, lags=0, draws=100)
    assert (result.details["break_indices"], result.break_date) == ([30, 70], "1930")
    assert "with up to two breaks in its level." in result.conclusion
    assert "after 1930 (observation 30) and 1970 (observation 70)" in result.conclusion
    marks = [line.get_xdata()[0] for line in result.plot().axes[0].lines[2:]]
    assert np.floor(marks).tolist() == [1930, 1970]


def test_two_breaks_in_the_slope_warn_on_a_short_series():
    both = LeeStrazicich(breaks=2, break_in="both")
    assert "rejects too often" in both.cautions(50)[0]
    assert not both.cautions(100) + LeeStrazicich(breaks=2).cautions(50)


def test_too_few_values_or_dates_and_an_exact_broken_line_are_named():
    x = naive.sample(1, 20)[0]
    with pytest.raises(InfeasibleTestError, match="at least 22 observations"):
        simstudy.test(x, "lee_strazicich", lags=7, breaks=2, break_in="both")
    with pytest.raises(InfeasibleTestError, match="too few dates"):
        simstudy.test(x, "lee_strazicich", lags=0, breaks=2, trim=0.44)
    broken = 0.1 * np.abs(np.arange(60) - 25)
    with pytest.raises(InfeasibleTestError, match="singular"):
        simstudy.test(broken, "lee_strazicich", lags=0, break_in="both")
