"""The resampling schemes, the rescaled lag rule and the union test."""

from typing import get_args

import numpy as np
import pytest
from arch import unitroot

import simstudy
from simstudy import InputError
from simstudy.core import records
from simstudy.core.keys import children
from simstudy.unitroot.methods.adf import Adf
from simstudy.unitroot.methods.bandwidth import Kpss, PhillipsPerron
from simstudy.unitroot.methods.gls import DfGls, NgPerron
from simstudy.unitroot.methods.prepivoted import Balc, Prepivoted
from simstudy.unitroot.methods.union import Union
from simstudy.unitroot.parts.null_models import Resampling, ResidualBootstrap, Scheme
from tests.unitroot import naive
from tests.unitroot.helpers import measure, null_series, one

SCHEMES = get_args(Scheme)
TRENDS = ["n", "c", "ct"]


def run(method, x):
    return method.resolve(x.shape[1]).run(x, children(7, range(len(x))), 0.05)


def size(method, x):
    table = run(method, x)
    assert not table["status"].any()
    return records.rejects(table, 0.05).mean()


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("n", "lag", "terms", "length", "unrestricted"),
    [(50, 0, 0, 1, False), (53, 2, 1, 7, True), (64, 6, 2, 8, False)],
)
@pytest.mark.parametrize("signs", [True, False])
def test_each_scheme_agrees_with_its_twin(scheme, n, lag, terms, length, unrestricted, signs):
    x, how = naive.sample(1, n)[0], Resampling(scheme, length, unrestricted, signs)
    model = ResidualBootstrap(one(x, terms), np.array([lag]), np.array([5], np.uint64), how)
    twin = naive.resampled(x, lag, terms, scheme, length, 5, 11, unrestricted, signs)
    np.testing.assert_allclose(null_series(model, 11), twin, atol=1e-5)  # single-precision normals


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_pvalue_agrees_with_the_twin_that_chooses_each_lag(scheme):
    x, key = naive.sample(1, 64, 0.95), children(7, 0)[0]
    lag, observed = naive.choose(x[0], 1, "aic", 1, 8)
    nulls = naive.resampled(x[0], lag, 1, scheme, 7, key, 30, scheme == "block")
    below = sum(naive.choose(null, 1, "aic", 1, 8)[1] < observed for null in nulls)
    method = Prepivoted(trend="c", resampling=scheme, draws=30).resolve(64)
    assert method.run(x, np.array([key]), None)["pvalue"][0] == below / 30 > 0


@pytest.mark.parametrize("scheme", [s for s in SCHEMES if "wild" in s])
def test_after_an_early_fall_in_variance_the_wild_tests_hold_their_size_and_iid_does_not(scheme):
    shocks = np.random.default_rng(0).standard_normal((2000, 200))
    x = (shocks * np.where(np.arange(200) < 40, 5, 1)).cumsum(axis=1)
    options = {"trend": "c", "lags": 1, "draws": 99}
    least = 0.015 if scheme == "dependent_wild" else 0.025  # the audit finds it conservative
    assert least < size(Prepivoted(resampling=scheme, **options), x) < 0.075
    assert size(Prepivoted(**options), x) > 0.25


@pytest.mark.parametrize("scheme", SCHEMES[1:])
@pytest.mark.parametrize("model", [Adf, PhillipsPerron, NgPerron, Union, Balc])
def test_every_scheme_can_be_tuned_and_has_power(model, scheme):
    options = {"resampling": scheme, "draws": 39, "outer_draws": 20, "max_lag": 2}
    options |= {} if model is Balc else {"lags": "balc", "inference": "prepivoted"}
    assert size(model(**options), naive.sample(20, 150, 0.5, 0)) > 0.8


@pytest.mark.parametrize("terms", range(3))
def test_rescaled_maic_agrees_with_the_twin_that_weighs_every_pair(terms):
    x = np.diff(naive.sample(19, 121, theta=-0.6)) * np.where(np.arange(120) < 30, 8, 1)
    x = x.cumsum(axis=1)
    expected = [naive.choose(naive.rescaled(y, terms), terms, "maic", 0, 9)[0] for y in x]
    method = Adf(trend=TRENDS[terms], lags="maic_rescaled", max_lag=9)
    assert measure(method, x)[1].tolist() == expected
    assert measure(method.model_copy(update={"lags": "maic"}), x)[1].tolist() != expected
    stack = one(x[0], terms)
    found = simstudy.unitroot.kernels.volatility.rescaled(
        stack.detrended()[0].lanes, stack.plain_fit()[1]
    )
    np.testing.assert_allclose(found[0, :, 0], naive.rescaled(x[0], terms), atol=1e-9)


def test_the_union_agrees_with_its_twin():
    def four(y):
        found = []
        for terms in (1, 2):
            lag, tau = naive.choose(y, terms, "maic", 0, 4)
            found += [tau, unitroot.DFGLS(y, lag, TRENDS[terms]).stat]
        return found

    x, key = naive.sample(1, 70, 0.9) + 0.05 * np.arange(70), naive.child(children(7, 0)[0], 0)
    lag = naive.choose(x[0], 2, "maic", 0, 4)[0]
    drawn = np.array([four(y) for y in naive.resampled(x[0], lag, 2, "wild", 1, key, 50)])
    critical = np.sort(drawn, axis=0)[2]
    union = np.min(-np.array(four(x[0])) / critical)
    record = run(Union(max_lag=4, draws=50, resampling="wild"), x)[0]
    assert record["statistic"] == pytest.approx(union, rel=1e-5)
    assert record["pvalue"] == np.mean((-drawn / critical).min(axis=1) < union) > 0


def test_the_union_has_power_with_or_without_a_trend():
    x, method = naive.sample(200, 150, 0.8, 0), Union(draws=99, lags=1)
    assert size(method, x) > 0.8 < size(method, x + 0.5 * np.arange(150))
    assert size(DfGls(), x + 0.5 * np.arange(150)) < 0.05


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (Adf(resampling="wild"), "set inference to prepivoted"),
        (Kpss(resampling="wild", lags="balc"), "takes no resampling"),
        (Prepivoted(resampling="block", block_length=26), "more than half"),
    ],
)
def test_options_that_cannot_work_are_refused(method, message):
    with pytest.raises(InputError, match=message):
        method.resolve(50)


def test_on_one_series_a_scheme_asks_for_the_bootstrap():
    x = naive.sample(1, 80)[0]
    result = simstudy.test(
        x, "overview", resampling="block", block_length=4, draws=50, outer_draws=20
    )
    schemes = {part.method: part.resampling for part in result.parts if part.draws}
    assert schemes == dict.fromkeys(
        ["adf", "prepivoted", "balc", "pp", "dfgls", "ngperron", "adf_short_lag"], "block"
    )
    assert "prepivoted (block, 50)" in str(result)
    with pytest.raises(InputError, match="takes no block_length"):
        simstudy.test(x, block_length=4)


def test_the_union_refuses_a_white_noise_null():
    """It once looked in the lower tail there, and so never rejected a walk."""
    with pytest.raises(simstudy.InputError, match="takes no null_model"):
        simstudy.test(
            naive.sample(1, 80)[0], "union", inference="simulated", null_model="white_noise"
        )
