"""Warning of a test whose size the study ``size_audit`` found to be off at this length."""

import csv
import functools
from pathlib import Path

import numpy as np

from simstudy.unitroot.parts import lag_rules
from simstudy.unitroot.parts.null_tables import FAIR_SIZES

PATH = Path(__file__).with_name("size_audit.csv")
_FIXED: tuple[int | str, ...] = (0, 1, "tseries", "schwert4", "sqrt", "schwert12")
_SIMULATING = ("adf", "pp", "kpss", "dfgls", "ers", "ngperron", "union", "zivot_andrews")


@functools.cache
def _audited() -> tuple[list[int], dict[tuple[str, ...], list[float]]]:
    with PATH.open(encoding="utf-8", newline="") as file:
        head, *rows = csv.reader(file)
    return list(map(int, head[6:])), {tuple(r[:6]): list(map(float, r[6:])) for r in rows}


def size_if_off(test: tuple[str, ...], lags: int | str, n: int) -> float | None:
    """``test`` is the method, its statistic or break, the scheme, the inference and the trend.

    A fixed lag counts as the nearest audited one. Sizes are interpolated in log n. Beyond the
    longest series, their error is taken to fall as 1 / n, but for the sequential procedure's.
    """
    if isinstance(lags, int) or (lags in lag_rules.FORMULAS and lags not in _FIXED):
        given = lag_rules.lag_from(lags, n)
        lags = str(min(_FIXED, key=lambda rule: abs(lag_rules.lag_from(rule, n) - given)))
    lengths, sizes = _audited()
    if (found := sizes.get((*test, lags))) is None:
        return None
    size = float(np.interp(np.log(n), np.log(lengths), found))
    if n > lengths[-1] and test[0] != "sequential":
        size = 0.05 + (size - 0.05) * lengths[-1] / n
    return None if FAIR_SIZES[0] <= size <= FAIR_SIZES[1] else size


def warning(name: str, test: tuple[str, ...], lags: int | str, n: int) -> list[str]:
    if (size := size_if_off(test, lags, n)) is None:
        return []
    words = (
        f"{name} rejects too {'often' if size > 0.05 else 'seldom'} at this length: with these "
        f"options, a 5% test rejects a true Gaussian null about {size:.0%} of the time."
    )
    simulated = (*test[:2], "iid", "simulated", test[4])
    if test[3] != "simulated" and test[0] in _SIMULATING and not size_if_off(simulated, lags, n):
        words += " Simulated inference has the right size."
    return [words]
