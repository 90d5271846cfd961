"""From the cubes of the studies of critical values to the null tables that ship.

    python -m simstudy.analysis.limits results/*critical_values > null_tables.csv

Each quantile is carried to infinite length by the response surface ``q + a / n + b / n**2``,
fitted by weighted least squares. A minimum over break dates nears its limit more slowly, and has
``q + a / sqrt(n) + b / n``.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from simstudy.analysis.cube import open_cube
from simstudy.core.protocols import Floats
from simstudy.unitroot.parts.null_tables import SMALLEST_LEVEL, tail_of

SHORTEST = 50  # below this, two terms no longer describe the approach to the limit


def limit(cell: xr.Dataset, has_break: bool = False) -> tuple[Floats, Floats]:
    """The limiting quantiles of one statistic and trend, and their standard errors."""
    cell = cell.sel(n=slice(2 * SHORTEST if has_break else SHORTEST, None)).transpose(
        "probability", "n", ...
    )
    design = (SHORTEST / cell["n"].values)[:, None] ** (np.arange(3) / (2 if has_break else 1))
    errors = cell["quantile_se"].values
    weights = np.linalg.pinv(design / errors[:, :, None])[:, 0]  # of the standardised quantiles
    return (weights * cell["quantile"].values / errors).sum(axis=1), np.hypot.reduce(weights, 1)


def cells(cube: xr.Dataset) -> Iterator[tuple[str, str, str, xr.Dataset]]:
    """Each simulated method, statistic and trend, with its quantiles by length."""
    config = json.loads(cube.attrs["config"])
    for test, own in config["methods"].items():
        options = config["method"] | own
        if "trend" not in cube.dims:
            yield options["name"], test, "ct", cube.sel(test=test)
            continue
        for trend in cube["trend"].values.tolist():
            cell = cube.sel(test=test, trend=trend, phi=0 if test == "kpss" else 1)
            if cell["replications"].any():
                yield options["name"], options["statistic"], trend, cell


def table(*cubes: xr.Dataset) -> str:
    lines = ["method,statistic,trend,level,critical_value,standard_error"]
    for name, statistic, trend, cell in (each for cube in cubes for each in cells(cube)):
        levels, (values, errors) = cell["probability"].values, limit(cell, name == "zivot_andrews")
        if tail_of(statistic) == "upper":
            levels, values, errors = 1 - levels[::-1], values[::-1], errors[::-1]
        if tail_of(statistic) == "both":  # the law and the probabilities are symmetric
            levels, values = 2 * levels, (values[::-1] - values) / 2
            errors = np.hypot(errors, errors[::-1]) / 2
        for level, value, error in zip(levels.round(6), values, errors, strict=True):
            if SMALLEST_LEVEL <= level <= 1 - SMALLEST_LEVEL:
                lines.append(f"{name},{statistic},{trend},{level:g},{value:.5g},{error:.2g}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    sys.stdout.write(table(*(open_cube(Path(folder)) for folder in sys.argv[1:])))
