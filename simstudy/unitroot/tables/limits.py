"""From the cubes of the studies of critical values to the null tables that ship.

    python -m simstudy.analysis.limits results/*critical_values > null_tables.csv

Each quantile is carried to infinite length by the response surface ``q + a / n + b / n**2``,
fitted by weighted least squares. A minimum over break dates nears its limit more slowly, and has
``q + a / sqrt(n) + b / n``.
"""

import itertools
import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from simstudy.analysis.cube import open_cube
from simstudy.core import registry
from simstudy.core.protocols import Floats
from simstudy.unitroot import UnitRootTest
from simstudy.unitroot.parts.null_tables import SMALLEST_LEVEL

SHORTEST = 50  # below this, two terms no longer describe the approach to the limit


def limit(cell: xr.Dataset, rate: float = 1) -> tuple[Floats, Floats]:
    """The limiting quantiles of one statistic and trend, and their standard errors."""
    cell = cell.sel(n=slice(SHORTEST / rate, None)).transpose("probability", "n", ...)
    design = (SHORTEST / cell["n"].values)[:, None] ** (rate * np.arange(3))
    errors = cell["quantile_se"].values
    weights = np.linalg.pinv(design / errors[:, :, None])[:, 0]  # of the standardised quantiles
    return (weights * cell["quantile"].values / errors).sum(axis=1), np.hypot.reduce(weights, 1)


def cells(cube: xr.Dataset) -> Iterator[tuple[UnitRootTest, xr.Dataset]]:
    """Each simulated test, with its quantiles by length."""
    config = json.loads(cube.attrs["config"])
    axes = [axis for axis in cube.attrs["axes"] if axis not in ("test", "n")]
    for label, own in config["methods"].items():
        options = config["method"] | own
        model = registry.METHODS[options.pop("name")]
        for values in itertools.product(*(cube[axis].values.tolist() for axis in axes)):
            at = dict(zip(axes, values, strict=True))
            if (cell := cube.sel(test=label, **at))["replications"].any():
                yield model(**options, **{k: at[k] for k in at if k in model.model_fields}), cell


def table(*cubes: xr.Dataset) -> str:
    lines = ["method,statistic,trend,level,critical_value,standard_error"]
    for test, cell in (each for cube in cubes for each in cells(cube)):
        key = f"{test.name},{test.variant.statistic},{test.trend}"
        levels, (values, errors) = cell["probability"].values, limit(cell, test.limit_rate)
        if test.tail == "upper":
            levels, values, errors = 1 - levels[::-1], values[::-1], errors[::-1]
        if test.tail == "both":  # the law and the probabilities are symmetric
            levels, values = 2 * levels, (values[::-1] - values) / 2
            errors = np.hypot(errors, errors[::-1]) / 2
        for level, value, error in zip(levels.round(6), values, errors, strict=True):
            if SMALLEST_LEVEL <= level <= 1 - SMALLEST_LEVEL:
                lines.append(f"{key},{level:g},{value:.5g},{error:.2g}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    sys.stdout.write(table(*(open_cube(Path(folder)) for folder in sys.argv[1:])))
