"""The error rates of the overview's verdict, on 1,000 series of each kind."""

from collections import Counter

import numpy as np
import pytest
from scipy.signal import lfilter

import simstudy
from simstudy.unitroot.series import several


def ar(phi, n):
    return lambda z: lfilter([1], [1, -phi], z(n))


def falling_variance(z):
    return (z(200) * np.where(np.arange(200) < 50, 3, 1)).cumsum()


def step(z):
    return z(200) + 4 * (np.arange(200) >= 100)


KINDS = {
    "white noise": (ar(0, 250), "stationary", 0.95, 1),
    "AR(0.95)": (ar(0.95, 1000), "stationary", 0.9, 1),
    "walk": (ar(1, 250), "stationary", 0, 0.07),
    "twice integrated": (lambda z: z(250).cumsum().cumsum(), "stationary", 0, 0.07),
    "explosive": (ar(1.04, 150), "explosive", 0.9, 1),
    "growing swings": (ar(-1.04, 150), "explosive", 0.9, 1),
    "walk with drift": (lambda z: (z(250) + 0.5).cumsum(), "explosive", 0, 0.01),
    "walk whose variance falls": (falling_variance, "stationary", 0, 0.085),
    "noise with a step": (step, "unit_root", 0, 0.1),
}


def verdicts(make, count, method="overview"):
    z = np.random.default_rng(2024).standard_normal
    return Counter(simstudy.test(make(z), method, seed=seed).verdict for seed in range(count))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_error_rates(kind, monkeypatch):
    make, verdict, least, most = KINDS[kind]
    monkeypatch.setattr(several, "_MAIN_TESTS", ("prepivoted", "kpss"))  # the others only inform
    found = verdicts(make, 1000)
    print(kind, dict(found))
    assert least <= found[verdict] / 1000 <= most


def test_the_sequential_procedure_seldom_calls_a_twice_integrated_series_stationary():
    assert verdicts(KINDS["twice integrated"][0], 300, "sequential")["stationary"] / 300 < 0.05


@pytest.mark.parametrize(
    ("make", "verdict", "words"),
    [
        (ar(0, 250), "stationary", "looks stationary around a mean"),
        (ar(1.04, 150), "explosive", "test its logarithm"),
        (KINDS["twice integrated"][0], "unit_root", "may be integrated twice"),
        (step, "inconclusive", "A break after observation 100"),
        (lambda z: z(200) + np.arange(200), "inconclusive", "test again with trend ct"),
        (falling_variance, "inconclusive", "the wild bootstrap (resampling=wild) decides"),
    ],
)
def test_the_whole_overview_says_why(make, verdict, words):
    result = simstudy.test(
        make(np.random.default_rng(0).standard_normal), "overview", outer_draws=20
    )
    assert result.to_dict()["verdict"] == verdict
    assert words in result.conclusion
