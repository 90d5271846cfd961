"""A cube's variable as a tidy frame."""

import json

import pandas as pd
import xarray as xr

from simstudy.study.quantities import PERFORMANCE

ERRORS = {
    "rejection_rate": "mcse",
    "adjusted_rate": "adjusted_mcse",
    "difference": "difference_mcse",
    "adjusted_difference": "adjusted_difference_mcse",
    "quantile": "quantile_se",
}
_COUNTS = ("replications", "failures", "planned", "warp_speed")


def cells(cube: xr.Dataset, variable: str) -> pd.DataFrame:
    """A row for each planned cell: its coordinates, the variable, its error and the counts."""
    columns = {name: cube[name] for name in (variable, ERRORS.get(variable)) if name}
    for name in _COUNTS:
        columns[name] = cube[name] if "level" in cube[variable].dims else cube[name].max("level")
    frame = xr.Dataset(columns).to_dataframe(dim_order=list(cube[variable].dims)).reset_index()
    return frame[frame["planned"] > 0].reset_index(drop=True)


def measures_in(cube: xr.Dataset) -> list[str]:
    """The measures of estimates that a cube holds, then the means of further numbers."""
    names = list(map(str, cube.data_vars))
    means = sorted(name for name in names if name.startswith("mean_") and name not in PERFORMANCE)
    return [name for name in [*PERFORMANCE, *means] if {name, f"{name}_mcse"} <= set(names)]


def resampling_risk(cube: xr.Dataset) -> float | None:
    return json.loads(cube.attrs["config"]).get("resampling_risk")
