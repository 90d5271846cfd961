"""A cube's variable as a tidy frame."""

import json

import pandas as pd
import xarray as xr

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


def resampling_risk(cube: xr.Dataset) -> float | None:
    return json.loads(cube.attrs["config"]).get("resampling_risk")
