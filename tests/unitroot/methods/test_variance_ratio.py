import numpy as np
import pytest
from arch.unitroot import VarianceRatio as Arch

import simstudy
from simstudy import InfeasibleTestError, InputError
from tests.unitroot import naive
from tests.unitroot.peers import needs_peers, peer_values

WALK = naive.sample(1, 90, theta=0.2)[0] + 0.3 * np.arange(90)


def twin(y, q, robust):
    steps, mean = len(y) - 1, np.diff(y).mean()
    z = (np.diff(y) - mean) ** 2
    long = sum((y[t] - y[t - q] - q * mean) ** 2 for t in range(q, len(y)))
    ratio = long / (q * (steps - q + 1) * (1 - q / steps)) / (z.sum() / (steps - 1))
    v = sum(4 * (1 - j / q) ** 2 * steps * (z[j:] @ z[:-j]) / z.sum() ** 2 for j in range(1, q))
    return (ratio - 1) * np.sqrt(steps / (v if robust else 2 * (2 * q - 1) * (q - 1) / (3 * q)))


@pytest.mark.parametrize("q", [2, 5, 30])
@pytest.mark.parametrize("debiased", [True, False])
def test_it_agrees_with_the_twin_and_with_arch(q, debiased):
    options = {"horizon": q, "debiased": debiased, "inference": "asymptotic"}
    parts = simstudy.test(WALK, "variance_ratio", **options).parts
    for part, robust in zip(parts, (True, False), strict=True):
        theirs = Arch(WALK, q, debiased=debiased, robust=robust)
        assert (part.statistic, part.details["ratio"]) == pytest.approx(
            (theirs.stat, theirs.vr), abs=1e-8
        )
        assert part.pvalue == pytest.approx(theirs.pvalue, abs=1e-4)
        assert not debiased or part.statistic == pytest.approx(twin(WALK, q, robust), abs=1e-8)


@needs_peers
def test_the_values_are_those_of_arch_and_vrtest():
    for x, given, name, value in peer_values("variance_ratio"):
        options = {"debiased": given["debiased"] == "1", "inference": "asymptotic"}
        options["statistic"] = "z_iid" if name.endswith("iid") else "z_robust"
        horizons = map(int, given["q"].split("+"))
        results = [simstudy.test(x, "variance_ratio", horizon=q, **options) for q in horizons]
        found = results[0].details["ratio"] if name == "ratio" else results[0].statistic
        if name.startswith("chow_denning"):
            found = max(abs(result.statistic) for result in results)
        assert found == pytest.approx(value, abs=1e-8)


@pytest.mark.parametrize("theta", [-0.6, 0.6])
@pytest.mark.parametrize("options", [{}, {"resampling": "wild"}])
def test_it_rejects_on_either_side_in_its_own_words(theta, options):
    result = simstudy.test(naive.sample(1, 200, theta=theta)[0], "variance_ratio", **options)
    assert "rejects the null of a random walk" in result.conclusion
    assert "the evidence is for correlated changes" in result.conclusion
    assert (result.details["ratio"] > 1) == (theta > 0)


def test_a_long_horizon_and_a_lag_are_refused():
    with pytest.raises(InfeasibleTestError, match="horizon of 45: that needs at least 91"):
        simstudy.test(WALK, "variance_ratio", horizon=45)
    for lags in (2, "aic", "n^0.25"):
        with pytest.raises(InputError, match="must be"):
            simstudy.test(WALK, "variance_ratio", lags=lags)
