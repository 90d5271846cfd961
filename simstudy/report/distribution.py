"""The distribution of the estimates, drawn from the quantiles that the cube keeps of each cell."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from simstudy.report.exhibits import REFERENCE, VALUE, usable
from simstudy.report.panel import MOST_MARKED, Panel
from simstudy.study.report_section import CENTILE

_MOST_BINS = 30
_FENCE = 4  # a histogram ends this many interquartile ranges beyond the quartiles


def distribution(panel: Panel) -> list[str]:
    """A histogram for each line, or with ``x`` the median and two ranges along that axis."""
    remarks = _ranges(panel) if panel.spec.x else _histograms(panel)
    panel.mark_failed_lines()
    return remarks


def _percentiles(cells: pd.DataFrame, wanted: list[float]) -> Any:
    return np.interp(wanted, cells[CENTILE], cells[VALUE])


def _ranges(panel: Panel) -> list[str]:
    axes, numeric = panel.axes, panel.has_numeric_x
    joined = numeric and len(panel.stems) > 1
    for line in panel.lines:
        groups = [cells for _, cells in line.frame.groupby(panel.spec.x, sort=numeric)]
        x = panel.positions(line.frame.drop_duplicates(panel.spec.x))
        x = np.sort(x) if numeric else x + line.shift(0.6)
        ends = np.transpose([_percentiles(cells, [5, 25, 50, 75, 95]) for cells in groups])
        look = line.look | ({"marker": ""} if len(x) > MOST_MARKED else {})
        if joined:
            axes.fill_between(x, ends[0], ends[4], color=line.colour, alpha=0.12, lw=0)
            axes.fill_between(x, ends[1], ends[3], color=line.colour, alpha=0.22, lw=0)
        else:
            axes.vlines(x, ends[0], ends[4], color=line.colour, lw=0.9)
            axes.vlines(x, ends[1], ends[3], color=line.colour, lw=6, alpha=0.4)
            look |= {"ls": "none", "mfc": "white"}
        panel.add_to_legend(line.name, axes.plot(x, ends[2], **look)[0])
    panel.draw_reference_along_x()
    panel.set_x_ticks()
    panel.set_titles("Estimate")
    middle, ranges = ("Lines", "Bands") if joined else ("Points", "Bars")
    return [f"{middle}: medians. {ranges}: the middle 50% and 90% of the estimates."]


def _histograms(panel: Panel) -> list[str]:
    axes, count = panel.axes, panel.frame[CENTILE].nunique()
    remarks = [f"Drawn from {count} quantiles of each cell."]
    bins = int(np.clip(min(2 * np.cbrt(usable(panel.frame).max()), count / 2), 5, _MOST_BINS))
    for line in panel.lines:
        cells = line.frame[np.isfinite(line.frame[VALUE])]
        if panel.has_log_values:
            cells = cells[cells[VALUE] > 0]
            cells = cells.assign(**{VALUE: np.log(cells[VALUE])})
        if cells.empty:
            continue
        edges, shares = histogram(cells, bins, 100 / count)
        if edges[0] > cells[VALUE].min() or edges[-1] < cells[VALUE].max():
            remarks.append("Far tails are cut off.")
        look = line.look | {"marker": ""}
        x = np.exp(edges) if panel.has_log_values else edges
        if edges[0] == edges[-1]:
            drawn = axes.axvline(x[0], **look)
            remarks.append("A vertical line in colour: the estimates are all equal.")
        else:
            heights = shares / np.diff(edges)
            axes.stairs(heights, x, fill=True, color=line.colour, alpha=0.18, lw=0)
            drawn = axes.plot(np.repeat(x, 2), np.pad(np.repeat(heights, 2), 1), **look)[0]
        panel.add_to_legend(line.name, drawn)
    for cells, look in panel.references():
        axes.axvline(cells[REFERENCE].iloc[0], **look)
    axes.set(xlabel="Estimate", ylabel="Density", yticks=[], ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return remarks


def histogram(cells: pd.DataFrame, bins: int, step: float) -> tuple[Any, Any]:
    """The edges of equal bins, and the share of the estimates in each.

    ``cells`` holds the quantiles of one cell, at centiles that are ``step`` apart.
    """
    values, centiles = cells[VALUE].to_numpy(), cells[CENTILE].to_numpy()
    first, third = _percentiles(cells, [25, 75])
    reach = _FENCE * (third - first) or np.inf
    edges = np.linspace(max(values[0], first - reach), min(values[-1], third + reach), bins + 1)
    below = np.interp(edges, values, centiles)
    if edges[0] == values[0]:  # the least value may be common, as 0 is for a proportion
        below[0] = centiles[0] - step / 2
    if edges[-1] == values[-1]:
        below[-1] = centiles[-1] + step / 2
    return edges, np.diff(below) / 100
