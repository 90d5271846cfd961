"""The search of `simstudy.solve`, on curves whose crossing is known."""

import math

import numpy as np
import pytest
from scipy.special import expit
from statsmodels.api import GLM, families

from benchmarks.solving import CASES, Case, accuracy, search, t_power
from simstudy.analysis.crossing import Curve, Point
from simstudy.analysis.solving import Problem


def exact(curve, low, high, target):
    """Solve for a measure without noise."""
    problem = Problem("x", low, high, "y", target, isinstance(low, int), False, 16_000)
    points, spent, step = {}, 0, problem.first_round()
    while step:
        for x, count in step.items():
            points[x] = Point(x, count + (points[x].count if x in points else 0), curve(x), 0.0)
            spent += count
        step = problem.next_round(points.values(), spent)
    return problem.solution(points.values()), spent


@pytest.mark.slow
def test_the_t_test_needs_64_and_the_error_is_near_the_bound():
    found = accuracy(CASES["t test, n in 10 to 500"], 300)
    assert found["crossing"] == pytest.approx(63.766, abs=0.001)
    assert found["within_1"] >= 0.96
    assert found["covers"] >= 0.95
    assert found["rmse"] < 1.25 * found["bound"]
    assert found["replications"] <= 16_000


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Steep", "Flat: 0.75 to 0.85", "Power levelling off at 0.85"])
def test_intervals_cover(name):
    assert 0.91 <= accuracy(CASES[name], 300)["covers"] <= 0.985


def test_the_fit_is_a_probit_regression():
    x, count = np.arange(1.0, 10), np.full(9, 400)
    rate = np.random.default_rng(0).binomial(count, 0.7 + x / 50) / count
    points = map(Point, x, count, rate, np.sqrt(rate * (1 - rate) / count))
    curve = Curve(points, 0.8, is_rate=True, is_log=False)
    rows = list(curve.fit.points)
    design = np.vander(x[rows] - curve.fit.centre, 4, increasing=True)
    family = families.Binomial(families.links.Probit())
    model = GLM(rate[rows], design, family, var_weights=count[rows]).fit()
    lower, fitted, upper = curve.band(x[rows])
    assert fitted == pytest.approx(model.fittedvalues, abs=1e-5)
    assert np.c_[lower, upper] == pytest.approx(model.get_prediction().conf_int(), abs=1e-4)
    for end in curve.fit.interval():
        assert np.abs(np.array(curve.band(end)) - 0.8).min() < 1e-9


@pytest.mark.parametrize(("target", "side"), [(0.8, "below"), (0.02, "above")])
def test_a_target_outside_the_range_is_said_early(target, side):
    found, spent = search(Case(t_power, 10, 30, target), 0)
    assert found.status == "outside range"
    assert f"stays {side} {target}" in found.note
    assert math.isnan(found.value) and spent < 3_000


def test_a_target_at_the_end_of_the_range_leaves_the_interval_open():
    found = [search(Case(t_power, 10, 64, 0.8), seed)[0] for seed in range(20)]
    assert not any(each.status == "outside range" for each in found)
    assert sum(each.status == "uncertain" and each.upper == math.inf for each in found) >= 15
    assert all(55 < each.lower <= 64 for each in found)


def test_two_crossings_give_no_value():
    found, _ = search(Case(lambda d: t_power(50, d), -1.5, 1.5, 0.8), 0)
    assert found.status == "not monotone" and math.isnan(found.value)
    assert found.note.count("between") == 2


def test_a_dip_away_from_the_only_crossing_is_named():
    found, _ = search(Case(lambda d: t_power(50, d), -0.4, 1.5, 0.8), 0)
    assert found.status == "not monotone" and "and falls from" in found.note
    assert found.value == pytest.approx(0.5659, abs=0.01)


def test_a_constant_at_the_target_is_never_found():
    found = [search(Case(lambda x: 0.05, 0.0, 1.0, 0.05), seed)[0] for seed in range(40)]
    assert sum(each.status == "uncertain" for each in found) >= 32


@pytest.mark.parametrize(("low", "high"), [(2, 1000), (-40, 40), (16, 17)])
def test_a_jump_ends_the_search_at_the_first_whole_number_past_it(low, high):
    for curve in (lambda n: 0.3 + 0.6 * (n >= 17), lambda n: 0.95 - 0.6 * (n >= 17)):
        found, spent = search(Case(curve, low, high, 0.7), 0)
        assert (found.status, found.value, found.lower, found.upper) == ("found", 17, 16, 17)
        assert spent < 4_000


def test_a_measure_without_noise():
    assert exact(lambda n: 3.92 / math.sqrt(n), 2, 10_000, 0.25)[0].value == 246
    assert exact(lambda n: 1 / n, 2, 1000, 0.01)[0].value == 100  # which reaches it exactly
    found, _ = exact(lambda x: x**3, -1.0, 2.0, -0.001)
    assert found.lower <= -0.1 <= found.upper < found.lower + 1e-4


def test_any_monotone_curve_stays_within_the_range_and_the_budget():
    rng, alarms = np.random.default_rng(0), 0
    for seed in range(150):
        low = rng.choice([-5, 0, 1, 1000])
        width, kind = 10 ** rng.uniform(0.1, 4), rng.choice([int, float])
        middle = low + width * rng.uniform(-0.2, 1.2)
        slope = rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 7) / width
        case = Case(
            lambda x, a=middle, b=slope: expit(b * (x - a)) + 1e-300,
            *(kind(low), kind(low + width + 1), rng.choice([0.01, 0.5, 0.8, 0.999])),
        )
        if seed % 3 == 0:
            case = case._replace(curve=lambda x, f=case.curve: f(x) + 0.001, is_rate=False)
        found, spent = search(case, seed, 4_000)
        assert spent <= 4_000
        alarms += found.status == "not monotone"
        if found.status == "found":
            assert case.low <= found.lower <= found.value <= found.upper <= case.high
        else:
            assert found.note
    assert alarms <= 1
