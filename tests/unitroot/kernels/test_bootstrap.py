from dataclasses import replace

import numpy as np
import pytest
from numba import njit
from scipy import stats

from simstudy.core import failure, records
from simstudy.core.keys import children
from simstudy.unitroot import kernels
from simstudy.unitroot.kernels import streams
from simstudy.unitroot.kernels.lanes import lane
from simstudy.unitroot.kernels.prepivot import drawn_taus, screened_taus
from simstudy.unitroot.methods.prepivoted import Balc, Prepivoted, RandomCandidate
from simstudy.unitroot.parts import tuning
from simstudy.unitroot.parts.fused import FusedBalc, FusedTau
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import Resampling, ResidualBootstrap
from simstudy.unitroot.parts.stack import normalised
from tests.unitroot import naive
from tests.unitroot.helpers import null_series, one

TRENDS = ["n", "c", "ct"]
PAPERS = {"residuals": "unrestricted"}


@njit
def draw_indices(key, first, size, count, out):
    streams.draw_indices(streams.Generators(key, first, 0, out), size, count)


def bootstrap(x, lag, terms, key=0, **how):
    keys = np.array([key], np.uint64)
    return ResidualBootstrap(one(x, terms), np.array([lag]), keys, Resampling(**how))


def workspace(model, lag):
    work = kernels.prepivot.new_workspace(model.sieves.pools.shape[1], model.conventions, lag)
    for sieve in (work.double, work.single):
        sieve.ar[:], sieve.pool[:] = model.sieves.ar[0], model.sieves.pools[0]
    return work


def run(method, series, stop_level=None):
    keys = children(7, range(len(series)))
    return method.resolve(series.shape[1]).run(series, keys, stop_level), keys


def test_streams_agree_with_the_twin():
    key, out = np.uint64(2**64 - 3), np.zeros((40, 8), np.uint32)
    draw_indices(key, 16, 1597, 40, out)
    assert out.T.tolist() == [naive.indices(key, 16 + i, 1597, 40) for i in range(8)]
    assert children(key, range(3)).tolist() == [naive.child(key, i) for i in range(3)]
    assert naive.child(0, 0) == 0xE220A8397B1DCDAF  # the first output of SplitMix64 from seed 0


def test_indices_are_uniform_and_independent_along_time_and_across_draws():
    out = np.zeros((50_000, 8), np.uint32)
    draw_indices(np.uint64(1), 0, 13, len(out), out)
    for first, second in [(out[::2], out[1::2]), (out[:, ::2], out[:, 1::2])]:
        counts = np.bincount((13 * first + second).ravel(), minlength=169)
        assert 0.001 < stats.chisquare(counts).pvalue < 0.999


@pytest.mark.parametrize("n", [48, 49, 50, 51])
@pytest.mark.parametrize(("lag", "burn_in"), [(0, 0), (3, 0), (4, 5), (5, 0), (8, 7), (9, 0)])
def test_null_series_agree_with_the_twin(n, lag, burn_in):
    x = naive.sample(1, n)[0]
    found = null_series(bootstrap(x, lag, n % 3, 5, burn_in=burn_in), 11)
    twin = naive.null_series(x, lag, n % 3, 5, 11, burn_in=burn_in)
    np.testing.assert_allclose(found, twin, atol=1e-8)


@pytest.mark.parametrize(
    ("terms", "lag", "options", "conventions"),
    [
        (0, 0, {}, {}),
        (0, 7, {}, {}),
        (1, 2, {}, {}),
        (2, 5, {}, {}),
        (0, 2, {"centre": False}, {"centre": False}),
        (1, 2, {"residuals": "restricted"}, {"unrestricted": False}),
        (2, 6, {"draw_burn_in": 13}, {"burn_in": 13}),
    ],
)
def test_pvalues_agree_with_the_twin(terms, lag, options, conventions):
    series = naive.sample(4, 61, 0.9)
    table, keys = run(
        Prepivoted(lags=lag, draws=45, trend=TRENDS[terms], **PAPERS | options), series
    )
    twin = [naive.prepivoted(series[r], lag, terms, keys[r], 45, **conventions) for r in range(4)]
    assert list(table["pvalue"]) == twin


@pytest.mark.parametrize(("criterion", "terms"), [("aic", 0), ("bic", 2), ("maic", 0), ("gts", 1)])
def test_reselection_agrees_with_the_twin(criterion, terms):
    series = naive.sample(3, 60, 0.95)
    table, keys = run(
        Prepivoted(lags=criterion, max_lag=6, draws=30, trend=TRENDS[terms], **PAPERS), series
    )
    twin = [naive.reselecting(series[r], terms, keys[r], 30, criterion, 1, 6) for r in range(3)]
    assert table[["lag", "pvalue"]].tolist() == twin


@pytest.mark.parametrize(
    ("terms", "level", "tie"), [(0, 0.25, "smallest"), (0, 0.2, "largest"), (2, 0.2, "smallest")]
)
def test_balc_agrees_with_the_twin_that_runs_every_test(terms, level, tie):
    series = naive.sample(6, 48, seed=terms)
    method = Balc(outer_draws=18, draws=12, level=level, tie=tie, trend=TRENDS[terms], **PAPERS)
    table, keys = run(method, series)
    twin = [naive.balc(series[r], terms, keys[r], 18, 12, level, tie) for r in range(6)]
    assert table[["lag", "pvalue"]].tolist() == twin


def test_random_candidate_is_uniform_on_the_candidates_from_one():
    series = np.repeat(naive.sample(1, 100), 3000, axis=0)
    q = naive.choose(series[0], 0, "aic", 1, 10)[0]
    lags, counts = np.unique(run(RandomCandidate(), series, 0.05)[0]["lag"], return_counts=True)
    assert list(lags) == list(range(max(q // 2, 1), -(-3 * q // 2) + 1))
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize(
    "method",
    [
        Prepivoted(lags=3, draws=100),
        Prepivoted(lags=1, draws=99, pvalue_rule="plus_one"),
        Prepivoted(lags="maic", draws=100),
        Balc(outer_draws=20, draws=40),
        RandomCandidate(),
    ],
)
@pytest.mark.parametrize("level", [0.05, 0.07])
def test_early_stopping_decides_as_all_draws_do(method, level):
    series = naive.sample(300, 80, 0.95)
    stopped, full = run(method, series, level)[0], run(method, series)[0]
    for each in (level, 0.03):
        assert np.array_equal(records.rejects(stopped, each), records.rejects(full, each))
    early = stopped["pvalue_kind"] == records.STOPPED
    assert 50 < early.sum() < 290
    assert np.array_equal(stopped[~early]["pvalue"], full[~early]["pvalue"], equal_nan=True)
    assert not (full["pvalue_kind"] == records.STOPPED).any()


@njit
def _screen_errors(work, lag, key, batches):
    """For each draw the screen would trust: its rounding error as a share of its allowance."""
    shares = []
    for b in range(batches):
        generators = streams.Generators(key, 8 * b, 0, work.indices)
        rough, allowance = screened_taus(work.single, lag, generators, 0)
        exact = drawn_taus(work.double, lag, generators, 0)
        for i in range(8):
            if lane(allowance, i) < 0.1:
                shares.append(abs(lane(rough, i) - lane(exact, i)) / lane(allowance, i))
    return np.array(shares)


def screen_errors(x, lag, terms, batches):
    model = bootstrap(normalised(x[None], terms)[0].rows[0], lag, terms)
    if model.failures[0]:
        return np.empty(0)
    return _screen_errors(workspace(model, lag), lag, np.uint64(lag), batches)


def test_the_screens_allowance_covers_its_rounding_errors_several_times():
    shares = [
        screen_errors(x, lag, terms, 20)
        for n, lag in [(20, 5), (50, 1), (50, 10), (400, 4), (400, 18), (1600, 2), (1600, 37)]
        for phi, theta in [(1, 0.5), (1, -0.95), (0.97, -0.5), (0, 0), (1, 1)]
        for x in (*naive.sample(1, n, phi, theta), naive.sample(1, n, phi, theta)[0].cumsum())
        for terms in range(3)
    ]
    assert sum(map(len, shares)) > 15_000
    assert np.concatenate(shares).max() < 0.25


@pytest.mark.parametrize("stop_level", [None, 0.05])
def test_the_fused_kernel_counts_as_the_loop_does(stop_level):
    method, keys = Prepivoted(lags=0, trend="c").resolve(200), children(1, range(200))
    fused = replace(method.test(200), lag_rule=lambda x: np.arange(200) % 14)
    loop = replace(fused, inference=MonteCarlo(**vars(fused.inference)))
    data = method.stack(naive.sample(200, 200, 0.97))
    assert type(fused.inference) is FusedTau
    assert (
        fused.run(*data, keys, stop_level).tobytes() == loop.run(*data, keys, stop_level).tobytes()
    )


@pytest.mark.parametrize("tie", ["smallest", "largest"])
def test_fused_balc_chooses_as_the_loop_does(tie):
    method, keys = (
        Balc(outer_draws=43, draws=40, trend="ct", tie=tie).resolve(70),
        children(1, range(60)),
    )
    fused = method.test(70)
    loop = replace(fused, tuning=tuning.Balc(**vars(fused.tuning)))
    data = method.stack(naive.sample(60, 70))
    assert type(fused.tuning) is FusedBalc
    assert fused.run(*data, keys, None).tobytes() == loop.run(*data, keys, None).tobytes()


def test_a_draw_that_ties_to_within_single_precision_is_put_on_the_right_side():
    x = naive.sample(1, 300)[0]
    model, budget = bootstrap(x, 2, 0), MonteCarlo(None, 24, False).budget(None)
    keys, work = np.array([3], np.uint64), workspace(model, 2)
    exact = sorted(naive.adf(null, 2, 0)["tau"] for null in naive.null_series(x, 2, 0, 3, 24))
    for rank, tau in enumerate(exact):
        for shift, below in [(-1e-10, rank), (1e-10, rank + 1)]:
            tally, observed = np.array([[0, 0, 0, 1]]), np.array([tau + shift])
            kernels.prepivot.count_rows(model.sieves, observed, keys, budget, work, tally)
            assert tally[0, 0] == below


@pytest.mark.parametrize("method", [Prepivoted(lags=2), Prepivoted(), Balc(), RandomCandidate()])
def test_failures_carry_their_reason_and_spare_their_neighbours(method):
    good, rng = naive.sample(1, 60)[0], np.random.default_rng(0)
    explosive = naive.arma11(rng.standard_normal(61), 1.2, 0, 0.0).cumsum()
    series = np.array([good, np.ones(60), np.tile([1.0, 2.0], 30), np.r_[good[1:], np.inf], good])
    table = run(method, series)[0]
    assert list(table["status"]) == [0, failure.CONSTANT, failure.SINGULAR, failure.NOT_FINITE, 0]
    assert table[0].tobytes() == run(method, series[:1])[0][0].tobytes()
    assert not records.rejects(table, 0.999)[1:4].any()
    restricted = method.model_copy(update={"residuals": "restricted"})
    assert run(restricted, explosive[None])[0]["status"] in (failure.EXPLOSIVE, failure.SINGULAR)


def test_explosive_means_a_root_beyond_the_radius():
    rng, is_explosive = np.random.default_rng(0), njit(kernels.sieve._is_explosive.py_func)
    for _ in range(200):
        ar = rng.normal(0, 0.5, rng.integers(1, 8))
        beyond = np.abs(np.roots(np.r_[1, -ar])).max() > 1.1
        assert is_explosive(ar.copy(), len(ar), 1.1) == beyond
