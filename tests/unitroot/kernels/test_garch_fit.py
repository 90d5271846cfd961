import numpy as np
import pytest

from simstudy.core import failure
from simstudy.unitroot.dgps.linear import ArRoots
from simstudy.unitroot.kernels import garch_likelihood
from simstudy.unitroot.kernels.garch_fit import MOST_PERSISTENCE, STARTS, Rules, fit
from tests.unitroot import naive_garch as twin

MODELS = [(0, 0), (1, 0), (1, 1), (3, 2), (6, 0)]  # lags and deterministic terms


def sample(count, n=200, alpha=0.5, beta=0.4, **options):
    dgp = ArRoots(r2=0.5, garch_alpha=alpha, garch_beta=beta, burn_in="n", **options)
    rng = np.random.default_rng(7)
    return np.array([dgp.generate(rng, n) for _ in range(count)])


@pytest.mark.parametrize(("lags", "terms"), MODELS)
def test_loss_and_derivatives_agree_with_the_twin(lags, terms):
    rng = np.random.default_rng(lags)
    k = lags + 1 + terms
    model = garch_likelihood.new_likelihood(80 - lags - 1, k)
    cases = []
    for i, x in enumerate(sample(8, n=80)):
        y, z = twin.regression(x, lags, terms)
        point = np.append(rng.normal(0, 0.02, k), rng.uniform(0.05, 0.5, 3))
        model.data[:, i], model.parameters[:, i] = np.column_stack([z, y]).ravel(), point
        cases.append((point, y, z, 1.0))
    model.exact[:] = 1
    garch_likelihood.evaluate(model)
    for i, case in enumerate(cases):
        assert model.loss[0, i] == pytest.approx(twin.loss(*case), rel=1e-12)
        assert model.gradient[:, i] == pytest.approx(twin.gradient(*case), rel=1e-9)
        expected = twin.hessian(*case)[np.tril_indices(k + 3)]
        assert model.hessian[:, i] == pytest.approx(expected, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize(("lags", "terms"), MODELS)
def test_fit_agrees_with_the_twin(lags, terms):
    series = sample(4, n=300)
    fits = fit(series, lags, terms, STARTS, Rules())
    for r, x in enumerate(series):
        estimates, log_likelihood, statistic = twin.fit(x, lags, terms)
        assert fits.log_likelihood[r] == pytest.approx(log_likelihood, abs=1e-7)
        assert fits.estimates[r] == pytest.approx(estimates, abs=1e-4)
        assert fits.statistic[r] == pytest.approx(statistic, abs=1e-3)


@pytest.mark.parametrize(("alpha", "beta"), [(0, 0), (0.4, 0.2), (0.199, 0.8), (0.8, 0.199)])
def test_estimates_satisfy_the_conditions_of_a_constrained_maximum(alpha, beta):
    series = sample(100, alpha=alpha, beta=beta)
    fits = fit(series, 1, 0, STARTS, Rules())
    assert not fits.failures.any()
    on_a_bound = 0
    for x, estimates in zip(series, fits.estimates, strict=True):
        y, z = twin.regression(x, 1, 0)
        presample = twin.least_squares(y, z)[1]
        omega, a, b = estimates[-3:]
        slacks = np.array([omega / presample - 1e-10, a, b, MOST_PERSISTENCE - a - b])
        assert slacks.min() > -1e-13
        normals = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, -1, -1]])[slacks < 1e-13]
        normals = np.pad(normals, ((0, 0), (2, 0))).T
        on_a_bound += normals.size > 0
        # In units of standard errors, the gradient is a non-negative sum of the bounds' normals.
        unit = np.abs(np.diag(twin.hessian(estimates, y, z, presample))) ** -0.5
        slope = twin.gradient(estimates, y, z, presample) * unit
        weights = np.linalg.lstsq(normals * unit[:, None], slope)[0]
        assert normals @ weights * unit == pytest.approx(slope, abs=2e-4)
        assert (weights * np.linalg.norm(normals.T * unit, axis=1) > -2e-4).all()
    assert on_a_bound >= 10


@pytest.mark.parametrize(("alpha", "beta"), [(0.5, 0.4), (0.25, 0.7), (0.6, 0.399)])
def test_likelihood_and_optimum_agree_with_arch(alpha, beta):
    univariate = pytest.importorskip("arch.univariate")
    series = sample(6, alpha=alpha, beta=beta)
    fits = fit(series, 1, 0, STARTS, Rules())
    for x, estimates, ours in zip(series, fits.estimates, fits.log_likelihood, strict=True):
        y, z = twin.regression(x, 1, 0)
        presample = twin.least_squares(y, z)[1]
        ours -= len(y) * np.log(2 * np.pi) / 2
        garch, e = univariate.GARCH(), y - z @ estimates[:2]
        h = garch.compute_variance(estimates[2:], e, 0 * e, presample, garch.variance_bounds(e))
        assert ours == pytest.approx(univariate.Normal().loglikelihood([], e, h), abs=1e-9)
        model = univariate.LS(y, z, constant=False, volatility=garch, rescale=False)
        theirs = model.fit(disp="off", backcast=presample, tol=1e-11)
        assert ours == pytest.approx(theirs.loglikelihood, abs=1e-4)
        assert estimates == pytest.approx(theirs.params.to_numpy(), abs=1e-3)


def test_a_fit_does_not_depend_on_its_neighbours():
    series = sample(30, alpha=0.1, beta=0.1)
    series[3], series[11, 5] = 1.0, np.inf
    together = fit(series, 1, 0, STARTS, Rules())
    assert together.failures[[3, 11]].tolist() == [failure.SINGULAR, failure.NOT_FINITE]
    for r in range(len(series)):
        alone = fit(series[r : r + 1], 1, 0, STARTS, Rules())
        for one, all_of_them in zip(alone, together, strict=True):
            np.testing.assert_array_equal(one[0], all_of_them[r])


def test_a_search_that_runs_out_of_evaluations_gives_no_statistic():
    fits = fit(sample(5), 1, 0, STARTS, Rules(evaluations=2))
    assert (fits.failures == failure.NOT_CONVERGED).all()
    assert np.isnan(fits.statistic).all()
