"""The Monte Carlo errors of medians, SDs, CPU time and a user's measures, against real spreads.

`python -m tests.analysis.test_errors_of_summaries` prints its table in docs/accuracy.md.
"""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from simstudy.analysis import performance
from simstudy.core.timing import Timing
from simstudy.usercode import summaries

REPEATS, COUNT = 500, 1000
LAWS = {
    "Normal": lambda rng, size: rng.normal(size=size),
    "Exponential": lambda rng, size: rng.exponential(size=size),
    "Poisson, mean 400": lambda rng, size: rng.poisson(400, size) * 1.0,
    "Poisson, mean 3": lambda rng, size: rng.poisson(3, size) * 1.0,
    "0 or 1, evenly": lambda rng, size: rng.integers(2, size=size) * 1.0,
    "Lognormal": lambda rng, size: rng.lognormal(size=size),
}


def bootstrapped(values):
    """Three measures of a user's own, through the product's bootstrap but without a host."""

    def call(number, records):
        x = np.sort(records["x"].to_numpy())
        return [np.abs(x - x.mean()).mean(), x[int(0.9 * len(x))], x[-1]]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(summaries, "_Call", lambda *_, **__: call)
        patch.setattr(summaries, "_MOST_RESAMPLES", summaries._FEWEST_RESAMPLES)
        spec, stream = SimpleNamespace(name="own"), values[:20].tolist()
        entry = summaries.measure(spec, 0, stream, pd.DataFrame({"x": values}))
    return np.column_stack([entry["value"][""]["values"], entry["mcse"]])


def ratio(function, law):
    """The mean standard error over the standard deviation of the measure."""
    samples = LAWS[law](np.random.default_rng(1), (REPEATS, COUNT))
    found = np.array([function(sample) for sample in samples])
    with np.errstate(all="ignore"):
        return found[..., 1].mean(axis=0) / found[..., 0].std(axis=0, ddof=1)


@pytest.mark.parametrize("law", ["Normal", "Exponential", "Lognormal", "Poisson, mean 400"])
def test_the_error_of_a_median_is_its_spread(law):
    assert ratio(performance.median, law) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("law", ["Normal", "Exponential", "Poisson, mean 3", "Poisson, mean 400"])
def test_the_error_of_a_standard_deviation_is_its_spread(law):
    assert ratio(performance.standard_deviation, law) == pytest.approx(1, abs=0.15)


def test_the_error_of_a_median_is_that_of_resampling():
    rng = np.random.default_rng(2)
    values = rng.exponential(size=101)
    resampled = np.median(rng.choice(values, (20_000, 101)), axis=1)
    found = performance.median(values)
    assert found == (np.median(values), pytest.approx(resampled.std(), rel=0.03))


@pytest.mark.slow
def test_the_bootstrap_error_of_a_measure_is_its_spread():
    assert ratio(bootstrapped, "Exponential")[:2] == pytest.approx([1, 1], abs=0.15)


def test_the_error_of_a_time_is_its_spread_if_calls_are_independent():
    def timed(seconds):
        batches = np.split(seconds, range(10, COUNT, 30))
        sums = np.sum([Timing.of(len(each), each.sum()) for each in batches], axis=0)
        return Timing(*sums).mean_and_error()

    assert ratio(timed, "Exponential") == pytest.approx(1, abs=0.15)


if __name__ == "__main__":
    for law in LAWS:
        functions = performance.median, performance.standard_deviation, bootstrapped
        ratios = np.hstack([ratio(function, law) for function in functions])
        print(f"| {law} | {' | '.join(f'{each:.2f}' for each in ratios)} |", flush=True)
