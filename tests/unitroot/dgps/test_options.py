import numpy as np
import pytest
from scipy import signal

from simstudy.core import registry
from simstudy.core.errors import InputError
from simstudy.core.validation import validated
from simstudy.unitroot.dgps.linear import Arma, ArRoots, LocalToUnity


def series(dgp, n=100):
    return dgp.resolve(n).generate(np.random.default_rng(4), n)


def test_all_parts_together_agree_with_the_twin():
    options = {"theta": [0.4, -0.2], "drift": 0.1, "start": 2.0, "burn_in": 7, "df": 6}
    options |= {"garch_alpha": 0.2, "garch_beta": 0.7, "variance_ratio": 4, "break_at": 0.29}
    options |= {"intercept": 5, "slope": -0.3, "level_break": 2, "trend_break": 0.5, "outlier": 9}
    eta, h, e = np.random.default_rng(4).standard_t(6, 107) * np.sqrt(4 / 6), 1.0, []
    for each in eta:
        e.append(np.sqrt(h) * each)
        h = 0.1 + 0.2 * e[-1] ** 2 + 0.7 * h
    t, polynomial = np.arange(-6, 101), np.poly([1, 0.5, -0.3])
    shocks = 0.1 + signal.lfilter([1, 0.4, -0.2], 1, np.where(t > 29, 2, 1) * e)
    x = signal.lfilter([1], polynomial, shocks, zi=signal.lfiltic([1], polynomial, [2, 2, 2]))[0]
    expected = x + 5 - 0.3 * t + (t > 29) * (2 + 0.5 * (t - 29)) + 9 * (t == 30)
    found = series(ArRoots(r2=0.5, more_roots=[-0.3], **options))
    np.testing.assert_allclose(found, expected[7:], atol=1e-10)


def test_the_three_dynamics_agree():
    expected = series(Arma(phi=0.9, theta=-0.5))
    for dgp in ArRoots(r1=0.9, theta=[-0.5]), LocalToUnity(c=-10, theta=-0.5):
        np.testing.assert_allclose(series(dgp), expected, atol=1e-12)


def test_only_the_documented_options_share_their_name_with_a_methods():
    """An axis of such a name sets both."""
    dgps, methods = (
        {option for each in registry.COMPONENTS[kind].values() for option in each.model_fields}
        for kind in ("dgp", "method")
    )
    assert "theta" in dgps and "lags" in methods
    assert dgps & methods == {"period", "rank"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"garch_alpha": 0.4, "garch_beta": 0.6}, "less than 1"),
        ({"df": 5, "skewness": 1}, "keep one"),
        ({"df": 2}, "df"),
        ({"phi": 20}, "overflows"),
        ({"phi": [0.5, "0.2"]}, "phi"),
        ({"phi": [float("nan")]}, "phi"),
        ({"phi": 1.01, "start": "stationary"}, "unit circle"),
        ({"phi": [2, -1], "start": "stationary"}, "unit circle"),
        ({"phi": -1, "start": "stationary"}, "unit circle"),
        ({"burn_in": -1}, "burn_in"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        validated(Arma, options).resolve(100)
