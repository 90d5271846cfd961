"""The committed run of ``critical_values``: against published values, and the tables it gives."""

from math import inf
from pathlib import Path

import numpy as np
import pytest
from arch.unitroot.unitroot import mackinnoncrit
from scipy.stats import chi2

import simstudy
from simstudy.core import registry
from simstudy.unitroot.parts import null_tables
from simstudy.unitroot.tables import limits
from tests.unitroot.tables import published

RESULTS = Path(__file__).parents[3] / "results" / "critical_values"
LEVELS = np.array([0.01, 0.05, 0.1])


@pytest.fixture(scope="module")
def cube():
    return simstudy.load(RESULTS)


def ours(cube, test, trend, n):
    """Critical values and their standard errors."""
    cell = cube.sel(test=test, trend=trend, phi=0 if test == "kpss" else 1)
    upper = test == "kpss" or test.startswith("phi")
    cell = cell.sel(probability=(1 - LEVELS).round(2) if upper else LEVELS)
    if n == inf:
        return limits.limit(cell)
    return cell["quantile"].sel(n=n).values, cell["quantile_se"].sel(n=n).values


def z_scores(cube, table, replications):
    """The published values have a simulation error too, and are rounded."""
    found = {}
    for (test, trend), rows in table.items():
        rounding = {"mza": 0.1, "msb": 0.001, "kpss": 0.001}.get(test, 0.01) / np.sqrt(12)
        for n, printed in rows.items():
            values, errors = ours(cube, test, trend, n)
            at_one_length = ours(cube, test, trend, min(n, 1000))[1]
            theirs = at_one_length * np.sqrt(int(cube["replications"].max()) / replications)
            z = (values - printed) / np.sqrt(errors**2 + theirs**2 + rounding**2)
            found |= {(test, trend, n, level): each for level, each in zip(LEVELS, z, strict=True)}
    return found


def assert_agreement(z):
    z = np.array(list(z))
    assert np.sqrt(np.mean(z**2)) < 1.5
    assert np.abs(z).max() < 3.5


@pytest.mark.parametrize(
    ("table", "replications"),
    [("FULLER", 50_000), ("PHI", 50_000), ("KPSS", 50_000), ("ERS", 20_000)],
)
def test_the_published_tables_are_reproduced(cube, table, replications):
    assert_agreement(z_scores(cube, getattr(published, table), replications).values())


def test_the_response_surfaces_of_arch_are_reproduced(cube):
    """Their own error is negligible. That of DF-GLS parts from both ERS and us at n = 50."""
    z = []
    for test, kind in (("tau", "adf-t"), ("bias", "adf-z"), ("dfgls", "dfgls")):
        for trend in ("c", "ct") if test == "dfgls" else ("n", "c", "ct"):
            for n in (50, 100, 250, 500, 1000, inf)[test == "dfgls" :]:
                values, errors = ours(cube, test, trend, n)
                z.extend((values - mackinnoncrit(1, trend, n - 1, kind)) / errors)
    assert_agreement(z)


def exact_level(test, trend, critical, steps=200):
    """P(statistic < critical) in the limit, without simulation.

    MZa, MSB and MPT are below a value when a quadratic form in the Brownian increments is below a
    bound.
    """
    c, time = {"c": -7, "ct": -13.5}[trend], (np.arange(steps) + 0.5) / steps
    path = (np.tri(steps) - np.eye(steps) / 2) / np.sqrt(steps)  # W at the midpoints
    end = np.ones(steps) / np.sqrt(steps)
    if trend == "ct":
        share = (1 - c) / (1 - c + c**2 / 3)
        slope = share * end + 3 * (1 - share) * time @ path / steps
        path, end = path - np.outer(time, slope), end - slope
    k, e = path.T @ path / steps, np.outer(end, end)
    on_k, on_e = {
        "mza": (-2 * critical, 1),
        "msb": (1 / critical**2, 0),
        "mpt": (c**2 / critical, ((trend == "ct") - c) / critical),
    }[test]
    within_steps = 1 / (4 * steps)  # the part of the integral of W**2 that the midpoints miss
    return chance_below_one(np.linalg.eigvalsh(on_k * k + on_e * e) / (1 - on_k * within_steps))


def chance_below_one(weights, nodes=24):
    """For a weighted sum of squared normals: its Laplace transform, inverted on Talbot's path."""
    angle, radius = (np.arange(nodes) + 0.5) * np.pi / nodes, 0.4 * nodes
    s = radius * angle * (1 / np.tan(angle) + 1j)
    ds = radius * (1 / np.tan(angle) - angle / np.sin(angle) ** 2 + 1j)
    log_transform = -np.log(1 + 2 * np.outer(s, weights)).sum(axis=1) / 2
    return (np.exp(s + log_transform) / s * ds).imag.mean()


def test_the_inversion_gives_the_chi_squared_law():
    assert chance_below_one(np.full(5, 1 / 2)) == pytest.approx(chi2.cdf(2, 5), abs=1e-8)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("test", ["mza", "msb", "mpt"])
def test_the_m_tests_have_their_exact_limits(cube, test, trend):
    for level, value, error in zip(LEVELS, *ours(cube, test, trend, inf), strict=True):
        low, high = (exact_level(test, trend, value + z * error) for z in (-3.5, 3.5))
        assert low < level < high


def test_where_ng_and_perron_differ_our_value_is_nearer_the_exact_one(cube):
    z = z_scores(cube, published.NG_PERRON, 20_000)
    differing = [cell for cell in z if abs(z[cell]) > 3]
    assert (len(differing), len(z)) == (11, 24)
    for test, trend, _, level in differing:
        i = LEVELS.tolist().index(level)
        mine, printed = ours(cube, test, trend, inf)[0][i], published.NG_PERRON[test, trend][inf][i]
        if test == "mzt":  # no quadratic form, but it has the limit of DF-GLS
            truth = mackinnoncrit(1, trend, inf, "dfgls")[i]
            assert abs(mine - truth) < abs(printed - truth) / 2
        else:
            errors = [abs(exact_level(test, trend, value) - level) for value in (mine, printed)]
            assert errors[0] < errors[1] / 2


def test_the_shipped_tables_come_from_the_cube(cube):
    assert null_tables.PATH.read_text() == limits.table(
        simstudy.load(RESULTS.with_name("break_critical_values")), cube
    )


def test_every_table_is_monotone():
    for key in {tuple(line.split(",")[:3]) for line in null_tables.PATH.read_text().split()[1:]}:
        name, statistic, trend = key
        option = "break_in" if name == "zivot_andrews" else "statistic"
        _, critical, tail = registry.METHODS[name](trend=trend, **{option: statistic}).limit()
        assert (np.diff(null_tables.extremeness(critical, tail)) < 0).all()


def test_a_committed_cell_is_recomputed(cube, inline, tmp_path):
    overrides = ["grid.n=[25]", "grid.trend=[ct]", "+grid.test=[phi3]"]
    again = simstudy.run("critical_values", overrides, out=tmp_path, progress=False)
    cell = {"phi": 1, "trend": "ct", "n": 25, "test": "phi3"}
    for name in ("quantile", "rejection_rate"):
        np.testing.assert_allclose(again[name].sel(cell), cube[name].sel(cell), rtol=1e-9)
