"""Wilson confidence limits of rejection rates, and the bounds that failed replications allow.

They follow from the rates and counts, so they are added when an older cube is opened.
"""

from typing import Any

import numpy as np
import xarray as xr

from simstudy.core.measures import installed_measures

Z95 = 1.959963984540054
FAILURE_LIMIT = 0.01  # where more than this share of a cell fails, the bounds are shown


def wilson(rate: Any, error: Any, count: Any) -> tuple[Any, Any]:
    """The 95% limits of Wilson (1927) for rates from ``count`` replications.

    An ``error`` other than the binomial one, as of a warp-speed rate, enters through the count
    that would give it.

    >>> [round(float(limit), 4) for limit in wilson(0.0, 0.0, 20)]
    [0.0, 0.1611]
    """
    rate, error, count = (np.asarray(each, dtype=float) for each in (rate, error, count))
    spread = rate * (1 - rate)
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = Z95**2 * np.where(spread > 0, error**2 / spread, 1 / count)
        centre = (rate + weight / 2) / (1 + weight)
        half = np.sqrt(weight * spread + weight**2 / 4) / (1 + weight)
    return np.clip(centre - half, 0, rate), np.clip(centre + half, rate, 1)


def many_failed(cells: Any) -> Any:
    """Which cells, of a cube or a frame, lost so many replications that their rate may mislead."""
    return cells["failures"] > FAILURE_LIMIT * cells["replications"]


def wide_tie(cells: Any) -> Any:
    """Which size-adjusted rates have a share of over half the level tied at their cut-off."""
    return cells["cutoff_tie"] > cells["level"] / 2


def with_intervals(cube: xr.Dataset) -> xr.Dataset:
    """The cube with the Wilson limits of its rates, and the bounds that its failures allow."""
    if "rejection_rate" not in cube:
        return cube
    rate, computed = cube["rejection_rate"], cube["replications"].where(cube["replications"] > 0)
    computed = computed.where(rate.notnull() | (cube["failures"] == computed))  # not estimators
    lower, upper = wilson(rate, cube["mcse"], computed - cube["failures"])
    found = {
        "wilson_lower": lower,
        "wilson_upper": upper,
        "rate_floor": (cube["rejections"] / computed).values,
        "rate_ceiling": ((cube["rejections"] + cube["failures"]) / computed).values,
    }
    variables = installed_measures()["rejection_rate"].variables
    return cube.assign(
        {
            name: (rate.dims, values, {"long_name": variables[name].meaning})
            for name, values in found.items()
            if name not in cube.variables
        }
    )
