"""The variables of a cube that a table or a curve can show, and how to show them.

A variable listed here can be a report's ``value``, and joins the default report.
"""

from typing import Literal, NamedTuple


class Quantity(NamedTuple):
    title: str
    error: str  # the variable that holds its standard error
    # A proportion lies in [0, 1], and a contrast of two in [-1, 1]. Both can be shown in percent.
    scale: Literal["proportion", "contrast", "real"] = "real"
    guide: float | Literal["level"] | None = None  # where a figure draws a grey line
    bounds: tuple[str, str] | None = None  # the variables that bound it when replications fail
    tie: str | None = None  # the variable that says how wide a tie its cut-off is
    contrasts: str | None = None  # it is this quantity, less that of the method `versus`
    by_default: bool = True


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
}


class Kind(NamedTuple):
    """A kind of figure. ``report/kinds.py`` holds the function that paints its panels."""

    variable: str | None = None  # what it always shows; None for the figure's `value`
    along: str | None = None  # its horizontal axis; None for the figure's `x`
    title: str | None = None


KINDS = {
    "curve": Kind(),
    "lags": Kind("lag_counts", "selected_lag", "Selected lags"),
    "discrepancy": Kind("pvalue_cdf", "nominal", "P-value discrepancy"),
}
