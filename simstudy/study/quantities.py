"""The variables of a cube that a table or a curve can show, and how to show them.

A variable listed here can be a report's ``value``, and joins the default report.
"""

from typing import Any, Literal, NamedTuple


class Quantity(NamedTuple):
    title: str
    error: str  # the variable that holds its standard error
    # A proportion lies in [0, 1], and a contrast of two in [-1, 1]. Both can be shown in percent.
    scale: Literal["proportion", "contrast", "real"] = "real"
    # Where a figure draws a grey line. "confidence" is one less the level.
    guide: float | Literal["level", "confidence"] | None = None
    bounds: tuple[str, str] | None = None  # the variables that bound it when replications fail
    tie: str | None = None  # the variable that says how wide a tie its cut-off is
    contrasts: str | None = None  # it is this quantity, less that of the method `versus`
    by_default: bool = True
    # Which value a table sets in bold. By default the size nearest the level, or the most power.
    best: Literal["rate", "guide", "least", "most"] | None = "rate"
    of_estimates: bool = False
    needs_truth: bool = False


def _measure(name: str, title: str, **more: Any) -> dict[str, Quantity]:
    return {name: Quantity(title, f"{name}_mcse", of_estimates=True, **{"best": None, **more})}


_ZERO: Any = {"guide": 0.0, "best": "guide"}
_NOMINAL: Any = {"scale": "proportion", "guide": "confidence", "best": "guide"}
_BOUNDS = "coverage_floor", "coverage_ceiling"
PERFORMANCE = {
    **_measure("mean_estimate", "Mean estimate"),
    **_measure("bias", "Bias", needs_truth=True, **_ZERO),
    **_measure("relative_bias", "Relative bias", needs_truth=True, **_ZERO),
    **_measure("empirical_se", "Empirical SE", best="least"),
    **_measure("model_se", "Model SE"),
    **_measure("relative_error", "Error of model SE (%)", **_ZERO),
    **_measure("mse", "MSE", needs_truth=True, best="least"),
    **_measure("rmse", "RMSE", needs_truth=True, best="least"),
    **_measure("relative_precision", "Gain in precision (%)", guide=0.0, best="most"),
    **_measure("coverage", "Coverage", needs_truth=True, bounds=_BOUNDS, **_NOMINAL),
    **_measure("bias_eliminated_coverage", "Bias-eliminated coverage", **_NOMINAL),
    **_measure("interval_width", "Interval width", best="least"),
    **_measure("power", "Rejection rate", scale="proportion", guide="level", best="rate"),
}

QUANTITIES = {
    "rejection_rate": Quantity(
        "Rejection rate", "mcse", "proportion", guide="level", bounds=("rate_floor", "rate_ceiling")
    ),
    "adjusted_rate": Quantity(
        "Size-adjusted rejection rate",
        "adjusted_mcse",
        "proportion",
        guide="level",
        bounds=("adjusted_floor", "adjusted_ceiling"),
        tie="cutoff_tie",
    ),
    "difference": Quantity(
        "Paired difference in rejection rate",
        "difference_mcse",
        "contrast",
        guide=0.0,
        contrasts="rejection_rate",
    ),
    "adjusted_difference": Quantity(
        "Paired difference in size-adjusted rate",
        "adjusted_difference_mcse",
        "contrast",
        guide=0.0,
        contrasts="adjusted_rate",
        by_default=False,
    ),
    "quantile": Quantity("Quantile of the statistic", "quantile_se"),
    **PERFORMANCE,
}


def quantity_of(name: str) -> Quantity | None:
    """One of ``QUANTITIES``, or the mean of a further number that a method returns."""
    if name not in QUANTITIES and name.startswith("mean_"):
        return _measure(name, f"Mean of {name.removeprefix('mean_')}")[name]
    return QUANTITIES.get(name)


class Kind(NamedTuple):
    """A kind of figure. ``report/kinds.py`` holds the function that paints its panels."""

    variable: str | None = None  # what it always shows; None for the figure's `value`
    along: str | None = None  # its horizontal axis; None for the figure's `x`
    title: str | None = None
    sideways: bool = False  # its values run along the horizontal axis


KINDS = {
    "curve": Kind(),
    "lags": Kind("lag_counts", "selected_lag", "Selected lags"),
    "discrepancy": Kind("pvalue_cdf", "nominal", "P-value discrepancy"),
    "zip": Kind("zip_lower", "zip_centile", "Zip plot of the intervals", sideways=True),
    "lollipop": Kind(sideways=True),
    "nested_loop": Kind(),
}
