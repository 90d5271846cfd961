"""Many series, each with its own test: the level of the corrections, and the bootstrap ones."""

import numpy as np
import pytest

import simstudy
from simstudy.unitroot.series import corrections
from tests.unitroot import systems
from tests.unitroot.systems import sample


def rejected(x, **options):
    return simstudy.test(x, **options).to_frame()["reject"].tolist()


@pytest.mark.parametrize(("n", "trend"), [(50, "c"), (150, "ct")])
def test_holm_holds_its_level_on_forty_short_walks(n, trend):
    """The limiting table gives 23% and 17%.

    Whether a family has a rejection depends on its least tau alone. So the rate lies between two
    quantiles of that tau if the family at the first has a rejection, and that at the second none.
    """
    x = np.random.default_rng(n).standard_normal((3000, 40, n)).cumsum(axis=2)
    taus = simstudy.statistics(x.reshape(-1, n), trend=trend).reshape(3000, 40)
    ranked = np.argsort(taus.min(axis=1))
    assert any(rejected(x[ranked[int(0.03 * 3000)]].T, trend=trend))
    assert not any(rejected(x[ranked[int(0.07 * 3000)]].T, trend=trend))


def test_a_row_is_what_the_series_gives_alone_with_as_many_draws():
    x = sample(1, 60, series=12, phi=0.7)[0]
    results = list(simstudy.test(x).values())
    assert len({each.draws for each in results}) > 1
    for y, found in zip(x.T, results, strict=True):
        alone = simstudy.test(y, statistic="tau", inference="simulated", draws=found.draws)
        assert (found.statistic, found.pvalue) == (alone.statistic, alone.pvalue)
        assert [part.statistic_name for part in found.parts][:2] == ["tau", "bias"]


@pytest.mark.parametrize(
    ("method", "options"), [("kpss", {}), ("hegy", {"period": 4}), ("variance_ratio", {})]
)
def test_shared_draws_follow_the_null_and_the_tail_of_the_test(method, options):
    x = sample(1, 60, series=3, phi=0.9)[0]
    for y, found in zip(x.T, simstudy.test(x, method, **options).values(), strict=True):
        own = {"statistic": found.statistic_name, "inference": "simulated", "draws": found.draws}
        assert found.pvalue == simstudy.test(y, method, **own, **options).pvalue


def test_more_than_fifty_series_are_decided():
    assert all(rejected(sample(1, 100, series=80, phi=0)[0], lags=0))


def test_the_limiting_table_is_used_on_request_with_a_warning():
    results = simstudy.test(sample(1, 60, series=3)[0], inference="asymptotic")
    assert {each.inference for each in results.values()} == {"asymptotic"}
    assert "may not hold its level" in " ".join(results.notes)


def bootur(test):
    rows, taus = systems.peer_values(test), systems.peer_values("sqt_fdr")
    statistics = np.array([float(row["value"]) for row in taus])
    return rows, statistics, systems.peer_table("macrots_unemployment_draws")


def test_the_step_down_test_agrees_with_bootur():
    rows, statistics, draws = bootur("sqt")
    found = np.sort(corrections.step_down(statistics, draws))
    expected = {
        row["statistic"]: float(row["value"]) for row in rows if row["steps"].count("+") == 5
    }
    assert found[:2] == pytest.approx([expected[f"step_{i}_pvalue"] for i in (1, 2)], rel=1e-8)


def test_the_false_discovery_rate_agrees_with_bootur():
    rows, statistics, draws = bootur("fdr")
    assert len(rows) == 5
    for row in rows:
        arguments = statistics, draws, float(row["level"])
        if row["statistic"] == "rejections":
            found = sum(corrections.fdr_rejects(*arguments))
        else:
            found = corrections.fdr_critical_values(*arguments)[int(row["statistic"][5]) - 1]
        assert found == pytest.approx(float(row["value"]), rel=1e-8)


def test_the_bootstrap_corrections_agree_with_their_twins():
    rng = np.random.default_rng(0)
    statistics, draws = rng.normal(-1.5, 1, 6), rng.standard_normal((200, 6))
    order, pvalues, critical = np.argsort(statistics), [], []
    for step in range(6):
        least = [min(draw[order[step:]]) for draw in draws]
        pvalues.append(max([np.mean(least < statistics[order[step]]), *pvalues]))
    for step in range(5, -1, -1):
        total, value = 0, -np.inf
        for draw in sorted(sorted(draw[order[step:]]) for draw in draws):
            false = 1 + [*np.less_equal(draw[1:], critical), False].index(False)
            if (total := total + false / (step + false)) > 0.2 * 200 + 1e-9:
                break
            value = draw[0]
        else:
            value = np.inf
        critical.insert(0, value)
    assert corrections.step_down(statistics, draws)[order].tolist() == pvalues
    assert corrections.fdr_critical_values(statistics, draws, 0.2).tolist() == critical


def test_the_false_discovery_rate_is_held():
    """Half of twenty correlated normal statistics are far below their null."""
    rng, shares, found = np.random.default_rng(1), [], []
    for _ in range(400):
        z = (rng.standard_normal((200, 20)) + rng.standard_normal((200, 1))) / np.sqrt(2)
        rejects = corrections.fdr_rejects(z[0] - 4 * (np.arange(20) < 10), z[1:], 0.1)
        shares.append(sum(rejects[10:]) / max(sum(rejects), 1))
        found.append(np.mean(rejects[:10]))
    assert 0.07 < np.mean(shares) < 0.13 and np.mean(found) > 0.9


@pytest.mark.slow
def test_the_step_down_test_uses_the_dependence_and_holds_its_level():
    """Draws that took these walks to be independent would reject under 2% of the families."""
    options = {"correction": "stepdown", "draws": 99, "lags": 0, "statistic": "tau"}
    x = sample(600, 80, series=6, correlation=0.99)
    assert 0.028 < np.mean([any(rejected(y, seed=i, **options)) for i, y in enumerate(x)]) < 0.078


@pytest.mark.parametrize("correction", ["stepdown", "fdr"])
@pytest.mark.parametrize("method", ["adf", "union"])
def test_the_bootstrap_corrections_find_the_stationary_series(correction, method):
    x = np.hstack([sample(1, 150, series=2, phi=0.5)[0], sample(1, 150, series=4)[0]])
    assert rejected(x, method=method, correction=correction, lags=1) == [True] * 2 + [False] * 4


@pytest.mark.parametrize(
    "options",
    [{"method": "kpss"}, {"resampling": "iid"}, {"inference": "simulated"}, {"lags": "balc"}],
)
def test_a_bootstrap_correction_needs_a_wild_bootstrap(options):
    with pytest.raises(simstudy.InputError, match="needs a test with a wild bootstrap"):
        simstudy.test(sample(1, 60)[0], correction="stepdown", **options)
