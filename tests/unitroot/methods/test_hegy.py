import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import simstudy
from simstudy import InfeasibleTestError, InputError
from simstudy.unitroot.dgps.seasonal import Seasonal
from simstudy.unitroot.methods.hegy import Hegy
from tests.unitroot import naive
from tests.unitroot.helpers import measure
from tests.unitroot.peers import needs_peers, peer_values

NAMES = {"t_1": "t_zero", "t_2": "t_half", "F_3:4": "f_pair1", "F_2:4": "f_seasonal"}
NAMES |= {"F_1:4": "f_all"}


def draw(seed, n=120, **options):
    return Seasonal(**options).generate(np.random.default_rng(seed), n)


def regression(y, period, lag, trend, dummies, first_lag=None):
    t, j = np.arange(period + (first_lag or lag), len(y)), np.arange(1, period + 1)
    weights = [np.ones(period), np.cos(np.pi * j)]
    for k in range(1, period // 2):
        weights += [np.cos(2 * np.pi * k * j / period), np.sin(2 * np.pi * k * j / period)]
    others = [t % period == s for s in range(period)] if dummies else [np.ones(len(t))]
    others += [t] * (trend == "ct") + [y[t - i] - y[t - i - period] for i in range(1, lag + 1)]
    return [y[t[:, None] - j] @ w for w in weights], others, y[t] - y[t - period]


def rss(columns, z):
    return (naive.regress(columns, z)[2] ** 2).sum()


def twin(y, period, *options):
    filters, others, z = regression(y, period, *options)
    full = rss(filters + others, z)

    def f(tested):
        kept = [each for i, each in enumerate(filters) if i not in tested]
        return (rss(kept + others, z) / full - 1) * (len(z) - period - len(others)) / len(tested)

    return {
        "t_zero": naive.first_t_ratio(filters + others, z),
        "t_half": naive.first_t_ratio([*filters[1:], filters[0], *others], z),
        "f_seasonal": f(range(1, period)),
        "f_all": f(range(period)),
    } | {f"f_pair{k}": f([2 * k, 2 * k + 1]) for k in range(1, period // 2)}


@pytest.mark.parametrize("dummies", [True, False])
@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("period", [2, 4, 6, 12])
def test_every_statistic_and_the_chosen_lag_are_the_twins(period, trend, dummies):
    rows = np.array([draw(i, 101, period=period, theta=0.1 * i, slope=0.2) for i in range(9)])
    options = {"period": period, "trend": trend, "seasonal_dummies": dummies, "max_lag": 5}
    for rule, penalty in (("aic", 2), ("bic", np.log(96 - period))):
        found = {
            name: measure(Hegy(statistic=name, lags=rule, **options), rows)
            for name in Hegy.choices("statistic", options)
        }
        for r, y in enumerate(rows):
            fits = [regression(y, period, q, trend, dummies, 5) for q in range(6)]
            scores = [np.log(rss(a + b, z)) + penalty * len(b) / len(z) for a, b, z in fits]
            lag = int(np.argmin(scores))
            assert found["t_zero"][1][r] == lag
            own = {name: values[r] for name, (values, _) in found.items()}
            assert own == pytest.approx(twin(y, period, lag, trend, dummies), abs=1e-8)


@needs_peers
def test_the_statistics_are_uroots():
    for x, given, name, value in peer_values("hegy"):
        options = {"trend": "ct" if given["trend"] == "1" else "c", "lags": int(given["lags"])}
        options |= {"period": 4, "seasonal_dummies": given["seasonal_dummies"] == "1"}
        found = simstudy.statistics(x, "hegy", statistic=NAMES[name], **options)
        assert found == pytest.approx(value, abs=1e-8)


def test_the_critical_values_of_f_are_near_the_published_ones():
    """Hylleberg et al. (1990) and Ghysels, Lee and Noh (1994), for 100 quarters with dummies."""
    result = simstudy.test(draw(0, 104), "hegy", period=4, lags=0, draws=10_000)
    published = {"f_seasonal": 6.05, "f_all": 5.74, "f_pair1": 6.57}
    found = {part.statistic_name: part.critical_values[0.05] for part in result.parts}
    assert {name: found[name] for name in published} == pytest.approx(published, rel=0.04)


@needs_peers
def test_the_pvalues_are_near_those_of_uroots_response_surfaces():
    for x, given, name, value in peer_values("hegy", "not recomputed"):
        if (given["lags"], given["seasonal_dummies"], given["trend"]) == ("4", "1", "0"):
            options = {"statistic": NAMES[name.removeprefix("pvalue_")], "lags": 4, "period": 4}
            found = simstudy.test(x, "hegy", draws=10_000, **options).pvalue
            assert found == pytest.approx(value, abs=0.02)


def test_large_seasonal_means_change_nothing():
    plain, shifted = (draw(0, amplitude=size) for size in (0, 1e6))
    found = simstudy.statistics([plain, shifted], "hegy", period=4)
    assert found[1] == pytest.approx(found[0], abs=1e-8)


@pytest.mark.parametrize(
    ("ar", "roots", "words"),
    [
        ([1, 0, 0, 0, -1], ["t_zero", "f_pair1", "t_half"], "Take a seasonal difference, at lag 4"),
        ([1, 0, 1], ["f_pair1"], "not rejected at cycles of length 4."),
        ([1, 1], ["t_half"], "not rejected at cycles of length 2."),
        ([1, -1], ["t_zero"], "take no seasonal difference"),
    ],
)
def test_it_names_the_roots_that_a_series_has(ar, roots, words):
    x = lfilter([1], ar, np.random.default_rng(0).standard_normal(200))
    result = simstudy.test(x, "hegy", period=4, level=0.01)
    assert result.details["unit_roots"] == roots
    assert {p.statistic_name for p in result.parts[2:] if not p.reject} == set(roots)
    assert words in result.conclusion
    assert ("check it with lags=8" in result.conclusion) == result.reject


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "such as period=4"),
        ({"period": 7}, "an even period, not 7"),
        (
            {"period": 4, "statistic": "f_pair2"},
            "one of f_seasonal, f_all, t_zero, t_half, f_pair1$",
        ),
        ({"period": 52}, "too short for period 52 and 0 lags: that needs at least 157"),
        ({"period": "x"}, "period = 'x'"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simstudy.test(draw(0), "hegy", **options)


def test_an_exact_recurrence_is_a_named_error():
    with pytest.raises(InfeasibleTestError, match="singular"):
        simstudy.test(np.sin(np.arange(80)), "hegy", period=4)


def test_the_dgp_is_its_recursion_plus_its_means():
    found = draw(1, period=6, phi=0.5, seasonal_phi=0.8, amplitude=3)
    e, ar = (
        np.random.default_rng(1).standard_normal(120),
        np.convolve([1, -0.5], [1, *[0] * 5, -0.8]),
    )
    means = 3 * np.cos(2 * np.pi * np.arange(1, 121) / 6)
    np.testing.assert_allclose(found, lfilter([1], ar, e) + means, atol=1e-10)


def dated(x, frequency):
    return pd.Series(x, pd.date_range("1990-01-01", periods=len(x), freq=frequency))


@pytest.mark.parametrize(("frequency", "period"), [("QS", 4), ("MS", 12), ("h", 24)])
def test_the_period_comes_from_the_dates_unless_it_is_given(frequency, period):
    x, options = dated(draw(0, 150, period=period), frequency), {"draws": 40, "lags": 1}
    result = simstudy.test(x, "hegy", **options)
    assert result.statistic == simstudy.statistics(x.to_numpy(), "hegy", period=period, lags=1)
    assert f"The period is taken to be {period}" in result.notes[0]
    assert "hegy" not in " ".join(result.notes)
    assert simstudy.test(x, "hegy", period=2, **options).details["period"] == 2


def test_a_missing_season_and_an_odd_week_are_refused():
    x = dated(draw(0), "QS")
    with pytest.raises(InfeasibleTestError, match=r"a season is missing before .*1995"):
        simstudy.test(x.mask(x.index == "1995-01-01"), "hegy", missing="drop", draws=40)
    with pytest.raises(InputError, match="an even period, not 7"):
        simstudy.test(dated(draw(0), "D"), "hegy")


def test_the_note_on_seasonality_points_to_it_if_the_period_is_even():
    quarterly, daily = dated(draw(0), "QS"), dated(draw(0, period=7), "D")
    assert " ".join(simstudy.test(quarterly).notes).count("The method hegy") == 1
    assert "hegy" not in " ".join(notes := simstudy.test(daily).notes)
    assert "strongly seasonal" in notes[0]


def test_order_says_whether_to_take_a_seasonal_difference():
    seasonal, plain = dated(draw(0), "QS"), dated(draw(0, seasonal_phi=0, phi=1, amplitude=5), "QS")
    yes, no = (simstudy.test(x, "order") for x in (seasonal, plain))
    assert (yes.seasonal_difference, no.seasonal_difference) == (True, False)
    assert "Take a seasonal difference, at lag 4." in yes.conclusion
    assert "take no seasonal difference" in no.conclusion
    assert simstudy.test(seasonal, "order", seasonal=False).seasonal_difference is None
    assert simstudy.test(seasonal.to_numpy(), "order").seasonal_difference is None
    short = simstudy.test(dated(draw(0, 30), "MS"), "order")
    assert "Seasonal roots are not tested: n = 30 is too short" in short.notes[-1]
