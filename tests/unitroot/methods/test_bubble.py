import json

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InfeasibleTestError, InputError
from simstudy.unitroot.dgps.bubble import CollapsingBubble
from simstudy.unitroot.dgps.linear import Arma
from simstudy.unitroot.methods.bubble import Bubble, runs_above
from tests.unitroot import naive
from tests.unitroot.peers import PEERS, needs_peers, peer_series, peer_values


def twin(x, lag, min_rows, every_start):
    """The largest tau of the windows that end at each time."""
    found = np.full(len(x), -np.inf)
    for end in range(len(x)):
        starts = range(end - lag - min_rows + 1)
        for start in starts if every_start else starts[:1]:
            times, d = np.arange(start + lag + 1, end + 1), np.diff(x, prepend=np.nan)
            columns = [x[times - 1] - x[end], np.ones(len(times))]
            tau = naive.first_t_ratio(
                [*columns, *(d[times - j] for j in range(1, lag + 1))], d[times]
            )
            found[end] = max(found[end], tau)
    return found


def sequences(rows, lags, **options):
    method = Bubble(**options)
    return method.sequences(method.stack(np.atleast_2d(rows))[0], np.array(lags))


def draw(dgp, seed, n=100):
    return dgp.generate(np.random.default_rng(seed), n)


@pytest.mark.parametrize("statistic", ["gsadf", "sadf"])
def test_the_sequences_are_the_twins_at_each_series_own_lag(statistic):
    rows = [draw(CollapsingBubble(growth=0.05 * (i % 3)), i, 40) for i in range(10)]
    lags = [0, 1, 3, 0, 0, 2, 1, 0, 0, 1]
    expected = [twin(*each, 9, statistic == "gsadf") for each in zip(rows, lags, strict=True)]
    found = sequences(rows, lags, statistic=statistic, min_rows=9)
    np.testing.assert_allclose(found, expected, atol=1e-8, rtol=0)


@pytest.mark.parametrize("lag", [0, 1])
def test_windows_far_from_the_start_keep_their_digits(lag):
    x = draw(Arma(level_break=1e7, break_at=0.1), 0, 50)
    alone = sequences(x[5:], [lag], min_rows=9)[0]
    assert (sequences(x, [lag], min_rows=9)[0, 5:] >= alone - 1e-7).all()
    assert sequences(x, [lag], min_rows=9)[0, -1] == pytest.approx(twin(x, lag, 9, True)[-1], 1e-7)


@needs_peers
def test_the_statistics_are_those_of_exuber_and_psymonitor():
    for x, given, name, value in peer_values("psy"):
        lag, rows = int(given["lags"]), int(given["min_rows"])
        if name == "bsadf_argmax":
            found = sequences(x, [lag], min_rows=rows).argmax() + 1
        elif name == "adf":  # the one window that has every row
            found = simstudy.statistics(x, "bubble", lags=lag, min_rows=len(x) - lag - 1)
        else:
            found = simstudy.statistics(x, "bubble", statistic=name, lags=lag, min_rows=rows)
        assert found == pytest.approx(value, abs=1e-8)


@needs_peers
def test_the_sequences_and_their_runs_are_exubers():
    runs = []
    for options, own in pd.read_csv(PEERS / "bubble_sequences.csv").groupby("options"):
        given = dict(each.split("=") for each in options.split(";"))
        x, lag = peer_series("exuber_sim", given["column"]), int(given["lags"])
        for name, statistic in (("badf", "sadf"), ("bsadf", "gsadf")):
            found = sequences(x, [lag], statistic=statistic)[0, own["end"] - 1]
            np.testing.assert_allclose(found, own[name], atol=1e-8, rtol=0)
        if not lag:
            runs += [(r.start + 20, r.stop + 20) for r in runs_above(found, own["cv95"].to_numpy())]
    assert runs == [(44, 56), (22, 41), (62, 71)]  # exuber ends at the first date below


def test_the_critical_values_are_near_exubers_table():
    """That rests on 2,000 walks, so its 5% values have errors of about 0.04."""
    result = simstudy.test(draw(Arma(), 0), "bubble", draws=10_000)
    assert [part.critical_values[0.05] for part in result.parts] == pytest.approx(
        [1.97, 1.30], abs=0.1
    )


def test_an_episode_is_dated_and_drawn():
    x = pd.Series(draw(CollapsingBubble(), 1), range(1901, 2001))
    result = simstudy.test(x, "bubble")
    [episode] = json.loads(json.dumps(result.details, allow_nan=False))["episodes"]
    assert 41 <= episode["start"] <= 50
    assert (episode["end"], episode["end_date"]) == (55, "1955")
    assert "the evidence is for an explosive episode" in result.conclusion
    assert "to 1955 (observation 55)." in result.conclusion
    assert "check with resampling=wild" in result.conclusion
    assert "check with lags=1" in result.conclusion
    top, curves, *_ = result.plot().axes
    assert [patch.get_label() for patch in top.patches] == ["episode"]
    assert len(curves.lines) == 3
    ongoing = simstudy.test(x[:54], "bubble")
    assert "where the series ends" in ongoing.conclusion


@pytest.mark.parametrize("options", [{}, {"resampling": "wild"}, {"lags": "bic"}])
def test_there_is_an_episode_exactly_when_the_test_rejects(options):
    options = options | {"statistic": "gsadf", "draws": 40, "level": 0.3}
    results = [simstudy.test(draw(Arma(), i, 60), "bubble", **options) for i in range(40)]
    assert [bool(r.details["episodes"]) for r in results] == [r.reject for r in results]
    assert 4 <= sum(r.reject for r in results) <= 20


def test_pointwise_dating_finds_false_episodes_and_says_so():
    options = {"statistic": "gsadf", "draws": 100, "episodes": "pointwise"}
    results = [simstudy.test(draw(Arma(), i, 200), "bubble", **options) for i in range(40)]
    false = [r for r in results if r.details["episodes"]]
    assert len(false) >= 8
    assert "false episodes are common" in false[0].conclusion
    assert min(e["end"] - e["start"] + 1 for r in false for e in r.details["episodes"]) >= 5


def test_a_flat_stretch_is_warned_of_and_an_exact_fit_is_named():
    x = draw(Arma(), 2)
    x[:30] = x[30]
    assert np.isinf(sequences(x, [0])[0, :32]).all()
    assert "stays unchanged for 30 steps" in simstudy.test(x, "bubble", draws=40).conclusion
    with pytest.raises(InfeasibleTestError, match="singular"):
        simstudy.test(1.05 ** np.arange(60), "bubble")


def test_a_window_must_fit_the_lags_and_the_series():
    with pytest.raises(InfeasibleTestError, match="min_rows of at least 7"):
        simstudy.test(draw(Arma(), 0), "bubble", lags=4, min_rows=6)
    with pytest.raises(InfeasibleTestError, match="at least 101 observations"):
        simstudy.test(draw(Arma(), 0), "bubble", min_rows=100)


def test_the_dgp_grows_by_its_root_and_then_collapses_to_the_walk():
    walk, y = draw(Arma(intercept=20), 3), draw(CollapsingBubble(), 3)
    np.testing.assert_array_equal(draw(CollapsingBubble(growth=0), 3), walk)
    np.testing.assert_allclose(y[40:55] - 1.06 * y[39:54], np.diff(walk)[39:54], atol=1e-12)
    np.testing.assert_array_equal(np.delete(y, range(40, 55)), np.delete(walk, range(40, 55)))
    slow = draw(CollapsingBubble(collapse=0.25), 3) - walk
    np.testing.assert_allclose(slow[55:60], 0.75 * slow[54:59])
    with pytest.raises(InputError, match="no time for a bubble"):
        CollapsingBubble(bubble_from=0.6).resolve(100)
    with pytest.raises(InputError, match="overflows"):
        CollapsingBubble(growth=1).resolve(10_000)
