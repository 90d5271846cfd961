"""Simulated moments against theory. Every comparison allows four Monte Carlo standard errors."""

import numpy as np
import pytest
from scipy import signal, stats

from simstudy.unitroot.dgps.linear import Arma, ArRoots, LocalToUnity


def panel(dgp, n, count=10_000):
    rng, dgp = np.random.default_rng(11), dgp.resolve(n)
    return np.array([dgp.generate(rng, n) for _ in range(count)])


def assert_mean(values, expected):
    """The rows of ``values`` are independent."""
    error = values.std(axis=0) / np.sqrt(len(values))
    np.testing.assert_array_less(np.abs(values.mean(axis=0) - expected), 4 * error)


def autocovariances(phi, theta, count):
    weights = signal.lfilter([1, *theta], [1, *np.negative(phi)], signal.unit_impulse(3000))
    return np.array([weights[lag:] @ weights[: 3000 - lag] for lag in range(count)])


@pytest.mark.parametrize(
    ("phi", "theta"),
    [([0.9], [-0.5]), ([1.2, -0.8], []), ([], [0.6, 0.3]), ([0.5, 0.2, -0.3], [0.4, -0.7])],
)
def test_a_stationary_start_is_stationary_from_the_first_value(phi, theta):
    x = panel(Arma(phi=phi, theta=theta, drift=0.7, start="stationary"), 5)
    mean, expected = 0.7 / (1 - sum(phi)), autocovariances(phi, theta, 5)
    assert_mean(x, mean)
    assert_mean((x - mean) ** 2, expected[0])
    assert_mean((x - mean) * (x[:, :1] - mean), expected)


def test_with_a_unit_root_the_differences_start_stationary():
    x = panel(ArRoots(r1=1, r2=0.8, theta=0.5, start="stationary"), 4)
    d = np.diff(x, prepend=0)
    assert_mean(d * d[:, :1], autocovariances([0.8], [0.5], 4))


@pytest.mark.parametrize("c", [0, -7, 2])
def test_local_to_unity(c):
    x, t = panel(LocalToUnity(c=c, start=3.0), 20), np.arange(1, 21)
    phi = 1 + c / 20
    assert_mean(x, 3 * phi**t)
    assert_mean((x - 3 * phi**t) ** 2, np.cumsum(phi ** (2 * t - 2.0)))


@pytest.mark.parametrize(("burn_in", "dropped"), [(0, 0), (3, 3), ("n", 6)])
def test_a_random_walk_with_drift_and_burn_in(burn_in, dropped):
    x, t = panel(Arma(drift=0.5, burn_in=burn_in), 6), np.arange(1, 7) + dropped
    assert_mean(x, 0.5 * t)
    assert_mean((x - 0.5 * t) ** 2, t)


def test_a_variance_break():
    x = panel(Arma(phi=0, variance_ratio=9, break_at=0.25, burn_in=5), 8)
    assert_mean(x**2, [1, 1, 9, 9, 9, 9, 9, 9])


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({}, stats.norm()),
        ({"df": 5}, stats.t(5, scale=np.sqrt(3 / 5))),
        ({"skewness": 2}, stats.pearson3(2)),
        ({"skewness": -0.5}, stats.pearson3(-0.5)),
    ],
)
def test_innovations_have_their_law(options, law):
    e = panel(Arma(phi=0, **options), 100_000, 1)[0]
    assert stats.kstest(e, law.cdf).pvalue > 0.001
    assert_mean(e[:, None] ** [1, 2, 3], [0, 1, options.get("skewness", 0)])


@pytest.mark.parametrize(("options", "fourth"), [({}, 3), ({"df": 14}, 3.6)])
def test_garch_kurtosis_and_clustering(options, fourth):
    a, b = 0.15, 0.6
    e = panel(Arma(phi=0, garch_alpha=a, garch_beta=b, burn_in=50, **options), 2000, 300)
    kurtosis = fourth * (1 - (a + b) ** 2) / (1 - (a + b) ** 2 - (fourth - 1) * a * a)
    first = a * (1 - a * b - b * b) / (1 - 2 * a * b - b * b)  # autocorrelation of the squares
    assert_mean((e**2).mean(axis=1), 1)
    assert_mean((e**4).mean(axis=1), kurtosis)
    assert_mean((e[:, 1:] * e[:, :-1]).mean(axis=1), 0)
    for lag in (1, 3):
        products = (e[:, lag:] ** 2 - 1) * (e[:, :-lag] ** 2 - 1)
        assert_mean(products.mean(axis=1), (kurtosis - 1) * first * (a + b) ** (lag - 1))
