"""What the tests for bubbles, seasonal roots, breaks and correlated changes have in common."""

import numpy as np
import pytest

import simstudy
from simstudy.core import failure, records, registry
from tests.stores import ROOT
from tests.unitroot import naive

CASES = [
    ("bubble", {}),
    ("bubble", {"statistic": "sadf"}),
    ("bubble", {"lags": 2}),
    ("hegy", {"period": 12}),
    ("hegy", {"period": 4, "statistic": "t_zero", "trend": "ct", "seasonal_dummies": False}),
    ("lee_strazicich", {}),
    ("lee_strazicich", {"breaks": 2, "break_in": "both", "lags": 2}),
    ("variance_ratio", {"horizon": 4}),
]
ROWS = naive.sample(11, 100, theta=0.4)


@pytest.mark.parametrize(("name", "options"), CASES)
def test_a_shift_or_another_unit_changes_nothing(name, options):
    plain = simstudy.statistics(ROWS, name, **options)
    assert np.isfinite(plain).all()
    for changed in (ROWS + 1e6, 1e-200 * ROWS, 1e200 * ROWS, -3 * ROWS):
        found = simstudy.statistics(changed, name, **options)
        np.testing.assert_allclose(found, plain, atol=1e-8, rtol=1e-9)  # the shift itself rounds


@pytest.mark.parametrize(("name", "options"), CASES)
def test_a_statistic_does_not_depend_on_the_other_series(name, options):
    alone = [simstudy.statistics(row, name, **options) for row in ROWS]
    assert simstudy.statistics(ROWS, name, **options).tolist() == alone


@pytest.mark.parametrize(("name", "options"), CASES)
@pytest.mark.parametrize(
    "x", [[0] * 20 + [1, 1] + [0] * 20, [0] * 40 + [1], [1] + [0] * 40, ROWS[0, :7]]
)
def test_a_hard_series_gives_a_finite_statistic_or_a_named_error(name, options, x):
    try:
        result = simstudy.test(x, name, draws=40, **options)
    except simstudy.InfeasibleTestError:
        return
    assert abs(result.statistic) < 1000
    assert 0 < result.pvalue < 1


@pytest.mark.parametrize(("name", "options"), CASES)
def test_in_a_study_only_the_degenerate_rows_fail(name, options):
    method = registry.METHODS[name](draws=40, **options).resolve(100)
    series = np.array([np.ones(100), ROWS[0], 0.1 * np.arange(100)])
    table = method.run(series, np.arange(3, dtype=np.uint64), 0.05)
    assert table["status"].tolist() == [failure.CONSTANT, failure.NONE, failure.CONSTANT]


@pytest.fixture(scope="module")
def audit():
    return simstudy.load(ROOT / "results" / "size_audit_further").sel(level=0.05)


def test_every_audited_variant_holds_its_size_and_nothing_fails(audit):
    sizes = audit["rejection_rate"].sel(dgp=["walk", "quarterly", "monthly"]).to_series().dropna()
    assert len(sizes) == 58
    assert sizes.between(0.025, 0.075).all()
    assert not audit["failures"].sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "dgp", "low", "high"),
    [
        ("gsadf", "walk", 0.025, 0.075),
        ("gsadf", "bubble", 0.85, 1),
        ("gsadf_wild", "rising_variance", 0.025, 0.075),
        ("hegy4", "quarterly", 0.025, 0.075),
        ("hegy4", "quarterly_stationary", 0.85, 1),
        ("ls1", "walk", 0.025, 0.075),
        ("ls1", "stationary_break", 0.6, 1),
        ("vr", "rising_variance", 0.025, 0.075),
        ("vr", "ma", 0.95, 1),
    ],
)
def test_the_audited_size_and_power_are_recomputed(audit, test, dgp, low, high, cli, inline):
    cell = {"test": test, "dgp": dgp, "n": 100}
    again = simstudy.run("size_audit_further", [f"grid.{k}=[{v}]" for k, v in cell.items()])
    assert again["rejections"].item() == audit["rejections"].sel(cell).item()
    assert low <= again["rejection_rate"].item() <= high


@pytest.mark.parametrize(
    ("dgp", "theta", "name", "options"),
    [
        ("arma", 0.5, "bubble", {"lags": 1}),
        ("seasonal", [0, 0, 0, -0.5], "hegy", {"period": 4, "lags": 8}),
    ],
)
def test_the_advised_lag_restores_the_size_under_moving_average_errors(dgp, theta, name, options):
    rng, process = np.random.default_rng(0), registry.DGPS[dgp](theta=theta)
    series = np.array([process.generate(rng, 100) for _ in range(2000)])
    method = registry.METHODS[name](draws=99, **options).resolve(100)
    table = method.run(series, np.arange(2000, dtype=np.uint64), 0.05)
    assert 0.025 <= records.rejects(table, 0.05).mean() <= 0.075
