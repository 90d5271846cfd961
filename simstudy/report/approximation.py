"""Approximation (6) of Maitra and Politis (2024) to the power of the prepivoted ADF test."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.unitroot.parts.null_tables import limit


def approximate_power(line: pd.DataFrame, cube: xr.Dataset) -> list[float]:
    """``Phi(C + sqrt(n / q))`` for each cell, at its mean lag ``q``.

    ``C`` is the Dickey-Fuller quantile at the cell's level, with no deterministic terms.
    """
    powers = []
    for cell in line[[*cube.attrs["axes"], "level"]].to_dict("records"):
        counts = cube["lag_counts"].sel(cell)
        lag = float((counts * counts["selected_lag"]).sum()) / max(int(counts.sum()), 1)
        shift = math.sqrt(cell["n"] / lag) if lag else math.nan
        critical = limit("adf", "tau", "n").at(np.array([cell["level"]]))[0]
        powers.append(NormalDist().cdf(critical + shift))
    return powers
