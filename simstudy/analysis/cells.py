"""Reading a cube: the measures that it holds, and a variable as a tidy DataFrame."""

import json

import pandas as pd
import xarray as xr

from simstudy.core.measures import Measure, MeasureTable, installed_measures

_COUNTS = ("replications", "failures", "planned", "warp_speed")


def cells(cube: xr.Dataset, variable: str) -> pd.DataFrame:
    """A row for each planned cell: its coordinates, the variable, its error and the counts."""
    columns = {variable: cube[variable]}
    if (measure := installed_measures().find(variable)) and measure.error in cube.data_vars:
        columns[measure.error] = cube[measure.error]
    for name in _COUNTS:
        columns[name] = cube[name] if "level" in cube[variable].dims else cube[name].max("level")
    frame = xr.Dataset(columns).to_dataframe(dim_order=list(cube[variable].dims)).reset_index()
    return frame[frame["planned"] > 0].reset_index(drop=True)


def description(measure: Measure) -> str:
    """What a cube stores of a plug-in's measure, so that it can be shown without the plug-in."""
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
    """Those with a value and an error in the cube: first the shipped ones, in the table's order."""
    table, names = measure_table(cube), set(map(str, cube.data_vars))
    shipped = [name for name in table if name not in table.plugins]
    others = sorted(names - set(shipped), key=lambda name: (name in table.plugins, name))
    found = (table.find(name) for name in [*shipped, *others])
    return [each for each in found if each and {each.name, each.error} <= names]


def resampling_risk(cube: xr.Dataset) -> float | None:
    return json.loads(cube.attrs["config"]).get("resampling_risk")
