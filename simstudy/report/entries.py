"""The entries of a table: their digits, errors and marks, and the notes that explain those."""

import math
from typing import Any

import numpy as np
import pandas as pd

from simstudy.analysis.intervals import wilson
from simstudy.report.frames import CEILING, ERROR, FAILED, FLOOR, TIE, VALUE, most_failed, usable
from simstudy.report.table import Entry, fixed
from simstudy.study.report_section import MEASURE, TableSpec
from simstudy.study.variables import ESTIMAND

DIGITS, BOLD = ".digits", ".bold"  # the decimals of the value itself, not of a percentage
_RATE = 0.05


def by_measure(frame: pd.DataFrame, spec: TableSpec) -> list[tuple[TableSpec, pd.DataFrame]]:
    """The cells of each measure, with the entry as it would be for that measure alone."""
    if not spec.by_measure:
        return [(spec, frame)]
    return [(spec.of(str(name)), cells) for name, cells in frame.groupby(MEASURE, sort=False)]


def digits_of(frame: pd.DataFrame, spec: TableSpec) -> Any:
    """By default the last digit is the first one of a typical standard error.

    For rates that is the error of a rate of 0.05, so that tables from equally many replications
    look alike. Other quantities differ in scale, and each row or measure takes its median error.
    """
    if spec.digits is not None:
        return spec.digits + 2 * spec.percent
    if spec.quantity.scale == "real" and spec.quantity.of_estimates:
        estimands = frame[ESTIMAND] if ESTIMAND in frame else np.zeros(len(frame))
        return pd.concat(
            pd.Series(_digits_of_measure(cells), cells.index)
            for _, cells in frame.groupby(estimands)
        )
    if spec.quantity.scale == "real":
        errors = frame[ERROR].where(frame[ERROR] > 0)
        return errors.groupby([frame[axis] for axis in spec.rows]).transform("median").map(_place)
    counts = usable(frame)
    count = counts[counts > 0].median() if counts.any() else 1
    return max(_place(math.sqrt(_RATE * (1 - _RATE) / count)), 2 * spec.percent)


def _digits_of_measure(cells: pd.DataFrame) -> int:
    """No more than four significant digits, for an error can be next to nothing."""
    sizes = cells[VALUE].abs()
    most = _place(sizes[(sizes > 0) & np.isfinite(sizes)].median() / 1000)
    errors = cells[ERROR][cells[ERROR] > 0]
    return min(_place(errors.median()), most) if len(errors) else most


def _place(error: float) -> int:
    """The decimal place of the first significant digit."""
    return min(max(-math.floor(math.log10(error)), 0), 12) if math.isfinite(error) else 2


def number(value: float, digits: int, spec: TableSpec) -> str:
    return fixed(100 * value, digits - 2) if spec.percent else fixed(value, digits)


def _rounded_up(value: float, digits: int) -> float:
    return math.ceil(round(value * 10**digits, 6)) / 10**digits


def entry(cell: dict[Any, Any], spec: TableSpec) -> Entry:
    digits = cell[DIGITS]
    applies = {"†": cell["replications"] < cell["planned"], "‡": cell["failures"], "§": cell[TIE]}
    marks = "".join(mark for mark in applies if applies[mark])
    if cell[FAILED]:
        return Entry("failed", marks=marks)
    below = []
    if spec.errors == "each" and pd.notna(cell[VALUE]):
        below.append(f"({_error(cell[ERROR], digits, spec)})")
    if pd.notna(cell[FLOOR]):
        ends = -_rounded_up(-cell[FLOOR], digits), _rounded_up(cell[CEILING], digits)
        below.append(f"[{', '.join(number(end, digits, spec) for end in ends)}]")
    value = number(cell[VALUE], digits, spec) if pd.notna(cell[VALUE]) else "n/a"
    return Entry(value, tuple(below), marks, cell[BOLD])


def _error(error: float, digits: int, spec: TableSpec) -> str:
    if math.isnan(error):
        return "?"
    if error > 0 and round(error, digits) == 0:
        return f"<{number(10**-digits, digits, spec)}"
    return number(error, digits, spec)


def error_notes(frame: pd.DataFrame, spec: TableSpec) -> list[str]:
    found, known = [], frame[frame[VALUE].notna()]
    if spec.errors == "each":
        found.append("Monte Carlo standard errors in parentheses.")
    elif spec.errors == "summary" and known[ERROR].notna().any():
        worst = known.loc[known[ERROR].idxmax()]
        digits = max(worst[DIGITS], _place(worst[ERROR]) if worst[ERROR] else 0)
        most = number(_rounded_up(worst[ERROR], digits), digits, spec)
        found.append(f"Monte Carlo standard errors are at most {most}.")
    if known[ERROR].isna().any():
        found.append("Some values rest on too few replications to have a standard error.")
    rates = [cells for one, cells in by_measure(known, spec) if one.quantity.scale == "proportion"]
    extreme = pd.concat([known[:0], *rates]).loc[lambda cells: cells[VALUE].isin([0, 1])]
    if spec.errors == "each" and len(extreme):
        reach = float(wilson(0, 0, usable(extreme).min())[1])
        digits = max(extreme[DIGITS].max(), _place(reach))
        distance = number(_rounded_up(reach, digits), digits, spec)
        ends, unit = ("0 or 100", " points") if spec.percent else ("0 or 1", "")
        found.append(f"A rate of {ends} has its 95% Wilson limit within {distance}{unit}.")
    return found


def mark_notes(frame: pd.DataFrame) -> list[str]:
    found = []
    if (frame["replications"] < frame["planned"]).any():
        found.append("† Fewer replications than planned.")
    if frame["failures"].any():
        found.append(f"‡ Failed replications ({most_failed(frame)}) are left out.")
    if (frame[FLOOR].notna() & ~frame[FAILED]).any():
        found.append("In brackets: the least and the most that the failures allow.")
    if frame[TIE].any():
        found.append("§ The cut-off is a tie among the null p-values, which can understate power.")
    return found
