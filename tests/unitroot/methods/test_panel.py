"""The panel statistics, their default lag, and panels whose members have different samples."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.adfvalues import mackinnonp

import simstudy
from simstudy.unitroot.methods.panel import Panel
from simstudy.unitroot.parts.panel_statistics import are_dependent
from tests.unitroot import systems
from tests.unitroot.systems import FILES, rate, sample


@pytest.mark.slow
@pytest.mark.parametrize("series", [20, 50])
def test_the_default_holds_its_size_under_moving_average_errors(series):
    """The AIC rejects a quarter to a third of these panels."""
    assert 0.02 < rate(Panel(draws=39), sample(1000, 100, series=series, theta=-0.5)) < 0.075


def test_the_ends_of_a_search_still_ask_for_one():
    assert Panel().resolve(100).lags == 10 and Panel(a=0.25).resolve(100).lags == 3
    assert Panel(max_lag=4).resolve(100).lags == "maic"


@pytest.mark.parametrize(
    ("trend", "adjustments"),
    [("n", (0.001, 1.014)), ("c", (-0.531, 0.826)), ("ct", (-0.614, 0.818))],
)
def test_the_statistics_agree_with_their_twins(trend, adjustments):
    x = sample(3, 50, series=5, phi=0.9, correlation=0.4) * [1, 3, 0.2, 7, 1] + 2
    taus = [[systems.tau(y, 2, trend) for y in panel.T] for panel in x]
    twins = {
        "cips": [systems.cips(panel, 2, trend) for panel in x],
        "llc": [systems.llc(panel, 2, trend, *adjustments) for panel in x],
        "fisher": [-2 * np.log([mackinnonp(tau, trend) for tau in own]).sum() for own in taus],
    }
    if trend != "n":
        twins["hadri"] = [systems.hadri(panel, 2, trend) for panel in x]
    for name, expected in twins.items():
        found = simstudy.statistics(x, "panel", statistic=name, trend=trend, lags=2)
        np.testing.assert_allclose(found, expected, atol=1e-8, rtol=0)


@pytest.mark.parametrize(
    ("name", "conventions", "count"),
    [
        ("cips", {}, 12),
        ("fisher", {"statistic": "P", "pvalues": "MacKinnon1994"}, 4),
        ("llc", {"statistic": "t_star", "df_correction": "0"}, 4),
        ("hadri", {"heteroskedastic": "1", "df_correction": "0"}, 2),
    ],
)
def test_the_statistics_agree_with_plm(name, conventions, count):
    rows = [row for row in systems.peer_values(name) if conventions.items() <= row.items()]
    assert len(rows) == count
    for row in rows:
        options = {"statistic": name, "trend": row["trend"], "lags": int(row.get("lags", 0))}
        found = simstudy.statistics(systems.peer_table(row["data"]), "panel", **options)
        assert found == pytest.approx(float(row["value"]), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("statistic", ["cips", "fisher", "llc", "hadri"])
def test_each_has_its_size_on_dependent_series_and_has_power(statistic):
    method, (null, other) = Panel(statistic=statistic, draws=39), (1, 0.7)
    if statistic == "hadri":
        null, other = 0.3, 1
    assert 0.028 < rate(method, sample(1000, 100, series=8, phi=null, correlation=0.6)) < 0.072
    assert rate(method, sample(100, 100, series=8, phi=other)) > 0.5


@pytest.mark.parametrize("statistic", ["mean_tau", "fisher", "llc", "hadri"])
def test_a_test_that_assumes_independence_warns_of_dependence(statistic):
    def notes(correlation, inference="simulated"):
        x = sample(1, 100, series=8, correlation=correlation)[0]
        options = {"statistic": statistic, "inference": inference, "draws": 99}
        return " ".join(simstudy.test(x, "panel", **options).notes)

    assert "assumes independent series" in notes(0.4)
    assert "assumes independent" not in notes(0) + notes(0.4, "prepivoted")


@pytest.mark.parametrize(("n", "series"), [(100, 2), (100, 30), (25, 40)])
def test_independent_series_are_seldom_taken_for_dependent(n, series):
    assert np.mean([are_dependent(x) for x in sample(200, n, series=series, theta=-0.5)]) < 0.04


def test_each_member_is_tested_on_its_own_sample():
    options = {"by": "id", "column": "y", "lags": 0}
    result = simstudy.test(FILES / "panel_one_short_member.csv", "panel", **options)
    assert result.statistic == pytest.approx(-2.958, abs=5e-4) and result.reject
    assert "own sample, of 10 to 60 values" in " ".join(result.notes)
    cut = simstudy.test(FILES / "panel_one_short_member.csv", "panel", statistic="cips", **options)
    assert "share 10 dates" in " ".join(cut.notes)
    with pytest.raises(simstudy.InputError, match="needs series with the same dates"):
        simstudy.test(FILES / "panel_one_short_member.csv", "panel", resampling="iid", **options)


def test_a_member_that_cannot_be_tested_is_left_out_or_named():
    result = simstudy.test(FILES / "panel_empty_member.csv", "panel", by="id", column="y", lags=0)
    assert "C is left out" in result.notes[0] and "the mean of A, B," in str(result)
    x = pd.DataFrame(sample(1, 60, series=3)[0], columns=list("abc"))
    x.loc[:51, "c"] = np.nan
    assert "c is left out: n = 8 is too short" in " ".join(simstudy.test(x, "panel", lags=4).notes)
    with pytest.raises(simstudy.InfeasibleTestError, match="c: n = 8 is too short"):
        simstudy.test(x[["a", "c"]], "panel", lags=4)
    with pytest.raises(simstudy.InfeasibleTestError, match=r"fails on c \(singular fit\)"):
        simstudy.test(x.assign(c=0.9 ** np.arange(60)), "panel")
    with pytest.raises(simstudy.InfeasibleTestError, match="too short for cips with 20 lags"):
        simstudy.test(x[["a", "b"]], "panel", statistic="cips", lags=20)


@pytest.mark.slow
@pytest.mark.parametrize(("inference", "correlation"), [("prepivoted", 0.9), ("simulated", 0)])
def test_an_unbalanced_panel_holds_its_size(inference, correlation):
    x = sample(700, 70, series=6, correlation=correlation)
    for i in range(6):
        x[:, : 3 * i, i] = x[:, 70 - 2 * (i % 3) :, i] = np.nan
    options = {"inference": inference, "draws": 39, "lags": 1}
    rejects = [simstudy.test(y, "panel", seed=i, **options).reject for i, y in enumerate(x)]
    assert 0.027 < np.mean(rejects) < 0.078
