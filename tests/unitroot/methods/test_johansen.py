"""Johansen's tests, their bootstrap, and the DGP with a given rank."""

import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import simstudy
from simstudy.core.keys import children
from simstudy.unitroot.dgps.multivariate import Cointegrated
from simstudy.unitroot.methods.johansen import Johansen
from tests.unitroot import systems
from tests.unitroot.systems import rate, run

CASES = Johansen.choices("trend")


def sample(count, n, **options):
    return systems.sample(count, n, Cointegrated, **options)


def test_the_dgp_has_its_rank_its_drift_and_its_short_run():
    x = sample(1, 40_000, series=4, rank=2, error_phi=0.7, drift=0.3)[0]
    errors = x[:, :2] - x[:, 2:].sum(axis=1, keepdims=True)
    assert np.corrcoef(errors[1:, 1], errors[:-1, 1])[0, 1] == pytest.approx(0.7, abs=0.015)
    np.testing.assert_allclose(np.diff(x[:, 2:], axis=0).mean(axis=0), 0.3, atol=0.02)
    steps = np.diff(sample(1, 40_000, rank=0, ar=0.4)[0, :, 0])
    assert np.corrcoef(steps[1:], steps[:-1])[0, 1] == pytest.approx(0.4, abs=0.015)
    with pytest.raises(simstudy.InputError, match="more than the 3 series"):
        Cointegrated(rank=4).resolve(50)


@pytest.mark.parametrize("trend", CASES)
@pytest.mark.parametrize("lag", [0, 2])
def test_the_statistics_agree_with_their_twin(trend, lag):
    x = sample(9, 80, ar=0.3, drift=0.2) + 5
    terms = [-(79 - lag) * np.log(1 - systems.johansen(y, lag, trend)[0]) for y in x]
    for rank in range(3):
        options = {"trend": trend, "lags": lag, "rank": rank}
        trace = simstudy.statistics(x, "johansen", **options)
        largest = simstudy.statistics(x, "johansen", statistic="max_eigenvalue", **options)
        np.testing.assert_allclose(trace, np.array(terms)[:, rank:].sum(axis=1), atol=1e-8, rtol=0)
        np.testing.assert_allclose(largest, np.array(terms)[:, rank], atol=1e-8, rtol=0)


def test_the_statistics_agree_with_statsmodels():
    x = sample(1, 80)[0]
    found = [simstudy.statistics(x, "johansen", lags=2, rank=rank) for rank in range(3)]
    np.testing.assert_allclose(found, coint_johansen(x, 0, 2).lr1, atol=1e-8, rtol=0)


def test_the_statistics_agree_with_the_peers():
    rows = [
        row for row in systems.peer_values("johansen") if row["centred_seasonal_dummies"] == "0"
    ]
    assert len(rows) > 190
    for row in rows:
        x, lag = systems.peer_table(row["data"]), int(row["lagged_differences"])
        kind, rank = row["statistic"][:-2].rstrip("_"), int(row["statistic"][-1])
        options = {"trend": CASES[int(row["case"]) - 1], "lags": lag}
        options["statistic"] = "trace" if kind == "trace" else "max_eigenvalue"
        found = simstudy.statistics(x, "johansen", rank=rank - (kind == "eigenvalue"), **options)
        if kind == "eigenvalue":
            found = 1 - np.exp(-found / (len(x) - lag - 1))
        assert found == pytest.approx(float(row["value"]), rel=1e-8)


@pytest.mark.parametrize("trend", CASES)
def test_the_vectors_are_in_the_units_of_the_data(trend):
    x = sample(1, 200, rank=2, error_phi=0.2)[0] * [1, 30, 0.01] + 40 * (trend != "n")
    options = {"trend": trend, "lags": 1, "inference": "prepivoted", "draws": 199, "level": 0.01}
    details = simstudy.test(x, "johansen", **options).details
    values, vectors = systems.johansen(x, 1, trend)
    assert details["rank"] == 2 and len(details["vector_names"]) == vectors.shape[1]
    np.testing.assert_allclose(details["eigenvalues"], values, rtol=1e-6)
    np.testing.assert_allclose(details["vectors"], vectors[:2], rtol=1e-5)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_the_chosen_lag_has_the_least_criterion(criterion):
    x, expected = sample(30, 60, series=2, ar=0.35), []
    for y in x:
        fits = [systems.vecm_parts(y[3 - lag :], lag, "c") for lag in range(4)]
        spreads = [np.linalg.slogdet(np.cov(systems.cleared(*fit).T))[1] for fit in fits]
        penalty = (2 if criterion == "aic" else np.log(56)) * 4 / 56
        expected.append(np.argmin(spreads + penalty * np.arange(4)))
    method = Johansen(lags=criterion, inference="prepivoted", draws=20)
    assert run(method, x)["lag"].tolist() == expected and len(set(expected)) > 1


@pytest.mark.parametrize("trend", CASES)
def test_a_wild_draw_agrees_with_its_twin(trend):
    y, key = sample(1, 60, ar=0.3, drift=0.3)[0], children(3, 0)
    d, levels, short = systems.vecm_parts(y, 1, trend)
    beta = systems.johansen(y, 1, trend)[1][0]
    design = np.column_stack([levels @ beta, short])
    coefficients = np.linalg.lstsq(design, d)[0]
    words = children(children(key, 5), np.arange(58)) >> np.uint64(32)
    errors, signs = d - design @ coefficients, np.where(words % 2, -1, 1)[:, None]
    shocks = errors * signs
    if trend in ("c", "ct"):  # the weighted estimate of the last term is that of the data
        term = np.ones(58) if trend == "c" else np.arange(58) - 28.5
        sizes = np.diag(errors @ np.linalg.solve(errors.T @ errors, errors.T))
        window = np.maximum(6 - np.abs(np.subtract.outer(range(58), range(58))), 0)
        weights = term * window.sum(axis=1) / (window @ sizes)
        fit = np.outer(term, weights) / (term @ weights)
        shocks = (np.eye(58) - fit) @ ((errors - fit @ errors) * signs) + fit @ errors
    drawn = y.copy()
    for t in range(58):
        _, levels, short = systems.vecm_parts(drawn, 1, trend)
        drawn[t + 2] = drawn[t + 1] + np.r_[levels[t] @ beta, short[t]] @ coefficients + shocks[t]
    options = {"trend": trend, "lags": 1, "rank": 1}
    method = Johansen(inference="prepivoted", resampling="wild", draws=8, **options).resolve(60)
    test = method.test(60)
    found = test.inference.null_statistics(test, test.trial(*method.stack(y[None]), key))[5]
    assert found == pytest.approx(simstudy.statistics(drawn, "johansen", **options), rel=1e-7)


@pytest.mark.parametrize("drift", [0, 0.2, 2])
def test_the_size_holds_whether_or_not_the_walk_drifts(drift):
    """The usual table for a free constant rejects 31% of the driftless walks."""
    x = sample(3000, 100, series=2, drift=drift)
    assert 0.036 < rate(Johansen(rank=1), x) < 0.066
    assert 0.03 < rate(Johansen(rank=1, inference="prepivoted", draws=39), x[:1200]) < 0.072


@pytest.mark.slow
@pytest.mark.parametrize("trend", CASES)
@pytest.mark.parametrize("statistic", ["trace", "max_eigenvalue"])
def test_every_case_has_its_size_and_power(trend, statistic):
    """A table is exact at a given lag. The AIC's choice adds up to two points."""
    method, x = Johansen(trend=trend, statistic=statistic), sample(3000, 100, rank=0)
    assert 0.036 < rate(method.model_copy(update={"lags": 0}), x) < 0.066
    assert 0.036 < rate(method, x) < 0.075
    assert rate(method, sample(100, 100)) > 0.75


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trend", "published"), [("n", 12.32), ("restricted_c", 19.96), ("c", 15.49), ("ct", 18.40)]
)
def test_long_series_get_the_published_critical_values(trend, published):
    """The trace for two series at 5%, with the drift or curvature that the usual tables assume."""
    t = np.arange(600.0)[:, None]
    x = sample(1, 600, series=2, rank=0)[0] + {"c": 3 * t, "ct": 0.01 * t**2}.get(trend, 0)
    found = simstudy.test(x, "johansen", trend=trend, lags=0).critical_values[0.05]
    assert found == pytest.approx(published, abs=0.7)


def test_the_bootstrap_holds_where_the_table_does_not():
    x = sample(1000, 100, rank=0, ar=0.7)
    assert rate(Johansen(lags=1), x) > 0.1
    assert 0.03 < rate(Johansen(lags=1, inference="prepivoted", draws=39), x) < 0.08
    assert "use inference=prepivoted" in " ".join(simstudy.test(x[0], "johansen").notes)
    steps = (
        np.diff(sample(1000, 101, rank=0), axis=1) * np.where(np.arange(100) < 20, 4, 1)[:, None]
    )
    wild = Johansen(lags=0, inference="prepivoted", resampling="wild", draws=39)
    assert rate(Johansen(lags=0), steps.cumsum(axis=1)) > 0.3
    assert 0.025 < rate(wild, steps.cumsum(axis=1)) < 0.075


def test_the_exceptions_to_the_size_are_warned_of():
    def notes(n, series):
        method, x = Johansen().resolve(n), sample(1, n, series=series, rank=0)[0]
        return " ".join(method.cautions(n) + method.data_cautions(x))

    assert "rejects too often at this length" in notes(50, 3) and not notes(100, 3)
    assert "too long a lag" in notes(100, 10) and "too long a lag" not in notes(100, 6)


def test_the_command_shows_every_rank(cli):
    x = sample(1, 120, drift=0.3)[0]
    pd.DataFrame(x, range(1900, 2020), ["y", "a", "b"]).rename_axis("year").to_csv("x.csv")
    words = "test", "x.csv", "--method", "johansen"
    shown = " ".join(cli(*words, "--trend", "restricted_t", "--plot").out.split())
    assert "rank at most 2" in shown and "the chosen rank is 1" in shown
    found = json.loads(cli(*words, "--json").out)
    rejects = [part["reject"] for part in found["parts"]]
    assert len(rejects) == 3 and [*rejects, False].index(False) == found["details"]["rank"] > 0
    np.testing.assert_allclose(found["details"]["vectors"][0], [1, -1, -1], atol=0.15)
    assert "must be less than the 3 series" in cli(*words, "rank=3").err
