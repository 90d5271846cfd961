"""The sizes that the studies ``size_audit*`` measured, for the tests whose size is off."""

import csv
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simstudy.unitroot.parts import lag_rules

PATH = Path(__file__).with_suffix(".csv")
FAIR_SIZES = (0.025, 0.075)  # of a 5% test
_FIXED: tuple[int | str, ...] = (0, 1, "tseries", "schwert4", "sqrt", "schwert12")


@functools.cache
def _audited() -> dict[tuple[str, ...], dict[int, float]]:
    """The sizes of each listed test, by the length of the series."""
    with PATH.open(encoding="utf-8", newline="") as file:
        head, *rows = csv.reader(file)
    return {
        tuple(row[:6]): {int(n): float(s) for n, s in zip(head[6:], row[6:], strict=True) if s}
        for row in rows
    }


class Variant(NamedTuple):
    """A test with the options that the audit varies."""

    method: str
    statistic: str  # or whatever else selects the test's null table
    resampling: str
    inference: str
    trend: str
    lags: int | str


def size_if_off(test: Variant, n: int, converges: bool = True) -> float | None:
    """Return the size of a 5% test at length ``n``, or None if it is fair or was not audited.

    A fixed lag counts as the nearest audited one, and sizes are interpolated in log n. Beyond the
    longest series, the error of a size that ``converges`` is taken to fall as 1 / n.
    """
    lags = test.lags
    if isinstance(lags, int) or (lags in lag_rules.FORMULAS and lags not in _FIXED):
        given = lag_rules.lag_from(lags, n)
        lags = str(min(_FIXED, key=lambda rule: abs(lag_rules.lag_from(rule, n) - given)))
    listed = _audited()
    if not (found := listed.get((*test[:-1], str(test.lags))) or listed.get((*test[:-1], lags))):
        return None
    lengths = list(found)
    size = float(np.interp(np.log(n), np.log(lengths), list(found.values())))
    if n > lengths[-1] and converges:
        size = 0.05 + (size - 0.05) * lengths[-1] / n
    return None if FAIR_SIZES[0] <= size <= FAIR_SIZES[1] else size


def warning(title: str, size: float) -> str:
    return (
        f"{title} rejects too {'often' if size > 0.05 else 'seldom'} at this length: with these "
        f"options, a 5% test rejects a true Gaussian null about {size:.0%} of the time."
    )
