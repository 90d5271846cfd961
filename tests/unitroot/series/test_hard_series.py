"""Series that break other libraries, for every method."""

import json

import numpy as np
import pytest
from scipy.signal import lfilter

import simstudy
from simstudy import InfeasibleTestError, InputError
from simstudy.core import failure, registry
from tests.unitroot import naive

FEW = {"draws": 40}
METHODS = {
    "overview": FEW | {"outer_draws": 20},
    "adf": {},
    "adf simulated": FEW | {"inference": "simulated"},
    "adf prepivoted": FEW | {"inference": "prepivoted"},
    "pp": {},
    "pp prepivoted": FEW | {"inference": "prepivoted"},
    "pp tuned": {"lags": "balc", "outer_draws": 20},
    "kpss": {},
    "kpss tuned": {"lags": "balc", "outer_draws": 20},
    "dfgls": {},
    "dfgls tuned": {"lags": "balc", "outer_draws": 20},
    "ers": {},
    "ngperron": {},
    "sequential": {},
    "prepivoted": FEW,
    "balc": FEW | {"outer_draws": 20},
    "random_candidate": FEW,
    "garch": FEW,
    "union": FEW,
    "zivot_andrews": {},
    "dfgls wild": FEW | {"resampling": "wild", "lags": "maic_rescaled"},
    "adf block": FEW | {"resampling": "block"},
}
# These take other trends and lags, so `methods/test_further_tests.py` gives them hard series.
FURTHER = ("bubble", "hegy", "lee_strazicich", "variance_ratio")
OF_ONE_SERIES = [
    name for name, m in registry.METHODS.items() if not m.takes_several and name not in FURTHER
]
WALK = naive.sample(1, 120, theta=0.4)[0]
NOISE = np.random.default_rng(1).standard_normal(400)


@pytest.fixture(params=METHODS)
def run(request):
    def run(x, **options):
        if run.name in ("union", "zivot_andrews"):
            options["trend"] = "ct"
        return simstudy.test(x, run.name, **METHODS[request.param] | options)

    run.name, run.options = request.param.split()[0], METHODS[request.param]
    return run


def test_every_shipped_method_is_covered():
    assert set(OF_ONE_SERIES) <= set(METHODS)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_a_constant_or_a_line_is_a_named_error(run, trend):
    for x in (np.zeros(50), np.full(50, 0.1)):
        with pytest.raises(InfeasibleTestError, match="constant"):
            run(x, trend=trend)
    for x in (np.arange(50), 1e6 + 0.1 * np.arange(50)):
        with pytest.raises(InfeasibleTestError, match="exact line"):
            run(x, trend=trend)


@pytest.mark.parametrize("name", OF_ONE_SERIES)
def test_in_a_study_only_the_degenerate_rows_fail(name):
    method = registry.METHODS[name](trend="ct").resolve(120)
    series = np.array([np.ones(120), WALK, 0.1 * np.arange(120)])
    table = method.run(series, np.arange(3, dtype=np.uint64), 0.05)
    assert table["status"].tolist() == [failure.CONSTANT, failure.NONE, failure.CONSTANT]


def test_seven_points_cap_the_lag_and_fewer_state_the_minimum(run):
    with pytest.raises(InfeasibleTestError, match=r"has 6 values.* at least 7"):
        run(WALK[:6])
    if run.name == "garch":  # its three variance parameters need more
        with pytest.raises(InfeasibleTestError, match="at least 9"):
            run(WALK[:7], lags=1)
        return
    if run.name == "zivot_andrews":  # and so does its break
        with pytest.raises(InfeasibleTestError, match="at least 8"):
            run(WALK[:7], lags=1)
        return
    result = run(WALK[:7])
    assert np.isfinite(result.statistic)
    if run.name in ("pp", "kpss"):
        assert result.lags <= 2
    else:
        assert result.lags <= 1
        assert "capped at 1" in " ".join(result.notes)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("x", [[0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0], [0] * 30 + [1], [1] + [0] * 30])
def test_mostly_zeros_give_a_finite_statistic_or_a_named_error(run, x, trend):
    try:
        result = run(x, trend=trend)
    except InfeasibleTestError:
        return
    json.dumps(result.to_dict(), allow_nan=False)
    assert abs(result.statistic) < 1000
    assert 0 < result.pvalue < 1


@pytest.mark.parametrize("pattern", [[0, 1], [1.1, 2.2, 3.3], [*NOISE[:12]]])
@pytest.mark.parametrize("slope", [0, 0.3])
def test_an_exactly_repeating_series_is_a_named_error(run, pattern, slope):
    with pytest.raises(InfeasibleTestError, match=f"repeats exactly every {len(pattern)} values"):
        run(np.resize(pattern, 60) + slope * np.arange(60))


@pytest.mark.parametrize("method", ["adf", "dfgls", "ngperron", "prepivoted", "sequential"])
def test_an_exact_recurrence_is_a_named_error(method):
    with pytest.raises(InfeasibleTestError, match="singular"):
        simstudy.test(np.sin(np.arange(80)), method, lags=5)


@pytest.mark.parametrize("method", ["prepivoted", "sequential"])
def test_an_explosive_null_model_gives_way_to_the_restricted_fit(method):
    cycle = lfilter([1], [1, -1.3, 0.6], NOISE[:120])
    options = FEW | {"trend": "n", "lags": 10}
    options |= {"inference": "prepivoted"} if method == "sequential" else {}
    result = simstudy.test(cycle, method, **options)
    assert "residuals=restricted" in result.notes[0]
    assert result.pvalue == simstudy.test(cycle, method, residuals="restricted", **options).pvalue
    with pytest.raises(InfeasibleTestError, match="explosive"):
        simstudy.test(cycle, method, residuals="unrestricted", **options)


def test_missing_values_are_refused_inside_and_trimmed_at_the_ends(run):
    with pytest.raises(InputError, match="position 17: the value is missing"):
        run(np.where(np.arange(120) == 17, np.nan, WALK))
    padded = run([np.nan, *WALK, np.nan, np.nan])
    assert padded.statistic == run(WALK).statistic
    assert padded.notes[:2] == (
        "Dropped 1 missing value at the start.",
        "Dropped 2 missing values at the end.",
    )


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_offsets_and_units_change_nothing(run, trend):
    x = np.round(WALK * 1024) / 1024  # so that adding the offset rounds nothing away
    plain = run(x, trend=trend)
    for unit in (1e-200, 1e200):
        scaled = run(x * unit, trend=trend)
        assert (scaled.lags, scaled.reject) == (plain.lags, plain.reject)
        assert scaled.statistic == pytest.approx(plain.statistic, rel=1e-6)
    # The constant's own t ratio, and the model without a constant, are about the offset.
    for before, after in zip(
        *(r.parts or [r] for r in (plain, run(x + 1e12, trend=trend))), strict=True
    ):
        if before.trend != "n" and before.statistic_name != "t_constant":
            assert after.statistic == pytest.approx(before.statistic, rel=1e-6)


def test_a_statistic_beyond_every_null_value_gives_a_bound(run):
    options = (
        {} if "lags" in run.options or run.name in ("balc", "random_candidate") else {"lags": 1}
    )
    result = run(np.arange(400) + NOISE if run.name == "kpss" else NOISE, **options)
    assert (result.pvalue_bound, result.reject) == ("<", True)
    assert result.pvalue == (1 / 40 if result.draws else 0.001)
    assert f"<{result.pvalue}" in str(result)


@pytest.mark.parametrize("method", ["adf", "pp", "prepivoted"])
def test_the_other_end_gives_a_bound_too(method):
    result = simstudy.test(1.05 ** np.arange(120) + WALK, method, lags=0)
    assert (result.pvalue_bound, result.pvalue, result.reject) == (">", 0.999, False)


def test_one_lag_from_different_maximum_lags_gives_one_statistic(run):
    rule = {"pp": "auto", "kpss": "auto"}.get(run.name, "bic")
    rule = (
        {} if "lags" in run.options or run.name in ("balc", "random_candidate") else {"lags": rule}
    )
    by_lag = {}
    for longest in range(1, 14):
        result = run(WALK, max_lag=longest, **rule)
        by_lag.setdefault(result.lags, []).append(result.statistic)
    assert max(map(len, by_lag.values())) > 1
    for statistics in by_lag.values():
        assert statistics == pytest.approx([statistics[0]] * len(statistics), rel=1e-12)
