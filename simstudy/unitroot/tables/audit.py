"""From the cube of ``size_audit`` to the list of tests whose size is off at some length.

python -m simstudy.analysis.audit results/size_audit > simstudy/unitroot/parts/size_audit.csv
"""

import json
import sys
from pathlib import Path

import pandas as pd
import xarray as xr

from simstudy.analysis.cells import cells
from simstudy.analysis.cube import open_cube
from simstudy.core import registry
from simstudy.unitroot.parts.size_audit import FAIR_SIZES

KEY = ["method", "variant", "resampling", "inference", "trend", "lags"]


def sizes(cube: xr.Dataset) -> pd.DataFrame:
    """Each audited test, with its size and its share of failed series."""
    frame, tests = cells(cube, "rejection_rate"), {}
    for label, given in json.loads(cube.attrs["config"])["methods"].items():
        options = {option: value for option, value in given.items() if option != "name"}
        tests[label] = registry.METHODS[given["name"]](**options).variant[:3]
    frame[KEY[:3]] = [tests[label] for label in frame["test"]]
    return frame.assign(failed=frame["failures"] / frame["replications"])


def table(cube: xr.Dataset) -> str:
    wide = sizes(cube).pivot(index=KEY, columns="n", values="rejection_rate")
    is_off = ((wide < FAIR_SIZES[0]) | (wide > FAIR_SIZES[1])).any(axis=1)
    return wide[is_off].round(4).to_csv(lineterminator="\n")


if __name__ == "__main__":
    sys.stdout.write(table(open_cube(Path(sys.argv[1]))))
