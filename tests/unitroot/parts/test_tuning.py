"""BALC's shortcut to its decisions gives those of the whole procedure, series by series."""

import numpy as np
import pytest

from simstudy.core import records
from simstudy.core.units import Risk
from simstudy.study import catalogue
from simstudy.unitroot.methods.prepivoted import Balc
from simstudy.unitroot.parts import tuning

FEW = {"draws": 100, "outer_draws": 24}


def hard_series(count, n):
    """Series near the edge of rejection, and some whose test fails at some or all lags."""
    rng = np.random.default_rng(n)
    z = rng.standard_normal((count, n + 1))
    x = (z[:, 1:] - 0.6 * z[:, :-1]).cumsum(axis=1)
    x[::3] = z[::3, 1:]
    x[0], x[1] = 1.0, np.arange(n) % 3
    x[2] = 1.8 ** np.arange(n) + z[2, 1:]
    return x, rng.integers(2**63, size=count).astype(np.uint64)


def compare(method, x, keys, risk):
    level, method = method.level, method.resolve(x.shape[1])
    assert method.has_decision_shortcut(x.shape[1])
    arguments = x, keys, level, method.risk_for(risk, level)
    whole, quick = method.run(*arguments), method.run_decisions(*arguments)
    np.testing.assert_array_equal(quick["status"], whole["status"])
    np.testing.assert_array_equal(records.rejects(quick, level), records.rejects(whole, level))
    assert 0 < records.rejects(whole, level).sum() < len(x)
    return whole


@pytest.mark.parametrize("risk", [None, 0.05])
@pytest.mark.parametrize("level", [0.05, 0.2])
@pytest.mark.parametrize("n", [20, 100])
def test_every_decision_and_failure_is_the_same(n, level, risk):
    whole = compare(Balc(level=level, **FEW), *hard_series(300, n), risk)
    assert whole["status"].any()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("adf", {}),
        ("adf", {"inference": "prepivoted", "statistic": "bias"}),
        ("dfgls", {"inference": "simulated"}),
        ("pp", {"inference": "simulated"}),
        ("kpss", {}),
    ],
)
def test_it_serves_the_other_tests_that_balc_tunes(name, options):
    method = catalogue.restore("method", name).build(FEW | options | {"lags": "balc"})
    compare(method, *hard_series(60, 40), 0.01)


def test_most_series_need_no_calibration(monkeypatch):
    calibrated, original = [], tuning.Balc._calibrated

    def counting(self, first, model, failures, candidates):
        calibrated.extend(candidates)
        return original(self, first, model, failures, candidates)

    monkeypatch.setattr(tuning.Balc, "_calibrated", counting)
    Balc(**FEW).resolve(100).run_decisions(*hard_series(100, 100), 0.05, Risk(0.01, 0.05))
    assert 0 < len(calibrated) < 50


def test_a_subclass_with_its_own_run_is_not_bypassed():
    class Own(Balc):
        def run(self, series, keys, stop_level, risk=None):
            return super().run(-series, keys, stop_level, risk)

    assert not Own().resolve(50).has_decision_shortcut(50)
