"""Every variable of a cube, declared once. Each has the study's axes, then these dimensions."""

from typing import NamedTuple

from simstudy.study.quantities import PERFORMANCE, Quantity, quantity_of


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    is_count: bool  # counts are 0, and the rest NaN, where nothing was computed
    meaning: str
    level_if_needed: bool = False  # it has `level` only if some method runs once for each level


_LEVEL = ("level",)
_RESERVED = {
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
    "quantile": Variable(("level", "probability"), False, "quantile of the statistic", True),
    "quantile_se": Variable(("level", "probability"), False, "standard error of quantile", True),
    "adjusted_rate": Variable(_LEVEL, False, "size-adjusted rejection rate"),
    "adjusted_mcse": Variable(_LEVEL, False, "standard error of adjusted_rate"),
    "difference": Variable(("level", "versus"), False, "rejection_rate less another method's"),
    "difference_mcse": Variable(("level", "versus"), False, "paired standard error of difference"),
    "adjusted_difference": Variable(("level", "versus"), False, "the same for adjusted_rate"),
    "adjusted_difference_mcse": Variable(("level", "versus"), False, "its paired standard error"),
    "pvalue_cdf": Variable(
        ("level", "nominal"), False, "share of the p-values below each nominal level", True
    ),
}
# No axis may have one of these names. The list is closed: a longer one would refuse old studies.
RESERVED_NAMES = {*_RESERVED, *(name for each in _RESERVED.values() for name in each.dimensions)}

# The cube of a study that has an axis of one of the further names goes without that variable.
VARIABLES = _RESERVED | {
    "wilson_lower": Variable(_LEVEL, False, "lower 95% Wilson limit of rejection_rate"),
    "wilson_upper": Variable(_LEVEL, False, "upper 95% Wilson limit of rejection_rate"),
    "rate_floor": Variable(_LEVEL, False, "rejection_rate if no failed replication rejects"),
    "rate_ceiling": Variable(_LEVEL, False, "rejection_rate if every failed replication rejects"),
    "adjusted_floor": Variable(_LEVEL, False, "the least adjusted_rate that the failures allow"),
    "adjusted_ceiling": Variable(_LEVEL, False, "the most adjusted_rate that the failures allow"),
    "warning_counts": Variable(_LEVEL, True, "replications in which a user's function warned"),
    "cutoff_tie": Variable(_LEVEL, False, "share of the null p-values tied at the cut-off"),
}

# The variables of estimates have this dimension only if a method names its estimands.
ESTIMAND = "estimand"
_EACH, _ZIPPED = ("level", ESTIMAND), ("level", ESTIMAND, "zip_centile")


def _with_error(name: str, quantity: Quantity) -> dict[str, Variable]:
    same_at_each_level = quantity.scale != "proportion" and name != "interval_width"
    meanings = {name: quantity.title, quantity.error: f"Monte Carlo standard error of {name}"}
    return {key: Variable(_EACH, False, text, same_at_each_level) for key, text in meanings.items()}


VARIABLES |= {
    "truth": Variable(_EACH, False, "the true value of the estimand", True),
    **{k: v for name, each in PERFORMANCE.items() for k, v in _with_error(name, each).items()},
    "coverage_floor": Variable(_EACH, False, "coverage if no missing interval covers"),
    "coverage_ceiling": Variable(_EACH, False, "coverage if every missing interval covers"),
    "zip_lower": Variable(_ZIPPED, False, "lower limit less the truth, of intervals by rank"),
    "zip_upper": Variable(_ZIPPED, False, "upper limit less the truth, of intervals by rank"),
}


def variable_of(name: str) -> Variable:
    """One of ``VARIABLES``, or the mean of a further number, or its standard error."""
    if name in VARIABLES:
        return VARIABLES[name]
    mean = name.removesuffix("_mcse")
    quantity = quantity_of(mean)
    if quantity is None:
        raise KeyError(name)
    return _with_error(mean, quantity)[name]
