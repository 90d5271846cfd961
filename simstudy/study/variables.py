"""Every variable of a cube, declared once. Each has the study's axes, then these dimensions."""

from typing import NamedTuple


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    is_count: bool  # counts are 0, and the rest NaN, where nothing was computed
    meaning: str


_LEVEL = ("level",)
VARIABLES = {
    "rejection_rate": Variable(_LEVEL, False, "rejections over replications that did not fail"),
    "mcse": Variable(_LEVEL, False, "Monte Carlo standard error of rejection_rate"),
    "replications": Variable(_LEVEL, True, "replications computed, failed ones included"),
    "failures": Variable(_LEVEL, True, "replications that gave no decision"),
    "planned": Variable(_LEVEL, True, "replications asked for; 0 where the grid has no cell"),
    "rejections": Variable(_LEVEL, True, "replications that rejected"),
    "bad_draws": Variable(_LEVEL, True, "bootstrap draws and inner tests whose fit failed"),
    "warp_speed": Variable(_LEVEL, True, "1 where the rate is a warp-speed approximation"),
    "lag_counts": Variable(("level", "selected_lag"), True, "replications that used each lag"),
    "failure_counts": Variable(("level", "reason"), True, "failures by their reason"),
    "quantile": Variable(("probability",), False, "quantile of the statistic"),
    "quantile_se": Variable(("probability",), False, "standard error of quantile"),
    "adjusted_rate": Variable(_LEVEL, False, "size-adjusted rejection rate"),
    "adjusted_mcse": Variable(_LEVEL, False, "standard error of adjusted_rate"),
    "difference": Variable(("level", "versus"), False, "rejection_rate less another method's"),
    "difference_mcse": Variable(("level", "versus"), False, "paired standard error of difference"),
    "adjusted_difference": Variable(("level", "versus"), False, "the same for adjusted_rate"),
    "adjusted_difference_mcse": Variable(("level", "versus"), False, "its paired standard error"),
    "pvalue_cdf": Variable(("nominal",), False, "share of the p-values below each nominal level"),
}
RESERVED_NAMES = {*VARIABLES, *(name for each in VARIABLES.values() for name in each.dimensions)}
