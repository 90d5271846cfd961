"""The summaries of one cell: a small function for each measure.

To add a measure, declare its variables in ``study/variables.py``, write a function from a
``Results`` to their values, and list it in ``MEASURES``. It returns nothing for a study that it
does not apply to. The measures of estimates are in ``performance.py``.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy.analysis import estimates
from simstudy.core import failure, records
from simstudy.core.units import Cell
from simstudy.store.store import Stored

Values = dict[str, Any]  # by variable: a number, or a list along the variable's last dimension


@dataclass(frozen=True)
class Results:
    """What is known of one cell at one level."""

    cell: Cell
    level: float
    config: Mapping[str, Any]
    table: records.Records
    good: records.Records  # those that did not fail
    tests: records.Records  # of those, the ones with a p-value or a decision
    stored: Stored  # also the warnings, and any further columns


def counts(results: Results) -> Values:
    table = results.table
    return {
        "replications": len(table),
        "failures": len(table) - len(results.good),
        "planned": max(results.cell.replications, len(table)),
        "bad_draws": table["bad_draws"].sum(),
        "failure_counts": np.bincount(table["status"], minlength=256)[list(failure.REASONS)],
    }


def warnings(results: Results) -> Values:
    count = len(results.stored.warnings)
    return {"warning_counts": count} if count else {}


def rejection_rate(results: Results) -> Values:
    rejections, rate, mcse = estimates.rejection_rate(results.tests, results.level)
    return {
        "rejection_rate": rate,
        "mcse": mcse,
        "rejections": rejections,
        "warp_speed": (results.good["pvalue_kind"] == records.POOLED).any(),
    }


def lags(results: Results) -> Values:
    used = results.good["lag"]
    return {"lag_counts": np.bincount(used[used >= 0], minlength=1)}


def quantiles(results: Results) -> Values:
    if not (probabilities := results.config["quantiles"]):
        return {}
    values, errors = estimates.quantiles(results.good["statistic"], np.array(probabilities))
    return {"quantile": values, "quantile_se": errors}


def pvalue_cdf(results: Results) -> Values:
    if not results.config["analysis"]["pvalue_discrepancy"]:
        return {}
    return {"pvalue_cdf": estimates.pvalue_cdf(results.tests)}


MEASURES: list[Callable[[Results], Values]] = [
    counts,
    warnings,
    rejection_rate,
    lags,
    quantiles,
    pvalue_cdf,
]
