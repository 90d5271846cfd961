"""Log axes: leaving out the values that they cannot show, and setting their ticks."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from simstudy.core.wording import counted
from simstudy.report.exhibits import REFERENCE, VALUE
from simstudy.report.panel import percent
from simstudy.study.report_section import FigureSpec

_MOST_TICKED = 6  # a grid with more values does not get a tick at each


def for_log_axes(
    frame: pd.DataFrame, spec: FigureSpec
) -> tuple[pd.DataFrame, FigureSpec, list[str]]:
    """Leave out what is not positive, and return notes that say so.

    An axis with no positive number at all stays linear.
    """
    remarks, kept = [], []
    for side in sorted(set(spec.log)):
        column = spec.x if side == "x" and not spec.sideways else VALUE
        if not pd.api.types.is_numeric_dtype(frame[column]) or not (frame[column] > 0).any():
            remarks.append(f"The {side} axis is not a log axis, since it has no positive number.")
            continue
        kept.append(side)
        lost = frame[column] <= 0
        if column != VALUE:
            count, frame = frame.loc[lost, column].nunique(), frame[~lost]
        else:
            count, is_low = int(lost.sum()), frame[REFERENCE] <= 0
            if is_low.any():
                remarks.append("The log axis cannot show the reference where it is 0 or less.")
            frame = frame.assign(**{REFERENCE: frame[REFERENCE].mask(is_low)})
            if spec.kind != "distribution":  # which needs all its quantiles
                frame = frame.assign(**{VALUE: frame[VALUE].mask(lost)})
        if count:
            what = "estimates" if column == VALUE and spec.kind == "distribution" else ""
            what = what or counted(count, "value")
            remarks.append(f"The log {side} axis cannot show {what} of 0 or less.")
    return frame, spec.model_copy(update={"log": kept}), remarks


def set_log_axes(panels: list[Axes], frame: pd.DataFrame, spec: FigureSpec) -> None:
    """Label the ticks with plain numbers, such as 0.02 and 500."""
    for side in spec.log:
        is_grid = side == "x" and not spec.sideways
        positive = frame[spec.x if is_grid else VALUE].loc[lambda values: values > 0]
        for axes in panels:
            if np.isinf(getattr(axes.dataLim, f"minpos{side}")):  # it has nothing to show
                corners = [[positive.min()] * 2, [positive.max()] * 2]
                axes.update_datalim(corners, updatex=side == "x", updatey=side == "y")
        for axes in panels:
            axes.set(**{f"{side}scale": "log"})
            axes.autoscale(axis=side)
        for axis in (getattr(axes, f"{side}axis") for axes in panels):
            low, high = axis.get_view_interval()
            locator: Any = LogLocator(subs=[1, 2, 5] if high < 300 * low else [1])
            if is_grid and frame[spec.x].nunique() <= _MOST_TICKED:
                locator = FixedLocator(frame[spec.x].unique().tolist())
            elif high < 5 * low:
                locator = MaxNLocator(4, steps=[1, 2, 5, 10])
            axis.set_major_locator(locator)
            axis.set_minor_locator(NullLocator())
            plain = percent if spec.percent and not is_grid else lambda value, _: f"{value:g}"
            axis.set_major_formatter(FuncFormatter(plain))
