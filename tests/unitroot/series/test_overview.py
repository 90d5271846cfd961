"""The error rates of the overview's verdict, on 500 series of each kind."""

from collections import Counter

import numpy as np
import pytest
from scipy.signal import lfilter

import simstudy
from simstudy.unitroot.series import overview
from tests.unitroot.helpers import seasonal_walk

COUNT = 500


def ar(phi, n):
    return lambda z: lfilter([1], [1, -phi], z(n))


def falling_variance(z):
    return (z(200) * np.where(np.arange(200) < 50, 3, 1)).cumsum()


def early_shocks(z):
    return (z(100) * np.where(np.arange(100) < 15, 4, 1)).cumsum()


def moving_average(n):
    return lambda z: lfilter([1, -0.8], 1, z(n + 1))[1:].cumsum()


def step(z):
    return z(200) + 4 * (np.arange(200) >= 100)


KINDS = {
    "white noise": (ar(0, 250), "stationary", 0.95, 1),
    "short white noise": (ar(0, 100), "stationary", 0.94, 1),
    "AR(0.85)": (ar(0.85, 250), "stationary", 0.8, 1),
    "AR(0.95)": (ar(0.95, 1000), "stationary", 0.9, 1),
    "walk": (ar(1, 250), "stationary", 0, 0.07),
    "twice integrated": (lambda z: z(250).cumsum().cumsum(), "stationary", 0, 0.07),
    "explosive": (ar(1.04, 150), "explosive", 0.9, 1),
    "growing swings": (ar(-1.04, 150), "explosive", 0.9, 1),
    "walk with drift": (lambda z: (z(250) + 0.5).cumsum(), "explosive", 0, 0.01),
    "walk whose variance falls": (falling_variance, "stationary", 0, 0.085),
    "walk with large early shocks": (early_shocks, "stationary", 0, 0.1),
    "short walk with MA errors": (moving_average(100), "stationary", 0, 0.25),
    "walk with MA errors": (moving_average(250), "stationary", 0, 0.13),
    "noise with a step": (step, "unit_root", 0, 0.1),
}


def verdicts(make, count, method="overview", **options):
    z = np.random.default_rng(2024).standard_normal
    results = (simstudy.test(make(z), method, seed=seed, **options) for seed in range(count))
    return Counter(result.verdict for result in results)


@pytest.fixture
def deciding_tests_only(monkeypatch):
    monkeypatch.setattr(overview, "_MAIN_TESTS", ("prepivoted", "kpss"))  # the others only inform


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_error_rates(kind, deciding_tests_only):
    make, verdict, least, most = KINDS[kind]
    found = verdicts(make, COUNT)
    print(kind, dict(found))
    assert least <= found[verdict] / COUNT <= most


@pytest.mark.slow
@pytest.mark.parametrize(("n", "most"), [(100, 0.4), (250, 0.13)])
def test_error_rates_with_ma_errors_and_a_trend(n, most, deciding_tests_only):
    found = verdicts(moving_average(n), COUNT, trend="ct")
    print(n, dict(found))
    assert found["stationary"] / COUNT <= most


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"seasonal": True}, {"seasonal": False}])
def test_error_rates_on_a_seasonal_walk(options, deciding_tests_only):
    found = verdicts(seasonal_walk, COUNT, **options)
    print(options, dict(found))
    assert found["stationary"] / COUNT < 0.1


def test_the_sequential_procedure_seldom_calls_a_twice_integrated_series_stationary():
    assert verdicts(KINDS["twice integrated"][0], 300, "sequential")["stationary"] / 300 < 0.05


@pytest.mark.parametrize(
    ("make", "verdict", "words"),
    [
        (ar(0, 250), "stationary", "looks stationary around a mean"),
        (ar(1.04, 150), "explosive", "test its logarithm. The method bubble"),
        (KINDS["twice integrated"][0], "unit_root", "may be integrated twice"),
        (moving_average(250), "inconclusive", "at a short lag alone is common"),
        (step, "inconclusive", "A break after observation 100"),
        (lambda z: z(200) + np.arange(200), "inconclusive", "test again with trend ct"),
        (falling_variance, "inconclusive", "which the wild bootstrap allows for"),
    ],
)
def test_the_whole_overview_says_why(make, verdict, words):
    result = simstudy.test(
        make(np.random.default_rng(0).standard_normal), "overview", outer_draws=20
    )
    assert result.to_dict()["verdict"] == verdict
    assert words in result.conclusion
