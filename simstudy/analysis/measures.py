"""The table of the measures that come with simstudy, and so of every variable of a cube.

A new entry of ``MEASURES`` shows in the cube, the export and the default report, and can be a
report's ``value`` or a ``target_measure``. `Measure` lists what its function can take.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy.analysis import performance, rates
from simstudy.analysis.results import CellResults, Values
from simstudy.core import failure, records
from simstudy.core.measures import CPU_SECONDS, ESTIMAND, Measure, Variable


def _counts(cell: CellResults) -> Values:
    table, good, status = cell.unit.stored.table, cell.unit.good, cell.unit.status
    found = {
        "replications": len(table),
        "failures": np.count_nonzero(status),
        "planned": max(cell.cell.replications, len(table)),
        "bad_draws": table["bad_draws"].sum(),
        "warp_speed": (good["pvalue_kind"] == records.POOLED).any(),
        "failure_counts": np.bincount(status, minlength=256)[list(failure.REASONS)],
    }
    if warned := len(cell.unit.stored.warnings):
        found["warning_counts"] = warned
    if cell.run.analysis.common_replications:
        found["common_replications"] = len(good)
    return found


def _cpu_seconds(cell: CellResults) -> Values:
    seconds, error = cell.run.store.timings.of(cell.unit_id).mean_and_error()
    return {} if math.isnan(seconds) else dict(zip(_CPU, (seconds, error), strict=True))


def _rejection_rate(cell: CellResults) -> Values:
    rejections, rate, mcse = rates.rejection_rate(cell.unit.tests, cell.level, cell.rule)
    return {"rejection_rate": rate, "mcse": mcse, "rejections": rejections}


def _lag_counts(cell: CellResults) -> Values:
    used = cell.unit.good["lag"]
    return {"lag_counts": np.bincount(used[used >= 0], minlength=1)}


def _decisions_only(cell: CellResults) -> Values:
    return {"decisions_only": 1} if cell.has_decisions_only else {}


def _quantiles(cell: CellResults) -> Values:
    if not (probabilities := cell.run.manifest.config["quantiles"]):
        return {}
    values, errors = rates.quantiles(cell.unit.good["statistic"], np.array(probabilities))
    return {"quantile": values, "quantile_se": errors}


def _pvalue_cdf(cell: CellResults) -> Values:
    if not cell.run.analysis.pvalue_discrepancy:
        return {}
    return {"pvalue_cdf": rates.pvalue_cdf(cell.unit.tests, cell.rule)}


def _adjusted_rate(cell: CellResults) -> Values:
    if not cell.run.analysis.adjusts_size:
        return {}
    if (adjusted := cell.adjusted) is None:
        return dict.fromkeys(_ADJUSTED, math.nan)
    # Rounded, so that under the null it is exactly the level.
    rate, error = (round(each, 15) for each in adjusted.estimate.mean_and_error())
    numbers = rate, error, adjusted.floor, adjusted.ceiling, adjusted.tie
    return dict(zip(_ADJUSTED, numbers, strict=True))


def _difference(cell: CellResults) -> Values:
    return _paired("difference", cell, lambda each: each.decisions)


def _adjusted_difference(cell: CellResults) -> Values:
    def adjusted(each: CellResults) -> rates.Estimate | None:
        is_comparable = each.null_at == cell.null_at  # powers against other nulls are not
        return each.adjusted.estimate if is_comparable and each.adjusted else None

    return _paired("adjusted_difference", cell, adjusted) if cell.run.analysis.adjusts_size else {}


def _paired(
    name: str, cell: CellResults, rate: Callable[[CellResults], rates.Estimate | None]
) -> Values:
    """This cell's rate less that of each method on the same data."""
    if not cell.run.analysis.paired:
        return {}
    own, others = (
        rate(cell),
        (each and rate(each) for each in map(cell.of_method, cell.run.methods)),
    )
    pairs = [own.minus(o).mean_and_error() if own and o else (math.nan, math.nan) for o in others]
    return {name: [mean for mean, _ in pairs], f"{name}_mcse": [error for _, error in pairs]}


def _truth(truth: float, estimate: Any = None, lower: Any = None) -> Values:
    return {} if estimate is None and lower is None else {"truth": truth}


def _intervals(lower: Any, upper: Any, truth: float, replications: int, zip_count: int) -> Values:
    covering = int(performance.covers(lower, upper, truth).sum())
    found: Values = {
        "coverage_floor": covering / replications,
        "coverage_ceiling": (covering + replications - len(lower)) / replications,
    }
    if zip_count:
        found["zip_lower"], found["zip_upper"] = performance.zipped(lower, upper, truth, zip_count)
    return found


def _estimate_quantiles(estimate: Any, zip_count: int) -> Values:
    """The quantiles for a figure of the distribution. A larger cube keeps fewer of them."""
    ranks = ((np.arange(zip_count) + 0.5) * len(estimate) / zip_count).astype(int)
    return {"estimate_quantiles": np.sort(estimate)[ranks]} if zip_count and len(estimate) else {}


def _count(meaning: str, *dimensions: str) -> Variable:
    return Variable(meaning, dimensions, is_count=True)


def _data(function: Callable[..., Values], stores: dict[str, Variable], group: str = "") -> Measure:
    """An entry for variables without a standard error. It is named after the first."""
    return Measure(next(iter(stores)), function, stores=stores, has_error=False, group=group)


_COUNTS = {
    "replications": _count("replications computed, failed ones included"),
    "failures": _count("replications that gave no decision"),
    "planned": _count("replications asked for; 0 where the grid has no cell"),
    "bad_draws": _count("bootstrap draws and inner tests whose fit failed"),
    "warp_speed": _count("1 where the rate is a warp-speed approximation"),
    "failure_counts": _count("failures by their reason", "reason"),
    "warning_counts": _count("replications in which a user's function warned"),
    "common_replications": _count("replications in which no method failed; all measures use these"),
}
_CPU = {
    CPU_SECONDS: Variable("CPU time of one call of the method", level_if_needed=True),
    f"{CPU_SECONDS}_mcse": Variable(f"standard error of {CPU_SECONDS}", level_if_needed=True),
}
_RATE = {
    "rejection_rate": Variable("rejections over replications that did not fail"),
    "mcse": Variable("Monte Carlo standard error of rejection_rate"),
    "rejections": _count("replications that rejected"),
    # `cells.with_intervals` derives these from the others.
    "wilson_lower": Variable("lower 95% Wilson limit of rejection_rate"),
    "wilson_upper": Variable("upper 95% Wilson limit of rejection_rate"),
    "rate_floor": Variable("rejection_rate if no failed replication rejects"),
    "rate_ceiling": Variable("rejection_rate if every failed replication rejects"),
}
_ADJUSTED = {
    "adjusted_rate": Variable("size-adjusted rejection rate"),
    "adjusted_mcse": Variable("standard error of adjusted_rate"),
    "adjusted_floor": Variable("the least adjusted_rate that the failures allow"),
    "adjusted_ceiling": Variable("the most adjusted_rate that the failures allow"),
    "cutoff_tie": Variable("share of the null p-values tied at the cut-off"),
}
_QUANTILES = {
    "quantile": Variable("quantile of the statistic", ("probability",), level_if_needed=True),
    "quantile_se": Variable("standard error of quantile", ("probability",), level_if_needed=True),
}
_CDF = Variable("share of the p-values below each nominal level", ("nominal",), False, True)
_ZIPPED, _COVERAGE_BOUNDS = (ESTIMAND, "zip_centile"), ("coverage_floor", "coverage_ceiling")
_INTERVALS = {
    "zip_lower": Variable("lower limit less the truth, of intervals by rank", _ZIPPED),
    "zip_upper": Variable("upper limit less the truth, of intervals by rank", _ZIPPED),
    "coverage_floor": Variable("coverage if no missing interval covers", (ESTIMAND,)),
    "coverage_ceiling": Variable("coverage if every missing interval covers", (ESTIMAND,)),
}


def _contrast(name: str, function: Any, title: str, of: str, **more: Any) -> Measure:
    """The measure ``of``, less that of each method along the dimension ``versus``."""
    value = Variable(f"{of} less another method's", ("versus",))
    error = Variable(f"paired standard error of {name}", ("versus",))
    more |= {"stores": {name: value, f"{name}_mcse": error}, "contrasts": of, "group": "tests"}
    return Measure(name, function, f"Paired difference in {title}", "contrast", 0.0, "rate", **more)


def _rate(function: Any, title: str, stores: dict[str, Variable], **more: Any) -> Measure:
    bounds = tuple(name for name in stores if name.endswith(("_floor", "_ceiling")))
    more |= {"stores": stores, "bounds": bounds, "group": "tests", **_LEVEL}
    return Measure(next(iter(stores)), function, title, **more)


def _formula(name: str, title: str, group: str, **more: Any) -> Measure:
    """A measure of estimates, which the function of that name in `performance` computes."""
    return Measure(name, getattr(performance, name), title, group=group, **more)


_LEVEL: Any = {"scale": "proportion", "ideal": "level", "best": "rate"}
_ZERO: Any = {"ideal": 0.0, "best": "ideal"}
_NOMINAL: Any = {"scale": "proportion", "ideal": "confidence", "best": "ideal"}
MEASURES = [
    _rate(_rejection_rate, "Rejection rate", _RATE),
    _data(_counts, _COUNTS),
    _data(_lag_counts, {"lag_counts": _count("replications that used each lag", "selected_lag")}),
    _data(_decisions_only, {"decisions_only": _count("1 where no lag or p-value was kept")}),
    _rate(_adjusted_rate, "Size-adjusted rejection rate", _ADJUSTED, tie="cutoff_tie"),
    _contrast("difference", _difference, "rejection rate", "rejection_rate"),
    _contrast(
        "adjusted_difference",
        _adjusted_difference,
        "size-adjusted rate",
        "adjusted_rate",
        by_default=False,
    ),
    Measure("quantile", _quantiles, "Quantile of the statistic", best="rate", stores=_QUANTILES),
    _data(_pvalue_cdf, {"pvalue_cdf": _CDF}, "tests"),
    _data(_truth, {"truth": Variable("the true value of the estimand", (ESTIMAND,), False, True)}),
    _formula("mean_estimate", "Mean estimate", "accuracy"),
    _formula("bias", "Bias", "accuracy", **_ZERO),
    _formula("relative_bias", "Relative bias", "accuracy", **_ZERO),
    _formula("empirical_se", "Empirical SE", "precision", best="least"),
    _formula("model_se", "Model SE", "precision"),
    _formula("relative_error", "Error of model SE (%)", "precision", **_ZERO),
    _formula("mse", "MSE", "accuracy", best="least"),
    _formula("rmse", "RMSE", "accuracy", best="least"),
    _formula("relative_precision", "Gain in precision (%)", "precision", ideal=0.0, best="most"),
    _formula("coverage", "Coverage", "inference", bounds=_COVERAGE_BOUNDS, **_NOMINAL),
    _formula("bias_eliminated_coverage", "Bias-eliminated coverage", "inference", **_NOMINAL),
    _formula("interval_width", "Interval width", "inference", best="least"),
    _formula("power", "Rejection rate", "inference", **_LEVEL),
    _data(_intervals, _INTERVALS),
    _data(
        _estimate_quantiles,
        {"estimate_quantiles": Variable("quantiles of the estimates", _ZIPPED, False, True)},
    ),
    Measure("mean_KEY", performance.mean, "Mean of KEY"),
    _formula("mean_se", "Mean of se", "", by_default=False),
    Measure("median_KEY", performance.median, "Median of KEY", by_default=False),
    Measure("sd_KEY", performance.standard_deviation, "SD of KEY", by_default=False),
    Measure(CPU_SECONDS, _cpu_seconds, "CPU seconds", best="least", stores=_CPU, by_default=False),
]
