"""The limiting null distributions, as simulated by the study ``critical_values``.

`unitroot.tables.limits` writes ``null_tables.csv`` from that study's cube. A new table changes
p-values, so the tests that use it need a higher ``version``.
"""

import csv
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core import records
from simstudy.core.protocols import Floats
from simstudy.core.records import extremeness
from simstudy.core.units import Tail

PATH = Path(__file__).with_suffix(".csv")
SMALLEST_LEVEL = 0.001


class Limit(NamedTuple):
    """Critical values by rising level. Between them, the log odds of the level are linear."""

    levels: Floats
    critical: Floats
    tail: Tail

    def pvalues(self, values: Floats) -> tuple[Floats, NDArray[np.int64]]:
        """The p-values and their kinds: beyond the table, a p-value is only a bound."""
        mine, tabled = -extremeness(values, self.tail), -extremeness(self.critical, self.tail)
        p = 1 / (1 + np.exp(-np.interp(mine, tabled, _log_odds(self.levels))))
        beyond = [mine < tabled[0], mine > tabled[-1]]
        kinds = np.select(beyond, [records.AT_MOST, records.AT_LEAST], records.EXACT)
        return np.select(beyond, [self.levels[0], self.levels[-1]], p), kinds

    def at(self, levels: Floats) -> Floats:
        return np.interp(_log_odds(levels), _log_odds(self.levels), self.critical)


def _log_odds(p: Floats) -> Floats:
    return np.log(p / (1 - p))


def limit(method: str, statistic: str, trend: str) -> Limit:
    found = tabled(method, statistic, trend)
    assert found
    return found


@functools.cache
def tabled(method: str, statistic: str, trend: str, tail: Tail = "lower") -> Limit | None:
    with PATH.open(encoding="utf-8", newline="") as file:
        rows = [row[3:5] for row in csv.reader(file) if row[:3] == [method, statistic, trend]]
    if not rows:
        return None
    levels, critical = np.array(rows, dtype=np.float64).T
    return Limit(levels, critical, tail)


def from_draws(drawn: Floats, tail: Tail) -> Limit:
    levels = limit("adf", "tau", "n").levels
    critical = np.nanquantile(extremeness(drawn, tail), 1 - levels)
    return Limit(levels, -critical if tail == "lower" else critical, tail)
