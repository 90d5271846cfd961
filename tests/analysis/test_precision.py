"""The rule of target_mcse, repeated on made-up results. Run it to print the manual's table."""

import math

import numpy as np
import pytest

from simstudy.analysis import precision
from simstudy.analysis.results import evaluate
from simstudy.core.estimands import UNNAMED
from simstudy.core.measures import installed_measures
from tests.analysis.made_up import results_of

SHARE = 0.01
# The column, how to draw it, the measure, and its exact value.
RARE = "rare", lambda rng, n: 1.0 * (rng.random(n) < SHARE), "mean_rare", SHARE
LOSS = "loss", lambda rng, n: 50.0 * (rng.random(n) < SHARE), "mean_loss", 50 * SHARE
LOGNORMAL = (
    "estimate",
    lambda rng, n: rng.lognormal(size=n) - math.e**0.5,
    "mse",
    math.e**2 - math.e,
)
BIAS = "estimate", lambda rng, n: rng.normal(size=n), "bias", 0.0
MSE = "estimate", lambda rng, n: rng.normal(size=n), "mse", 1.0


def one_run(rng, case, target, count=100, **config):
    """Whether its 95% interval covers, whether it warns, its replications and its value."""
    column, draw, name, exact = case
    config |= {"truth": 0, "target_mcse": target, "target_measure": name}
    values = np.empty(0)
    while len(values) < count:
        values = np.r_[values, draw(rng, count - len(values))]
        cells = results_of({"m": {column: values}}, **config)
        count = precision.next_count(cells, count)
    inputs = cells[0].inputs(UNNAMED) | {"values": values}
    value, mcse = evaluate(installed_measures()[name], inputs).values()
    return (
        abs(value - exact) <= 1.96 * mcse,
        bool(precision.doubtful_target(cells[0])),
        count,
        value,
    )


def repeated(case, target, repeats=200, **config):
    rng = np.random.default_rng(0)
    covers, warns, counts, values = np.transpose(
        [one_run(rng, case, target, **config) for _ in range(repeats)]
    )
    quiet = covers[warns == 0].mean() if not warns.all() else math.nan
    found = covers.mean(), quiet, warns.mean(), counts.mean(), values.mean()
    return dict(zip(["covers", "quiet_covers", "warns", "count", "value"], found, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "target", "least", "most_warned"),
    [
        (RARE, 0.003, 0.9, 0.02),
        (RARE, 0.02, 0.9, 0.02),
        (LOSS, 0.15, 0.9, 0.02),
        (LOGNORMAL, 0.5, 0.85, 0.35),
    ],
)
def test_the_intervals_cover(case, target, least, most_warned):
    found = repeated(case, target)
    assert found["covers"] >= least
    assert found["quiet_covers"] >= least
    assert found["warns"] <= most_warned
    assert found["value"] == pytest.approx(case[3], rel=0.05)


def test_an_ordinary_study_costs_little_more_than_it_needs_and_never_warns():
    found = repeated(BIAS, 0.02, repeats=40)
    assert found["warns"] == 0
    assert found["count"] < 1.12 * 2500


def test_a_limit_that_leaves_the_error_unreliable_warns():
    assert repeated(RARE, 0.02, repeats=40, max_replications=100)["warns"] > 0.9


def test_a_constant_stops_without_a_warning():
    constant = "estimate", lambda rng, n: np.full(n, 2.0), "bias", 2.0
    assert one_run(None, constant, 0.001)[1:3] == (False, 10_000)


if __name__ == "__main__":
    for enough in (precision._ENOUGH, 0):  # with 0, the error is always trusted
        precision._ENOUGH = enough
        for case, target in [
            (RARE, 0.003),
            (LOSS, 0.15),
            (LOGNORMAL, 0.5),
            (BIAS, 0.02),
            (MSE, 0.03),
        ]:
            found = repeated(case, target, 1000)
            print(case[2], target, *(f"{name} {value:.4g}" for name, value in found.items()))
