"""Defaults that were once wrong, at the lengths and lags where they were."""

import numpy as np
import pytest

import simstudy
from simstudy.core import records, registry
from simstudy.core.keys import children
from simstudy.unitroot.methods.prepivoted import Prepivoted
from tests.unitroot import naive
from tests.unitroot.helpers import null_statistics

BOOTSTRAP, SIMULATED = {"inference": "prepivoted"}, {"inference": "simulated"}


def size_and_failures(name, n, options):
    x = np.random.default_rng(n).standard_normal((2000, n))
    method = registry.METHODS[name](trend="ct", draws=39, **options).resolve(n)
    table = method.run(x if name == "kpss" else x.cumsum(axis=1), children(1, range(2000)), 0.05)
    return records.rejects(table[table["status"] == 0], 0.05).mean(), np.mean(table["status"] > 0)


@pytest.mark.parametrize(
    ("name", "n", "options", "former"),
    [
        ("prepivoted", 50, {"lags": "schwert12"}, {"residuals": "unrestricted"}),
        ("prepivoted", 100, {"lags": "schwert12"}, {"residuals": "unrestricted"}),
        ("prepivoted", 30, {"lags": "aic"}, {"residuals": "unrestricted"}),
        ("adf", 50, {"lags": "gts", **BOOTSTRAP}, {"residuals": "unrestricted"}),
        ("ngperron", 50, {"lags": 3, **BOOTSTRAP}, {"residuals": "unrestricted"}),
        ("ers", 50, {"lags": 3, **BOOTSTRAP}, {"residuals": "unrestricted"}),
        ("adf", 25, SIMULATED, {"simulated_lag": "held"}),
        ("adf", 50, SIMULATED, {"simulated_lag": "held"}),
        ("dfgls", 50, {"lags": "gts", **SIMULATED}, {"simulated_lag": "held"}),
        ("zivot_andrews", 50, SIMULATED, {"simulated_lag": "held"}),
    ],
)
def test_the_default_has_its_size_where_the_former_one_does_not(name, n, options, former):
    size, failed = size_and_failures(name, n, options)
    assert 0.025 <= size <= 0.075 and failed < 0.01
    assert not 0.025 <= size_and_failures(name, n, options | former)[0] <= 0.075


@pytest.mark.parametrize("reselect", [True, False])
def test_without_a_refit_the_data_and_every_draw_keep_the_common_sample(reselect):
    x, key = naive.sample(1, 80, 0.9), children(1, 0)
    lag, tau = naive.choose(x[0], 0, "aic", 1, 8, refit=False)
    nulls = naive.null_series(x[0], lag, 0, key[0], 40)
    held = [naive.adf(y, lag, 0, start=9)["tau"] for y in nulls]
    drawn = [naive.choose(y, 0, "aic", 1, 8, refit=False)[1] for y in nulls] if reselect else held
    record = Prepivoted(refit=False, reselect=reselect, draws=40).resolve(80).run(x, key, None)[0]
    assert record["statistic"] == pytest.approx(tau) != naive.adf(x[0], lag, 0)["tau"]
    assert record["pvalue"] == np.mean(np.array(drawn) < tau)
    result = simstudy.test(x[0], "prepivoted", trend="n", refit=False, reselect=reselect)
    assert (result.statistic, result.nobs) == (pytest.approx(tau), 71)


def test_the_bootstrap_can_take_its_fit_from_the_common_sample():
    x, key = naive.sample(1, 80, 0.9), children(1, 0)
    lag = naive.choose(x[0], 0, "aic", 1, 8, refit=False)[0]
    nulls = naive.null_series(x[0], lag, 0, key[0], 40, start=9)
    method = Prepivoted(refit=False, draw_sample="common", draws=40)
    expected = [naive.choose(y, 0, "aic", 1, 8, refit=False)[1] for y in nulls]
    np.testing.assert_allclose(null_statistics(method, x[0], key[0]), expected, atol=1e-8)


@pytest.mark.parametrize("name", ["dfgls", "ers", "ngperron"])
def test_the_gls_tests_have_power_against_white_noise_and_keep_their_size(name):
    noise, keys = np.random.default_rng(0).standard_normal((2000, 100)), children(1, range(2000))
    method = registry.METHODS[name]().resolve(100)
    power, size = (
        records.rejects(method.run(x, keys, None), 0.05) for x in (noise, noise.cumsum(1))
    )
    assert power.mean() > 0.55 and 0.025 <= size.mean() <= 0.075


def test_a_lag_from_a_is_untouched_by_the_corrected_lag_rule(cli, inline):
    study = {"replications": 4, "dgp": "arma11", "grid": {"n": [50]}}
    method = {"name": "dfgls", "a": 0.25}
    simstudy.run(study | {"method": method | {"lags": "maic_gls"}}, out="run")
    cube = simstudy.run(study | {"method": method, "replications": 5}, out="run")
    assert cube["replications"].item() == 5
