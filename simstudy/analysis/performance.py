"""How well an estimator does: each measure with its Monte Carlo standard error.

The formulas are those of Morris, White and Crowther (2019), Statistics in Medicine 38, 2074-2102.
Four of their errors take the estimates to be normal. With ``robust``, those come from the delta
method instead, which needs only a finite fourth moment.

Every argument that is an array has one number for each replication.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core.protocols import Floats


class Measured(NamedTuple):
    value: float
    mcse: float


UNKNOWN = Measured(math.nan, math.nan)


def mean(values: Floats) -> Measured:
    """The mean, and its standard error.

    >>> mean(np.array([1.0, 3.0]))
    Measured(value=2.0, mcse=1.0)
    """
    return Measured(float(values.mean()), _error_of_mean(values))


def share(events: NDArray[np.bool_]) -> Measured:
    rate = float(events.mean())
    return Measured(rate, math.sqrt(rate * (1 - rate) / len(events)))


def median(values: Floats) -> Measured:
    """The median. Its error is the bootstrap's, which for a median needs no resampling.

    The median of a resample is an order statistic, with chances that depend only on its rank:
    see Maritz and Jarrett (1978), Journal of the American Statistical Association 73, 194-196.
    """
    ordered, count = np.sort(values), len(values)
    middle = float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    ranks, chances = _chances_of_ranks(count)
    deviations = ordered[ranks] - middle
    variance = chances @ (deviations - chances @ deviations) ** 2
    return Measured(middle, math.sqrt(variance) if count > 1 else math.nan)


def standard_deviation(values: Floats) -> Measured:
    """The sample standard deviation, with an error that does not assume normality."""
    spread, count = _spread(values), len(values)
    if not spread > 0:
        return Measured(spread, spread)
    kurtosis = float(np.mean(_squared_scores(values) ** 2))
    return Measured(spread, spread * math.sqrt((kurtosis - (count - 3) / (count - 1)) / count) / 2)


def mean_se(se: Floats) -> Measured:
    return mean(se)


def mean_estimate(estimate: Floats) -> Measured:
    return mean(estimate)


def bias(estimate: Floats, truth: float) -> Measured:
    return mean(estimate - truth)


def relative_bias(estimate: Floats, truth: float) -> Measured:
    """The bias as a fraction of the truth."""
    return mean((estimate - truth) / truth) if truth else UNKNOWN


def empirical_se(estimate: Floats, robust: bool = False) -> Measured:
    """The standard deviation of the estimates."""
    spread = _spread(estimate)
    if not spread > 0:
        return Measured(spread, spread)
    if robust:
        return Measured(spread, spread * _error_of_mean(_squared_scores(estimate)) / 2)
    return Measured(spread, spread / math.sqrt(2 * (len(estimate) - 1)))


def mse(estimate: Floats, truth: float) -> Measured:
    return mean((estimate - truth) ** 2)


def rmse(estimate: Floats, truth: float) -> Measured:
    return _root(mse(estimate, truth))


def model_se(se: Floats) -> Measured:
    """The root mean square of the standard errors that the method reported."""
    return _root(mean(se**2))


def relative_error(estimate: Floats, se: Floats, robust: bool = False) -> Measured:
    """By how many percent the model standard error exceeds the empirical one."""
    model, empirical = model_se(se), empirical_se(estimate)
    if not (empirical.value > 0 and model.value > 0):
        return UNKNOWN
    if robust:
        error = _error_of_mean((se / model.value) ** 2 - _squared_scores(estimate)) / 2
    else:
        error = math.hypot(model.mcse / model.value, empirical.mcse / empirical.value)
    ratio = model.value / empirical.value
    return Measured(100 * (ratio - 1), 100 * ratio * error)


def relative_precision(estimate: Floats, reference: Floats, robust: bool = False) -> Measured:
    """By how many percent the precision exceeds that of other estimates from the same data."""
    own, other = _spread(estimate), _spread(reference)
    if not (own > 0 and other > 0):
        return UNKNOWN
    if np.array_equal(estimate, reference):
        return Measured(0.0, 0.0)
    if robust:
        error = _error_of_mean(_squared_scores(reference) - _squared_scores(estimate))
    else:
        correlation = np.corrcoef(estimate, reference)[0, 1]
        error = 2 * math.sqrt((1 - correlation**2) / (len(estimate) - 1))
    ratio = (other / own) * (other / own)
    return Measured(100 * (ratio - 1), 100 * ratio * error)


def coverage(lower: Floats, upper: Floats, truth: float) -> Measured:
    return share(covers(lower, upper, truth))


def bias_eliminated_coverage(
    estimate: Floats, lower: Floats, upper: Floats, robust: bool = False
) -> Measured:
    """The coverage of the mean estimate. Where it is nominal, bias alone spoils the coverage."""
    centre = float(estimate.mean())
    found = coverage(lower, upper, centre)
    step = _spread(estimate) * len(estimate) ** -0.2 / 2
    if not (robust and step > 0 and 0 < found.value < 1):
        return found
    # The centre has an error too, which matters if the intervals miss it more often on one side.
    above, below = (coverage(lower, upper, centre + shift).value for shift in (step, -step))
    slope = (above - below) / (2 * step)
    return Measured(found.value, _error_of_mean(covers(lower, upper, centre) + slope * estimate))


def interval_width(lower: Floats, upper: Floats) -> Measured:
    return mean(upper - lower)


def power(reject: Floats, estimand: str) -> Measured | None:
    """The rejection rate of a named estimand. That of the method itself is ``rejection_rate``."""
    return share(reject == 1) if estimand else None


def covers(lower: Floats, upper: Floats, value: float) -> NDArray[np.bool_]:
    return (lower <= value) & (value <= upper)


def zipped(lower: Floats, upper: Floats, truth: float, count: int) -> tuple[Floats, Floats]:
    """The intervals of a zip plot, less the truth: ``count`` of them, at evenly spaced ranks.

    They are ranked by how many half-widths the midpoint is from the truth, as by |z|.
    """
    if not len(lower):
        return np.full(count, math.nan), np.full(count, math.nan)
    misses = ~covers(lower, upper, truth)
    lower, upper = lower - truth, upper - truth
    with np.errstate(all="ignore"):
        distance = np.abs(lower + upper) / (upper - lower)
    nearest = np.minimum(np.abs(lower), np.abs(upper))  # orders the one-sided intervals
    distance = np.where(np.isnan(distance), np.where(misses, nearest, -nearest), distance)
    order = np.lexsort([distance, misses])
    kept = order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]
    return lower[kept], upper[kept]


@functools.lru_cache(16)
def _chances_of_ranks(count: int) -> tuple[NDArray[np.intp], Floats]:
    """The ranks that the median of a resample can plausibly have, and the chance of each."""
    centiles = (np.arange(count) + 0.5) / count
    density = (4 * centiles * (1 - centiles)) ** ((count - 1) / 2)
    ranks = np.flatnonzero(density > 1e-12)
    return ranks, density[ranks] / density[ranks].sum()


def _spread(values: Floats) -> float:
    if len(values) < 2:
        return math.nan
    # The mean of equal numbers can be off by a rounding, which would give them a spread.
    return float((values - values[0]).std(ddof=1))


def _error_of_mean(values: Floats) -> float:
    return _spread(values) / math.sqrt(len(values))


def _squared_scores(values: Floats) -> Floats:
    """The squared z-scores, whose mean has the relative error of the sample variance."""
    return ((values - values.mean()) / values.std()) ** 2


def _root(square: Measured) -> Measured:
    root = math.sqrt(square.value)
    return Measured(root, square.mcse / (2 * root) if root else square.mcse)
