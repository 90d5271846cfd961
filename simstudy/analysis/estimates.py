"""Estimates from the records of one cell, each with its Monte Carlo standard error."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy.core import failure, records
from simstudy.core.protocols import Floats

# The levels at which the distribution of the p-values is stored; denser where tests are used.
# They are whole percents, at which the p-values of B = 100 draws can be exact.
NOMINAL = [k / 100 for k in [*range(1, 10), *range(10, 100, 2)]]
_SECTIONS = 20


def rejection_rate(good: records.Records, level: float) -> tuple[int, float, float]:
    """The rejections, their rate and its standard error, from records that did not fail."""
    if not len(good):
        return 0, math.nan, math.nan
    rejections = int(records.rejects(good, level).sum())
    rate = rejections / len(good)
    variance = rate * (1 - rate) / len(good)
    if (good["pvalue_kind"] == records.POOLED).any() and len(good) >= _SECTIONS:
        # The pooled critical value has an error of its own, which sections of the cell reveal.
        rates = [records.rejects(part, level).mean() for part in np.array_split(good, _SECTIONS)]
        variance = max(variance, float(np.var(rates, ddof=1)) / _SECTIONS)
    return rejections, rate, math.sqrt(variance)


def quantiles(sample: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
    """Sample quantiles and their standard errors.

    The error is read off the order statistics two binomial standard errors to either side.
    """
    spread = np.sqrt(probabilities * (1 - probabilities) / len(sample))
    low, high = np.maximum(probabilities - 2 * spread, 0), np.minimum(probabilities + 2 * spread, 1)
    lower, middle, upper = np.quantile(sample, [low, probabilities, high])
    return middle, (upper - lower) / (high - low) * spread


def distribution(table: records.Records, config: Mapping[str, Any]) -> dict[str, Floats]:
    """The variables that the config asks for and that do not depend on a level."""
    good, found = table[table["status"] == failure.NONE], {}
    if probabilities := config["quantiles"]:
        sample, nothing = good["statistic"], np.full(len(probabilities), np.nan)
        found["quantile"], found["quantile_se"] = (
            quantiles(sample, np.array(probabilities)) if len(sample) else (nothing, nothing)
        )
    if config["analysis"]["pvalue_discrepancy"]:
        p = np.sort(records.pvalues(good))
        known = len(p) and not np.isnan(p).any()
        found["pvalue_cdf"] = np.searchsorted(p, NOMINAL) / (len(p) if known else np.nan)
    return found
