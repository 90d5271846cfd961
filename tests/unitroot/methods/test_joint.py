"""Several series together, and `simstudy.statistics`."""

import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.adfvalues import mackinnoncrit
from statsmodels.tsa.stattools import coint

import simstudy
from simstudy.core import failure
from simstudy.core.keys import children
from simstudy.unitroot.methods.cointegration import EngleGranger, PhillipsOuliaris
from simstudy.unitroot.methods.johansen import Johansen
from simstudy.unitroot.methods.panel import Panel
from tests.unitroot import naive
from tests.unitroot.systems import rate, run, sample

LEVELS = np.array([0.01, 0.05, 0.1])


def assert_quantiles(values, levels, expected, rounding=0.0):
    """Each expected value has the rank of its level, within 3.5 standard errors."""
    error = 3.5 * np.sqrt(levels * (1 - levels) / len(values))
    assert (np.quantile(values, levels - error) - rounding < expected).all()
    assert (np.quantile(values, levels + error) + rounding > expected).all()


def test_the_dgp_has_its_correlation_and_its_cointegrating_error():
    x = sample(1, 40_000, series=3, correlation=0.6)[0]
    np.testing.assert_allclose(np.cov(np.diff(x.T)), 0.6 + 0.4 * np.eye(3), atol=0.025)
    error = sample(1, 40_000, series=3, error_phi=0.7)[0] @ [1, -1, -1]
    assert np.corrcoef(error[1:], error[:-1])[0, 1] == pytest.approx(0.7, abs=0.015)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize(("series", "lag"), [(2, 0), (4, 3)])
def test_engle_granger_agrees_with_statsmodels(trend, series, lag):
    x = sample(9, 90, series=series, error_phi=0.8) + 5
    expected = [coint(y[:, 0], y[:, 1:], trend, maxlag=lag, autolag=None)[0] for y in x]
    found = simstudy.statistics(x, "engle_granger", trend=trend, lags=lag)
    np.testing.assert_allclose(found, expected, atol=1e-8, rtol=0)


@pytest.mark.parametrize(
    ("series", "limit"), [(2, [-3.896, -3.336, -3.044]), (3, [-4.294, -3.741, -3.452])]
)
def test_the_null_quantiles_of_engle_granger_are_mackinnons(series, limit):
    """MacKinnon (2010), as statsmodels gives it: at n = 100, and in the limit."""
    walks = np.random.default_rng(0).standard_normal((40_000, 100, series)).cumsum(axis=1)
    found = simstudy.statistics(walks, "engle_granger", lags=0)
    assert_quantiles(found, LEVELS, mackinnoncrit(series, "c", 99))
    # 3.5 standard errors of 50,000 walks, and the distance of n = 1,000 from the limit.
    assert (abs(EngleGranger().limit(series).at(LEVELS) - limit) < [0.07, 0.04, 0.03]).all()


@pytest.mark.parametrize(("series", "published"), [(5, -2.15), (10, -1.98), (25, -1.81)])
def test_the_null_quantile_of_the_mean_tau_is_the_published_one(series, published):
    """Im, Pesaran and Shin (2003), as R's plm gives it: 5%, with a constant and T = 50."""
    walks = np.random.default_rng(0).standard_normal((10_000, 51, series)).cumsum(axis=1)
    found = simstudy.statistics(walks, "panel", lags=0)
    assert_quantiles(found, np.array([0.05]), published, rounding=0.005)


def test_engle_granger_has_its_size_and_power():
    method = EngleGranger(inference="simulated", draws=39)
    null = sample(2000, 50, series=3, correlation=0.7)
    assert rate(method, null) == pytest.approx(0.05, abs=0.017)
    assert rate(method, sample(100, 100, error_phi=0.5)) > 0.85


@pytest.mark.parametrize("scheme", ["iid", "wild", "block", "autoregressive_wild"])
def test_the_panel_bootstrap_holds_its_size_where_independence_does_not(scheme):
    x = sample(1000, 80, series=6, correlation=0.8)
    assert 0.028 < rate(Panel(resampling=scheme, draws=39), x) < 0.072
    assert rate(Panel(inference="simulated", draws=39), x[:500]) > 0.1
    assert rate(Panel(resampling=scheme, draws=39, lags=1), sample(50, 80, series=6, phi=0.8)) > 0.9


def test_the_panel_bootstrap_agrees_with_its_twin():
    x, key = sample(1, 60, series=3, correlation=0.5), naive.child(children(3, 0)[0], 0)
    observed = np.mean([naive.adf(y, 2, 1)["tau"] for y in x[0].T])
    nulls = [naive.resampled(y, 2, 1, "iid", 1, key, 30) for y in x[0].T]
    drawn = np.mean([[naive.adf(y, 2, 1)["tau"] for y in own] for own in nulls], axis=0)
    record = run(Panel(lags=2, draws=30), x)[0]
    assert (record["statistic"], record["pvalue"]) == pytest.approx(
        (observed, np.mean(drawn < observed))
    )


@pytest.mark.parametrize(
    "method",
    [
        *(Panel(draws=20, statistic=name) for name in Panel.choices("statistic")),
        Panel(draws=20, statistic="cips", lags="aic"),
        EngleGranger(inference="simulated", draws=20),
        PhillipsOuliaris(statistic="p_z"),
        PhillipsOuliaris(statistic="p_u"),
        Johansen(rank=1),
        Johansen(inference="prepivoted", draws=20, lags="aic"),
    ],
)
def test_a_set_fails_alone_and_its_record_depends_on_it_alone(method):
    x = sample(11, 50, series=3)
    x[1, :, 2], x[4, 7, 0] = 1, np.nan
    table = run(method, x)
    assert table["status"][[0, 1, 4]].tolist() == [
        failure.NONE,
        failure.CONSTANT,
        failure.NOT_FINITE,
    ]
    apart = [method.resolve(50).run(x[[r]], children(3, r), None) for r in range(11)]
    assert table.tobytes() == np.concatenate(apart).tobytes()


def test_collinear_series_are_singular():
    x = sample(1, 50, series=3)
    x[0, :, 2] = 2 * x[0, :, 1] + 1
    assert run(EngleGranger(inference="simulated"), x)["status"] == failure.SINGULAR


@pytest.mark.parametrize("name", ["adf", "pp", "kpss", "dfgls", "ngperron", "zivot_andrews"])
def test_statistics_are_those_of_the_test(name):
    x = np.vstack([naive.sample(9, 70), np.ones(70)])
    found = simstudy.statistics(x, name)
    assert found[:9].tolist() == [simstudy.test(row, name).statistic for row in x[:9]]
    assert np.isnan(found[9]) and simstudy.statistics(x[0], name) == found[0]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (np.ones((2, 3, 4)), {}, "of shape"),
        (np.ones((2, 50)), {"method": "union"}, "rests on"),
        (np.ones((2, 50)), {"lags": "balc"}, "rests on"),
        (np.ones((2, 50)), {"lags": 40}, "too short"),
        (np.ones((2, 50)), {"lag": 1}, "Did you mean 'lags'"),
    ],
)
def test_statistics_name_what_is_wrong(rows, options, message):
    with pytest.raises(simstudy.InputError, match=message):
        simstudy.statistics(rows, **options)


def test_the_command_takes_the_columns_of_a_file(cli):
    x = sample(1, 120, series=3, error_phi=0.3)[0]
    pd.DataFrame(x, range(1900, 2020), ["y", "a", "b"]).rename_axis("year").to_csv("x.csv")
    done = cli("test", "x.csv", "--method", "engle_granger", "--inference", "simulated", "--plot")
    assert "the residuals of y on a, b, 120 values" in done.out
    assert "the evidence is for cointegration" in " ".join(done.out.split())
    found = json.loads(cli("test", "x.csv", "--method", "panel", "--column", "a,b", "--json").out)
    assert found["statistic"] == simstudy.statistics(x[:, 1:], "panel")
    assert "two series or more" in cli("test", "x.csv", "--method", "panel", "--column", "a").err


INVARIANT = [
    *(("panel", name) for name in Panel.choices("statistic")),
    *(("phillips_ouliaris", name) for name in PhillipsOuliaris.choices("statistic")),
    *(("johansen", name) for name in Johansen.choices("statistic")),
]


@pytest.mark.parametrize(("method", "statistic"), INVARIANT)
def test_a_shift_a_line_or_a_change_of_scale_changes_nothing(method, statistic):
    def found(x, trend="c"):
        return simstudy.statistics(x, method, statistic=statistic, trend=trend)

    x, line = sample(9, 100, series=3), np.outer(np.arange(100), [3, -20, 1])
    scales = 1e-90 if statistic == "cips" else np.array([1e-90, 3, 1e120])  # cips adds the series
    np.testing.assert_allclose(found(x + 1e6), found(x), rtol=1e-8, atol=1e-8)
    np.testing.assert_allclose(found(x * scales), found(x), rtol=1e-10)
    np.testing.assert_allclose(found(x + line, "ct"), found(x, "ct"), rtol=1e-8)
