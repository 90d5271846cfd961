"""From the cubes of the size audit to the list of tests whose size is off at some length.

    python -m simstudy.analysis.audit results/size_audit* > simstudy/unitroot/parts/size_audit.csv

Each study names its tests under ``methods``, has an axis ``n``, and includes the level 0.05. Its
``report.null_when`` selects the cells whose data come from the tests' own Gaussian null.
"""

import json
import sys
from pathlib import Path

import pandas as pd
import xarray as xr

from simstudy.analysis.cells import cells
from simstudy.analysis.cube import open_cube
from simstudy.core import registry
from simstudy.study.expressions import condition
from simstudy.unitroot.parts.size_audit import FAIR_SIZES

KEY = ["method", "variant", "resampling", "inference", "trend", "lags"]  # a `Variant`


def sizes(*cubes: xr.Dataset) -> pd.DataFrame:
    """Return a row for each audited test and length, with its size and its share of failures."""
    return pd.concat(map(_sizes_in, cubes), ignore_index=True)


def _sizes_in(cube: xr.Dataset) -> pd.DataFrame:
    config = json.loads(cube.attrs["config"])
    axes = [str(axis) for axis in cube["rejection_rate"].dims]
    is_null = condition("report.null_when", config["report"]["null_when"], axes)
    rows = []
    for cell in cells(cube.sel(level=[0.05]), "rejection_rate").to_dict("records"):
        point = {axis: _number_or_text(cell[axis]) for axis in axes}
        if is_null(point):
            given = config["method"] | config["methods"][cell[config["method_axis"]]] | point
            model = registry.METHODS[given.get("name", cell[config["method_axis"]])]
            options = {option: given[option] for option in given.keys() & model.model_fields}
            variant = dict(
                zip(KEY, map(str, model.model_construct(**options).variant), strict=True)
            )
            rows.append(cell | variant | {"failed": cell["failures"] / cell["replications"]})
    return pd.DataFrame(rows)


def _number_or_text(label: object) -> object:
    """An axis that mixes numbers and names, as ``lags`` does, holds them all as text."""
    return int(label) if isinstance(label, str) and label.isdigit() else label


def table(*cubes: xr.Dataset) -> str:
    """Return the CSV behind the warnings. It is blank at the lengths that a study left out.

    If several cells audit one test, as with different numbers of series, the worst one counts.
    """
    found = sizes(*cubes)
    found = found.sort_values("rejection_rate", key=lambda size: (size - 0.05).abs(), kind="stable")
    worst = found.drop_duplicates([*KEY, "n"], keep="last")
    wide = worst.pivot(index=KEY, columns="n", values="rejection_rate")
    is_off = ((wide < FAIR_SIZES[0]) | (wide > FAIR_SIZES[1])).any(axis=1)
    return wide[is_off].round(4).to_csv(lineterminator="\n")


if __name__ == "__main__":
    sys.stdout.write(table(*(open_cube(Path(folder)) for folder in sys.argv[1:])))
