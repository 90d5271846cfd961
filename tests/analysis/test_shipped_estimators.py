"""The shipped studies of estimators: their functions, and their committed results."""

import runpy

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import false_discovery_control

import simstudy
from tests.stores import ROOT

# Of the estimates that Morris, White and Crowther (2019) published, summarised by rsimsum 0.13:
# the value and its standard error for the exponential, Weibull and Cox models, at gamma 1 and 1.5.
MORRIS = {
    "bias": ([[-0.0029, -0.0032, -0.0021], [0.0494, 0.0048, 0.0062]], [[0.0052], [0.0037]]),
    "empirical_se": ([[0.2093, 0.2094, 0.2091], [0.1381, 0.1516, 0.1511]], [[0.0037], [0.0026]]),
    "model_se": ([[0.2079, 0.208, 0.208], [0.15389, 0.15412, 0.15423]], [[0.00025], [0.00011]]),
    "coverage": ([[0.9544, 0.9544, 0.9544], [0.96, 0.9556, 0.9575]], [[0.0052], [0.005]]),
    "rejection_rate": ([[0.69, 0.6881, 0.6894], [0.8638, 0.8962, 0.8956]], [[0.0116], [0.008]]),
}


def functions(study):
    return runpy.run_path(str(ROOT / "configs" / "study" / f"{study}.py"))


def test_the_bias_of_least_squares_is_kendalls_until_the_root_nears_one():
    cube = simstudy.load(ROOT / "results" / "ar1_bias").sel({"n": 200, "method": "least_squares"})
    z = (cube["bias"] + (1 + 3 * cube["phi"]) / 200) / cube["bias_mcse"]
    assert (abs(z.sel(phi=slice(0, 0.8))) < 2.5).all()
    assert z.sel(phi=0.99) < -10  # the formula is of first order in 1 / n, for a fixed phi


def exact_bias(phi, n):
    """The mean of a ratio of quadratic forms in normals is an integral over their mgf."""
    root = np.linalg.cholesky(phi ** abs(np.subtract.outer(range(n), range(n))))
    before, after = root[:-1] - root[:-1].mean(0), root[1:] - root[1:].mean(0)
    values, vectors = np.linalg.eigh(before.T @ before)
    weights = ((before @ vectors) * (after @ vectors)).sum(0)

    def integrand(t):
        scaled = 1 + 2 * t * values / values.sum()
        return (weights / scaled).sum() * np.exp(-np.log(scaled).sum() / 2) / values.sum()

    return quad(integrand, 0, 1e4, points=[1, 10, 100])[0] - phi


def test_the_bias_of_least_squares_is_the_exact_one_at_every_root():
    cube = simstudy.load(ROOT / "results" / "ar1_bias").sel({"n": 200, "method": "least_squares"})
    z = (cube["bias"] - [exact_bias(phi, 200) for phi in cube["phi"].values]) / cube["bias_mcse"]
    assert (abs(z) < 3).all()


def test_the_survival_study_agrees_with_morris():
    cube = simstudy.load(ROOT / "results" / "survival").squeeze()
    for name, (values, errors) in MORRIS.items():
        ours = cube["mcse" if name == "rejection_rate" else f"{name}_mcse"]
        assert (abs(cube[name] - np.array(values)) < 3 * np.hypot(ours, np.array(errors))).all()


@pytest.mark.slow
def test_the_estimators_against_statsmodels():
    import statsmodels.api as sm
    from statsmodels.base.model import GenericLikelihoodModel

    rng, ar, survival = np.random.default_rng(0), functions("ar1_bias"), functions("survival")
    x, data = ar["ar1"](rng, 60, 0.8), survival["trial"](rng, 300, 1.5)
    time, died, treated = (data[key].astype(float) for key in ("time", "died", "treated"))

    class Weibull(GenericLikelihoodModel):
        def loglikeobs(self, p):
            rate = np.exp(p[0] + p[1] * treated)
            return died * np.log(rate * p[2] * time ** (p[2] - 1)) - rate * time ** p[2]

    poisson = sm.GLM(died, sm.add_constant(treated), sm.families.Poisson(), exposure=time)
    pairs = [
        (ar["least_squares"](rng, x), sm.OLS(x[1:], sm.add_constant(x[:-1])).fit(), 1),
        (survival["exponential"](rng, data), poisson.fit(), 1),
        (survival["cox"](rng, data), sm.PHReg(time, treated[:, None], died).fit(), 0),
        (survival["weibull"](rng, data), Weibull(time).fit([-2, 0, 1.4], "newton", disp=0), 1),
    ]
    for ours, fit, i in pairs:
        assert (ours["estimate"], ours["se"]) == pytest.approx((fit.params[i], fit.bse[i]), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "cell"), [("ar1_bias", {"n": [50], "phi": [0.9]}), ("survival", {"gamma": [1.5]})]
)
def test_a_study_runs_by_name_and_repeats_its_committed_numbers(study, cell, inline, cli):
    cube = simstudy.run(study, [f"grid.{axis}={values}" for axis, values in cell.items()])
    committed = simstudy.load(ROOT / "results" / study).sel(cell)
    for name in ("bias", "coverage", "relative_error_mcse", "zip_lower"):
        np.testing.assert_allclose(cube[name], committed[name], rtol=1e-7)


def test_the_false_discovery_rate_is_its_exact_value():
    cube = simstudy.load(ROOT / "results" / "false_discoveries")
    z = (cube["mean_estimate"] - cube["q"] * cube["share_null"]) / cube["mean_estimate_mcse"]
    assert (abs(z) < 2).all()
    own, rng = functions("false_discoveries"), np.random.default_rng(0)
    tests = own["z_tests"](rng, 100, 0.6)
    rejected = false_discovery_control(tests["p"]) <= 0.2
    assert (
        own["benjamini_hochberg"](rng, tests, 0.2)["estimate"] == tests["is_null"][rejected].mean()
    )


def test_the_autoregression_wins_only_where_it_is_the_right_model():
    cube = simstudy.load(ROOT / "results" / "local_projections").squeeze()
    assert cube["truth"].sel(theta=0).values[0] == pytest.approx(0.85 ** np.arange(1, 21))
    ratio = cube["rmse"].sel({"method": "autoregression"}) / cube["rmse"].isel({"method": 0})
    assert (ratio.sel(theta=0) < 1).all()
    assert ratio.sel(theta=0.4, horizon=5) > 2


@pytest.mark.parametrize("method", ["projections", "autoregression"])
def test_the_intervals_of_an_impulse_response_cover_in_a_long_series(method):
    own, rng = functions("local_projections"), np.random.default_rng(0)
    fits = [own[method](rng, own["arma"](rng, 3000)) for _ in range(200)]
    z = np.array([(fit["estimate"] - own["response"](0.85, 0)) / fit["se"] for fit in fits])
    assert z.std(axis=0) == pytest.approx(1, abs=0.2)
