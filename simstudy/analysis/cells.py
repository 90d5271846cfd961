"""Reading a cube: its measures, its cells as a frame, and the limits and bounds of its rates."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.core.measures import ESTIMAND, Measure, MeasureTable, installed_measures

_COUNTS = ("replications", "failures", "planned", "warp_speed", "common_replications")
Z95 = 1.959963984540054
FAILURE_LIMIT = 0.01  # where more than this share of a cell fails, the bounds are shown


def cells(cube: xr.Dataset, variable: str) -> pd.DataFrame:
    """A row for each planned cell: its coordinates, the variable, its error and the counts."""
    columns = {variable: cube[variable]}
    if (measure := installed_measures().find(variable)) and measure.error in cube.data_vars:
        columns[measure.error] = cube[measure.error]
    for name in (each for each in _COUNTS if each in cube.data_vars):
        columns[name] = cube[name] if "level" in cube[variable].dims else cube[name].max("level")
    frame = xr.Dataset(columns).to_dataframe(dim_order=list(cube[variable].dims)).reset_index()
    return frame[frame["planned"] > 0].reset_index(drop=True)


def vector_axes(cube: xr.Dataset) -> list[str]:
    """The dimensions that come from the index of a returned Series, such as ``horizon``."""
    return [axis for axis in cube.attrs.get("vector_axes", []) if axis in cube.dims]


def lacks_axis(cube: xr.Dataset, frame: pd.DataFrame, axis: str) -> pd.Series:
    """Which rows are of an estimand without this vector axis, and so just repeat along it."""
    estimand = f"{ESTIMAND}_" if ESTIMAND in cube.attrs["axes"] else ESTIMAND
    if "estimands" not in cube[axis].attrs or estimand not in frame:
        return pd.Series(False, frame.index)
    return ~frame[estimand].astype(str).isin(json.loads(cube[axis].attrs["estimands"]))


def description(measure: Measure) -> str:
    """Describe a plug-in's measure for the cube, so that it can be shown without the plug-in."""
    return json.dumps({key: getattr(measure, key) for key in ("title", "scale", "ideal", "best")})


def measure_table(cube: xr.Dataset) -> MeasureTable:
    """The installed measures, and those that the cube describes."""
    described = [
        Measure(str(name), lambda: None, **json.loads(variable.attrs["measure"]))
        for name, variable in cube.data_vars.items()
        if "measure" in variable.attrs
    ]
    return installed_measures().with_plugins(described)


def measures_in(cube: xr.Dataset) -> list[Measure]:
    """The measures that have a value and an error in the cube. The built-in ones come first."""
    table, names = measure_table(cube), set(map(str, cube.data_vars))
    built_in = [name for name in table if name not in table.plugins]
    others = sorted(names - set(built_in), key=lambda name: (name in table.plugins, name))
    found = (table.find(name) for name in [*built_in, *others])
    return [each for each in found if each and {each.name, each.error} <= names]


def resampling_risk(cube: xr.Dataset) -> float | None:
    return json.loads(cube.attrs["config"]).get("resampling_risk")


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


def many_failed(frame: Any) -> Any:
    """Which cells, of a cube or a frame, lost so many replications that their rate may mislead."""
    return frame["failures"] > FAILURE_LIMIT * frame["replications"]


def wide_bounds(floor: xr.DataArray, ceiling: xr.DataArray) -> xr.DataArray:
    return ceiling - floor > FAILURE_LIMIT + 1e-12


def wide_tie(cube: xr.Dataset) -> Any:
    """Which size-adjusted rates have a wide tie: a share above half the level at the cut-off."""
    return cube["cutoff_tie"] > cube["level"] / 2


def with_intervals(cube: xr.Dataset) -> xr.Dataset:
    """Add the Wilson limits of the rates, and the bounds that the failures allow, if absent."""
    if "rejection_rate" not in cube:
        return cube
    rate, computed = cube["rejection_rate"], cube["replications"].where(cube["replications"] > 0)
    computed = computed.where(rate.notnull() | (cube["failures"] == computed))  # not estimators
    used = cube.data_vars.get("common_replications", computed - cube["failures"])
    lower, upper = wilson(rate, cube["mcse"], used)
    found = {
        "wilson_lower": lower,
        "wilson_upper": upper,
        "rate_floor": (cube["rejections"] / computed).values,
        "rate_ceiling": ((cube["rejections"] + computed - used) / computed).values,
    }
    variables = installed_measures()["rejection_rate"].variables
    return cube.assign(
        {
            name: (rate.dims, values, {"long_name": variables[name].meaning})
            for name, values in found.items()
            if name not in cube.variables
        }
    )
