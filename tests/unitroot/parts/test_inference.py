"""P-values: their size on each test's own null, their twins, and the tuning algorithm."""

import numpy as np
import pytest
from arch import unitroot
from statsmodels.tsa.adfvalues import mackinnonp

from simstudy import InputError
from simstudy.core import records
from simstudy.core.keys import children
from simstudy.unitroot.methods.adf import STATISTICS, Adf
from simstudy.unitroot.methods.bandwidth import Kpss, PhillipsPerron
from simstudy.unitroot.methods.gls import DfGls, NgPerron, PointOptimal
from simstudy.unitroot.methods.prepivoted import Balc, Prepivoted
from simstudy.unitroot.methods.sequential import Sequential
from tests.unitroot import naive
from tests.unitroot.helpers import null_statistics, tried

CASES = [(Adf, s, trend) for trend, names in STATISTICS.items() for s in names]
CASES += [(PhillipsPerron, s, trend) for s in ("z_t", "z_pi") for trend in ("n", "c", "ct")]
for trend in ("c", "ct"):
    CASES += [(Kpss, "eta", trend), (DfGls, "tau", trend), (PointOptimal, "pt", trend)]
    CASES += [(NgPerron, s, trend) for s in ("mza", "mzt", "msb", "mpt")]


def run(method, x, stop_level=None):
    return method.resolve(x.shape[1]).run(x, children(np.uint64(7), range(len(x))), stop_level)


def null_series(count, n, stationary):
    noise = np.random.default_rng(n).standard_normal((count, n))
    return noise if stationary else noise.cumsum(axis=1)


def assert_right_size(table, levels):
    assert np.count_nonzero(table["status"]) <= 0.01 * len(table)  # a few explosive fits
    for level in levels:
        error = np.sqrt(level * (1 - level) / len(table))
        assert records.rejects(table, level).mean() == pytest.approx(level, abs=4 * error)


@pytest.mark.parametrize(("model", "statistic", "trend"), CASES)
def test_asymptotic_size(model, statistic, trend):
    method = model(statistic=statistic, trend=trend, lags=1)
    assert_right_size(run(method, null_series(3000, 1000, model is Kpss)), [0.01, 0.05, 0.1])


@pytest.mark.parametrize(("model", "statistic", "trend"), CASES)
def test_simulated_and_prepivoted_size_on_a_short_series(model, statistic, trend):
    for inference in ["simulated"] if model is Kpss else ["simulated", "prepivoted"]:
        method = model(statistic=statistic, trend=trend, lags=1, inference=inference, draws=39)
        # With 39 draws, 2 and 20 of the 40 ranks lie below these levels. It accepts 0.036-0.064.
        assert_right_size(run(method, null_series(4000, 40, model is Kpss)), [0.05, 0.5])


def test_the_white_noise_null_has_its_size_and_rejects_walks():
    method = Adf(lags=1, inference="simulated", null_model="white_noise", draws=39)
    assert_right_size(run(method, null_series(400, 60, True)), [0.05, 0.5])
    assert records.rejects(run(method, null_series(50, 60, False)), 0.05).mean() > 0.9


@pytest.mark.parametrize(("drift", "critical"), [(0, -2.90), (1, -1.83)])
def test_a_drift_moves_the_simulated_null(drift, critical):
    method = Adf(lags=0, inference="simulated", null_drift=drift, draws=10000).resolve(100)
    drawn = null_statistics(method, naive.sample(1, 100)[0], 1)
    assert np.quantile(drawn, 0.05) == pytest.approx(critical, abs=0.07)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_asymptotic_pvalues_agree_with_mackinnons(trend):
    taus = np.linspace(-2.8, -0.2, 27)
    expected = [mackinnonp(tau, trend) for tau in taus]
    np.testing.assert_allclose(Adf(trend=trend).limit().pvalues(taus)[0], expected, atol=0.008)


def test_the_prepivoted_pp_test_agrees_with_its_twin():
    x, key = naive.sample(1, 64), children(np.uint64(7), 0)[0]
    lag = naive.choose(x[0], 1, "aic", 0, 8)[0]
    nulls = naive.null_series(x[0], lag, 1, naive.child(key, 0), 30, unrestricted=False)
    observed, *drawn = (unitroot.PhillipsPerron(y, 3).stat for y in (x[0], *nulls))
    table = run(PhillipsPerron(lags=3, inference="prepivoted", draws=30), x)
    assert table["pvalue"][0] == np.mean(np.array(drawn) < observed) > 0


@pytest.mark.parametrize("model", [PhillipsPerron, DfGls])
def test_the_tuning_algorithm_agrees_with_its_twin(model):
    x, key, tuning_pp = naive.sample(1, 64, seed=3)[0], np.uint64(5), model is PhillipsPerron
    method = model(lags="balc", max_lag=4, outer_draws=20, level=0.2).resolve(64)
    q = naive.choose(x, 1, "aic", *((0, 8) if tuning_pp else (1, 4)))[0]
    nulls = naive.null_series(x, q, 1, naive.child(naive.child(key, 0), 0), 20, unrestricted=False)
    reference = unitroot.PhillipsPerron if tuning_pp else unitroot.DFGLS
    critical = method.limit().at(np.array([0.2]))[0]
    values = range(5) if tuning_pp else range(q // 2, -(-3 * q // 2) + 1)
    sizes = {v: np.mean([reference(y, v).stat < critical for y in nulls]) for v in values}
    best = min(sizes, key=lambda value: round(abs(sizes[value] - 0.2), 9))
    test, trial = tried(method, x, key)
    table = test.judge(trial, None)
    assert (table["lag"][0], trial.sizes[0]) == (best, sizes)
    assert table["statistic"][0] == pytest.approx(reference(x, best).stat)


def test_prepivoted_tau_is_the_papers_test():
    x, keys = naive.sample(4, 48), children(np.uint64(7), range(4))
    shared = {"inference": "prepivoted", "trend": "n", "draws": 12, "level": 0.25}
    by_aic = run(Adf(min_lag=1, **shared), x)[["lag", "pvalue"]].tolist()
    assert by_aic == [naive.reselecting(x[r], 0, keys[r], 12, "aic", 1, 6) for r in range(4)]
    by_balc = run(Adf(lags="balc", outer_draws=16, **shared), x)[["lag", "pvalue"]].tolist()
    assert by_balc == [naive.balc(x[r], 0, keys[r], 16, 12, 0.25) for r in range(4)]


@pytest.mark.parametrize(
    "method",
    [
        Prepivoted(trend="ct", draws=50),
        Prepivoted(reselect=False, draws=50),
        Balc(draws=50, outer_draws=20),
        DfGls(lags="balc", inference="simulated", draws=50, outer_draws=20),
    ],
)
def test_the_draws_shown_are_those_behind_the_pvalue(method):
    x = naive.sample(3, 60)
    for r, record in enumerate(run(method, x)):
        drawn = null_statistics(method, x[r], children(np.uint64(7), r)[0])
        assert record["pvalue"] == np.mean(drawn < record["statistic"])


@pytest.mark.parametrize(
    "method",
    [
        Adf(trend="ct", statistic="phi2"),
        Adf(statistic="bias", inference="prepivoted", draws=20),
        PhillipsPerron(lags="auto"),
        Kpss(inference="simulated", draws=20),
        PointOptimal(trend="ct"),
        NgPerron(lags="balc", outer_draws=20),
        Sequential(),
    ],
)
def test_a_record_depends_on_its_row_and_key_alone(method):
    x, method = naive.sample(11, 50, phi=0.8), method.resolve(50)
    keys = children(np.uint64(7), range(11))
    apart = [method.run(x[r : r + 1], keys[r : r + 1], None) for r in range(11)]
    assert method.run(x, keys, None).tobytes() == np.concatenate(apart).tobytes()


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (Adf(statistic="phi3"), "phi3 needs trend ct"),
        (Adf(lags=2, a=0.3), "both set the lag"),
        (Adf(min_lag=4, max_lag=2), "less than min_lag"),
        (Adf(null_model="white_noise"), "set inference to simulated"),
        (DfGls(lags=24), "needs at least 52"),
        (PhillipsPerron(lags=49), "needs at least 51"),
        (Kpss(inference="simulated", null_drift=1), "no drift"),
        (Adf(inference="simulated", draws=10), "draws = 10 is too few"),
    ],
)
def test_options_that_cannot_work_are_refused(method, message):
    with pytest.raises(InputError, match=message):
        method.resolve(50).check_levels([0.05])
