"""The accuracy of `simstudy solve`, on curves whose crossing is known.

    python -m benchmarks.solving [SEEDS]

It runs the search itself, but draws each round's sum from its exact distribution.
"""

import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from simstudy.analysis.crossing import Point
from simstudy.analysis.solving import Problem, Solution


class Case(NamedTuple):
    curve: Callable[[Any], Any]
    low: float
    high: float
    target: float
    is_rate: bool = True  # otherwise the RMSE of a normal estimate

    def crossing(self) -> float:
        return optimize.brentq(lambda x: self.curve(x) - self.target, self.low, self.high)


def t_power(n: float, d: float = 0.5) -> float:
    """The power of the two-sided two-sample t test at the level 0.05, with n in each group."""
    freedom = 2 * n - 2
    return 1 - special.ncfdtr(1, freedom, d * d * n / 2, special.fdtri(1, freedom, 0.95))


CASES = {
    "t test, n in 10 to 500": Case(t_power, 10, 500, 0.8),
    "t test, n in 2 to 100,000": Case(t_power, 2, 100_000, 0.8),
    "t test, power 0.99": Case(t_power, 10, 500, 0.99),
    "t test, d at n = 50": Case(lambda d: t_power(50, d), 0.0, 2.0, 0.8),
    "Steep": Case(lambda x: special.expit((x - 0.37) * 500), 0.0, 1.0, 0.8),
    "Flat: 0.75 to 0.85": Case(lambda x: 0.75 + 0.1 * x * x, 0.0, 1.0, 0.8),
    "Size falling to 0.06": Case(lambda n: 0.05 + 1 / n, 10, 1000, 0.06),
    "Power levelling off at 0.85": Case(lambda x: 0.85 - 0.8 * math.exp(-x), 0.0, 10.0, 0.8),
    "RMSE with a bias": Case(lambda n: math.sqrt(1 / n + 0.0025), 5, 2000, 0.1, False),
}


def search(case: Case, seed: int, budget: int = 16_000) -> tuple[Solution, int]:
    """The solution, and the replications that it took."""
    rng, is_whole = np.random.default_rng([1, seed]), isinstance(case.low, int)
    problem = Problem("x", case.low, case.high, "y", case.target, is_whole, case.is_rate, budget)
    points: dict[float, Point] = {}
    sums: dict[float, float] = {}
    step, spent = problem.first_round(), 0
    while step:
        for x, more in step.items():
            true, count = case.curve(x), more + (points[x].count if x in points else 0)
            draw = rng.binomial(more, true) if case.is_rate else true**2 * rng.chisquare(more)
            sums[x] = sums.get(x, 0) + draw
            mean = sums[x] / count
            if case.is_rate:
                points[x] = Point(x, count, mean, math.sqrt(mean * (1 - mean) / count))
            else:
                points[x] = Point(x, count, math.sqrt(mean), math.sqrt(mean / (2 * count)))
            spent += more
        step = problem.next_round(points.values(), spent)
    return problem.solution(points.values()), spent


def accuracy(case: Case, seeds: int) -> dict[str, float]:
    """``bound`` is the standard error if all 16,000 replications were made at the crossing."""
    runs = [search(case, seed) for seed in range(seeds)]
    found, true = pd.DataFrame([solution for solution, _ in runs]), case.crossing()
    slope = (case.curve(true * 1.0001) - case.target) / (true * 0.0001)
    variance = case.target * (1 - case.target) if case.is_rate else case.target**2 / 2
    is_near = (found["value"] - math.ceil(true)).abs() <= 1
    return {
        "crossing": true,
        "bias": (found["crossing"] - true).mean(),
        "rmse": math.sqrt(((found["crossing"] - true) ** 2).mean()),
        "bound": math.sqrt(variance / 16_000) / abs(slope),
        "covers": ((found["lower"] <= true) & (true <= found["upper"])).mean(),
        "found": (found["status"] == "found").mean(),
        "within_1": is_near.mean() if isinstance(case.low, int) else math.nan,
        "replications": max(spent for _, spent in runs),
    }


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    table = pd.DataFrame({name: accuracy(case, count) for name, case in CASES.items()}).T
    print(table.to_string(float_format="{:.4g}".format))
