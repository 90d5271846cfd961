"""The sequential procedure takes the right steps to each verdict."""

import numpy as np
import pytest
from statsmodels.api import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox

import simstudy
from tests.unitroot import naive

NOISE = np.random.default_rng(0).standard_normal(300)
TIME, WALK = np.arange(300), NOISE.cumsum()


@pytest.mark.parametrize(
    ("x", "steps", "verdict"),
    [
        (NOISE + 0.1 * TIME, "tau t_trend", "stationary around a linear trend"),
        (NOISE + 5, "tau t_trend tau t_constant", "stationary around a mean"),
        (NOISE, "tau t_trend tau t_constant tau", "stationary around zero"),
        (WALK + 0.01 * TIME**2, "tau phi3", "a unit root, with a trend in the differences"),
        (WALK + TIME, "tau phi3 tau phi1", "a unit root with drift"),
        (WALK, "tau phi3 tau phi1 tau", "a unit root, with no evidence of drift"),
    ],
)
def test_each_verdict(x, steps, verdict):
    result = simstudy.test(x, "sequential", lags=0, level=0.01)
    assert [part.statistic_name for part in result.parts] == [*steps.split(), "q"]
    assert f"Verdict: {verdict}. The residuals look like white noise." in result.conclusion
    assert result.reject == verdict.startswith("stationary")


def test_the_ordinary_t_test_agrees_with_statsmodels():
    step = simstudy.test(NOISE, "sequential", lags=0).parts[1]
    fit = OLS(np.diff(NOISE), np.column_stack([TIME[1:], np.ones(299), NOISE[:-1]])).fit()
    assert (step.statistic, step.pvalue) == pytest.approx((fit.tvalues[0], fit.pvalues[0]))


def test_correlated_residuals_are_reported():
    x = naive.sample(1, 300, theta=0.9)[0]
    result = simstudy.test(x, "sequential", lags=1)
    errors = naive.adf(x, 1, len(result.trend.strip("n")))["errors"]
    expected = acorr_ljungbox(errors, [11], model_df=1).iloc[0].tolist()
    assert [result.parts[-1].statistic, result.parts[-1].pvalue] == pytest.approx(expected)
    assert "still correlated" in result.conclusion


def test_it_can_start_from_a_smaller_model():
    assert [p.trend for p in simstudy.test(WALK, "sequential", trend="c").parts][:2] == ["c", "c"]
