import numpy as np
import pytest

from simstudy.core import failure, records
from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.keys import children
from simstudy.unitroot import kernels
from simstudy.unitroot.dgps.linear import ArRoots
from simstudy.unitroot.methods.garch import Garch
from simstudy.unitroot.parts.stack import Stack
from tests.unitroot import naive_garch as twin
from tests.unitroot.helpers import null_statistics

TRENDS = ["n", "c", "ct"]


def sample(count, n=200, **options):
    dgp = ArRoots(**{"r2": 0.5, "garch_alpha": 0.5, "garch_beta": 0.4, "burn_in": "n"} | options)
    rng = np.random.default_rng(3)
    return np.array([dgp.generate(rng, n) for _ in range(count)])


def run(series, stop_level=None, **options):
    series = np.atleast_2d(np.asarray(series, float))
    method = Garch(**options).resolve(series.shape[1])
    return method.run(series, children(5, range(len(series))), stop_level)


@pytest.mark.parametrize(("lags", "terms"), [(0, 0), (1, 0), (3, 2)])
def test_draws_agree_with_the_twin(lags, terms):
    x, key = sample(1, n=60)[0], np.uint64(2**63 + 9)
    estimates = twin.fit(x, lags, terms)[0]
    null = kernels.garch_draws.null_model(x, lags, terms, estimates)
    expected = [twin.null_series(x, lags, terms, estimates, key, draw) for draw in range(8, 24)]
    drawn = Stack(np.empty((2, 60, 8)), 16, terms)
    kernels.garch_draws.null_series(null, key, np.array([8, 16]), drawn.lanes)
    np.testing.assert_allclose(drawn.rows, expected, atol=1e-10)


@pytest.mark.parametrize("trend", TRENDS)
def test_pvalue_agrees_with_the_twin(trend):
    x, terms = sample(1, r1=0.995)[0], TRENDS.index(trend)
    estimates, _, statistic = twin.fit(x, 1, terms)
    draws = [twin.null_series(x, 1, terms, estimates, children(5, 0)[0], i) for i in range(30)]
    # The same starts, since a likelihood can have several maxima.
    starts = kernels.garch_fit.STARTS.T
    expected = np.array([twin.fit(draw, 1, terms, starts)[2] for draw in draws])
    drawn = null_statistics(Garch(trend=trend, draws=30), x, children(5, 0)[0])
    assert drawn == pytest.approx(expected, abs=1e-3)
    below = np.sum(expected < statistic)
    record = run(x, trend=trend, draws=30)[0]
    assert 0 < below < 30
    assert record["statistic"] == pytest.approx(statistic, abs=1e-3)
    assert (record["pvalue"], record["draws"], record["lag"]) == (below / 30, 30, 1)


def test_early_stopping_keeps_every_decision():
    series = sample(60, n=100, r1=0.97)
    whole, stopped = run(series, draws=200), run(series, 0.1, draws=200)
    for level in (0.01, 0.05, 0.1):
        assert (records.rejects(whole, level) == records.rejects(stopped, level)).all()
    early = stopped["pvalue_kind"] == records.STOPPED
    assert 10 < early.sum() < 50
    assert (stopped["pvalue"] * stopped["draws"])[early] == pytest.approx(20)
    assert (stopped["pvalue"] == whole["pvalue"])[~early].all()


def test_a_record_depends_on_its_row_and_key_alone(monkeypatch):
    series, keys = sample(9, n=80), children(5, range(9))
    together = Garch(draws=100).run(series, keys, 0.3)
    monkeypatch.setattr("simstudy.unitroot.parts.null_models._PART_VALUES", 1)
    apart = [Garch(draws=100).run(series[[r]], keys[[r]], 0.3) for r in range(9)]
    assert together.tobytes() == np.concatenate(apart).tobytes()


@pytest.mark.parametrize("trend", TRENDS)
def test_size_on_its_own_null(trend):
    table = run(sample(1000, n=100), 0.1, trend=trend, draws=50)
    assert not table["status"].any()
    assert records.rejects(table, 0.1).mean() == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize(
    ("trend", "unit", "offset", "slope"),
    [("n", 1e-200, 0, 0), ("n", -3e200, 0, 0), ("c", 7, 1e8, 0), ("ct", 0.3, -1e7, 1e4)],
)
def test_units_and_deterministic_terms_change_nothing(trend, unit, offset, slope):
    series = sample(5)
    plain = run(series, trend=trend, draws=50)
    moved = run(unit * series + offset + slope * np.arange(200), trend=trend, draws=50)
    assert moved["statistic"] == pytest.approx(plain["statistic"], abs=1e-5)
    assert (moved["pvalue"] == plain["pvalue"]).all()


def test_failed_fits_are_counted_and_not_drawn_again(monkeypatch):
    series = sample(20)
    full = run(series, draws=40)
    hurried = kernels.garch_fit.Rules(evaluations=5)
    monkeypatch.setattr(kernels.garch_fit, "Rules", lambda: hurried)
    table = run(series, draws=40)
    failed = table["status"] == failure.NOT_CONVERGED
    assert 0 < failed.sum() < 20
    assert np.isnan(table["pvalue"][failed]).all()
    kept, lost = table[~failed], 40 * (full["pvalue"] - table["pvalue"])[~failed]
    assert (kept["draws"] == 40).all() and kept["bad_draws"].min() > 0
    assert (lost >= 0).all() and (lost.round() <= kept["bad_draws"]).all()


@pytest.mark.parametrize("trend", TRENDS)
@pytest.mark.parametrize(
    ("x", "reason"),
    [
        (np.full(40, 3.0), failure.CONSTANT),
        (0.1 * np.arange(40), failure.CONSTANT),
        (np.tile([1.0, 4.0], 20), failure.SINGULAR),
        (np.append(np.arange(39) % 7, np.nan), failure.NOT_FINITE),
    ],
)
def test_degenerate_series_fail_by_name(x, reason, trend):
    assert run(x, trend=trend, draws=20)["status"] == reason


@pytest.mark.parametrize("trend", TRENDS)
def test_mostly_zeros_give_a_finite_statistic_or_a_reason(trend):
    record = run([0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0], trend=trend, draws=20)[0]
    assert np.isfinite(record["statistic"]) == (record["status"] == failure.NONE)


def test_explosive_lags_are_refused():
    x = ArRoots(r1=1.0, r2=-1.1).generate(np.random.default_rng(1), 80)
    assert run(x, draws=20)["status"] == failure.EXPLOSIVE


def test_bad_settings_are_named():
    Garch().resolve(8)
    with pytest.raises(InfeasibleTestError, match="at least 8 observations"):
        Garch().resolve(7)
    with pytest.raises(InputError, match="at least 100"):
        Garch(draws=99).check_levels([0.01, 0.05])
