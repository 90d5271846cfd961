"""What the two papers published, for the report to compare a run with."""

import math
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.report.sources import Source
from simstudy.unitroot.parts.null_tables import limit

_HERE, _PAPER = Path(__file__).parent, "Maitra and Politis (2024)"

FIXED_LAGS = Source(_HERE / "maitra_politis_1_6.csv", _PAPER, 10_000, 4, ["n"], "a")
CHOSEN_LAGS = Source(
    _HERE / "maitra_politis_7_12.csv",
    _PAPER,
    10_000,
    4,
    ["selector"],
    "n",
    group="selector",
    stands_for={"random_candidate": "balc"},
)
GARCH = Source(_HERE / "zhong_samaranayake.csv", "Zhong and Samaranayake", 1000, 3, ["r1"], "r2")


def approximate_power(line: pd.DataFrame, cube: xr.Dataset) -> tuple[str, list[float]]:
    """Approximation (6) of Maitra and Politis: ``Phi(C + sqrt(n / q))`` at the mean lag ``q``.

    ``C`` is the Dickey-Fuller quantile at the cell's level, with no deterministic terms.
    Returns the curve's label for the legend, and its values.
    """
    powers = []
    for cell in line[[*cube.attrs["axes"], "level"]].to_dict("records"):
        counts = cube["lag_counts"].sel(cell)
        lag = float((counts * counts["selected_lag"]).sum()) / max(int(counts.sum()), 1)
        shift = math.sqrt(cell["n"] / lag) if lag else math.nan
        critical = limit("adf", "tau", "n").at(np.array([cell["level"]]))[0]
        powers.append(NormalDist().cdf(critical + shift))
    return "approximation (6)", powers
