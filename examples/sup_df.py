"""A right-tailed test in one file: ``simstudy test prices.csv --method sup_df.py:SupDf``."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from simstudy.unitroot import AutoregressiveTest, Details, Stack, Trial


class SupDf(AutoregressiveTest):
    """The largest Dickey-Fuller tau over the samples that start with the first observation.

    This is the test for a bubble of Phillips, Wu and Yu (2011), with a constant and no lags. The
    shortest sample is a fifth of the series.
    """

    title = "Sup DF"
    tail = "upper"
    alternative = "an explosive episode"

    statistic: Literal["sup_tau"] = "sup_tau"
    trend: Literal["c"] = "c"
    lags: Literal[0] = 0

    def values(self, x: Stack, lags: np.ndarray) -> np.ndarray:
        return _recursive_taus(x.rows).max(axis=1)

    def details(self, trial: Trial, dates: Sequence[str] | None) -> Details:
        [taus] = _recursive_taus(trial.x.rows)
        peak = trial.x.n - len(taus) + taus.argmax() + 1
        place = dates[peak - 1] if dates else f"observation {peak}"
        return Details({"peak": peak}, f"Tau peaks at {place}.", {"recursive tau": taus})


def _recursive_taus(series: np.ndarray) -> np.ndarray:
    """Tau of each row up to each end point, from running sums."""
    level, change = series[:, :-1] - series[:, :1], np.diff(series)
    rows, first = np.arange(1, series.shape[1]), max(series.shape[1] // 5, 4)

    def moment(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return ((a * b).cumsum(axis=1) - a.cumsum(axis=1) * b.cumsum(axis=1) / rows)[:, first:]

    explained = moment(level, change) / np.sqrt(moment(level, level))
    return explained / np.sqrt((moment(change, change) - explained**2) / (rows[first:] - 2))
