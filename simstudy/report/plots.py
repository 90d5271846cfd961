"""The kinds of plot. Each function draws one panel, and returns the notes that explain its marks.

The zip, lollipop and nested-loop plots follow Morris, White and Crowther (2019). To add a kind,
declare it in ``KINDS`` of ``study/report_section.py`` and list its function in ``PLOTS``.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Affine2D, ScaledTranslation, blended_transform_factory

from simstudy.analysis.cells import Z95, wilson
from simstudy.core import registry
from simstudy.report.exhibits import (
    CEILING,
    FAILED,
    FLOOR,
    REFERENCE,
    TIE,
    VALUE,
    is_bounded,
    usable,
    with_unit,
)
from simstudy.report.heat_map import heat_map
from simstudy.report.names import written
from simstudy.report.panel import GUIDE, MOST_MARKED, Line, Panel, confidence_limits, percent
from simstudy.report.text import for_figure, join
from simstudy.study.report_section import CENTILE

_HATCHES = ["", "////", "....", "xxxx", "\\\\\\\\", "----", "oo", "++"]
_COVERS, _MISSES = "#9ecae9", "#a33800"  # light and dark, so that they differ in greyscale
_LOOP_HEIGHT = 3.0  # of the steps of one loop and their label, in font sizes
_MOST_BINS = 30
_FENCE = 4  # a histogram ends this many interquartile ranges beyond the quartiles


def curve(panel: Panel) -> list[str]:
    axes, spec, frame = panel.axes, panel.spec, panel.frame
    along, measure = str(spec.x), spec.measure
    numeric = panel.has_numeric_x
    for line in panel.lines:
        cells = line.frame.sort_values(along) if numeric else line.frame
        x = panel.positions(cells) + (0 if numeric else line.shift(0.5))
        _one_curve(panel, line, cells, x, joined=numeric)
    panel.draw_reference_along_x()
    panel.set_x_ticks()
    for guide in panel.guides:
        axes.axhline(guide, **GUIDE)
    panel.set_titles(panel.context.names.title(spec.variable))

    kind = "Wilson" if measure.scale == "proportion" and not measure.by_estimand else "Monte Carlo"
    remarks = {
        f"{'Bands' if numeric else 'Bars'}: 95% {kind} intervals.": True,
        "Capped bars: what the failures allow.": is_bounded(frame).any(),
        "×: every replication failed.": frame[FAILED].any(),
        "§: the cut-off is a tie, which can understate power.": frame[TIE].any(),
    }
    return [remark for remark, applies in remarks.items() if applies]


def _one_curve(panel: Panel, line: Line, cells: pd.DataFrame, x: Any, joined: bool) -> None:
    axes, spec, colour = panel.axes, panel.spec, line.colour
    y, (low, high) = cells[VALUE].to_numpy(), confidence_limits(cells, spec)
    style = line.style if joined else line.style | {"ls": "none"}
    if len(x) > MOST_MARKED:
        style |= {"marker": "", "lw": 0.9} if joined else {"ms": 2}
    panel.add_to_legend(line.name, axes.plot(x, y, **style)[0])

    has_band = np.pad(np.isfinite(low), 1)
    apart = ~(has_band[:-2] | has_band[2:]) if joined else np.full(len(x), True)
    axes.vlines(x[apart], low[apart], high[apart], color=colour, alpha=0.5)
    if joined:
        axes.fill_between(x, low, high, color=colour, alpha=0.18, lw=0)

    failed = cells[FAILED].to_numpy()
    bounded = is_bounded(cells).to_numpy()
    for at, floor, ceiling in np.column_stack([x, cells[FLOOR], cells[CEILING]])[bounded]:
        axes.plot([at, at], [floor, ceiling], color=colour, lw=0.8, marker="_", ms=7)
    if failed.any():  # on the frame of the panel, where no value could be
        outside: Any = {"transform": axes.get_xaxis_transform(), "clip_on": False, "zorder": 5}
        axes.plot(
            x[failed], 0 * x[failed], "x", color=colour, ms=7 + line.index, mew=1.4, **outside
        )
    for point in np.column_stack([x, y])[cells[TIE].to_numpy()]:
        axes.annotate("§", point, (3, 3), textcoords="offset points", color=colour)
    if spec.approximation is not None and spec.approximation == written(line.value):
        label, values = registry.CURVES["approximation"](cells, panel.context.cube)
        panel.add_to_legend(label, axes.plot(x, values, color="0.3", lw=0.8, ls="-.")[0])


def lags(panel: Panel) -> list[str]:
    for line in panel.lines:
        lag, share = line.frame["selected_lag"], line.frame[VALUE] / max(line.frame[VALUE].sum(), 1)
        hatch = _HATCHES[line.index % len(_HATCHES)]
        style: Any = {"color": line.colour, "hatch": hatch, "edgecolor": "black", "lw": 0.3}
        bars = panel.axes.bar(lag + line.shift(0.84), share, 0.84 / line.count, **style)
        mean = f"(mean {(share * lag).sum():.1f})" if panel.alone and share.any() else ""
        panel.add_to_legend(line.name and join([line.name, mean], " "), bars)
    last = panel.frame.loc[panel.frame[VALUE] > 0, "selected_lag"].max()
    panel.axes.set_xlim(-0.7, np.nan_to_num(last) + 0.7)
    panel.axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set_titles("Share of the series")
    panel.mark_failed_lines()
    return []


def discrepancy(panel: Panel) -> list[str]:
    for line in panel.lines:
        nominal = line.frame["nominal"]
        style = line.style | {"markevery": (line.index % 8, 8)}
        drawn = panel.axes.plot(nominal, line.frame[VALUE] - nominal, **style)[0]
        panel.add_to_legend(line.name, drawn)
    counts, p = usable(panel.frame), np.linspace(0, 1, 201)
    half = Z95 * np.sqrt(p * (1 - p) / counts[counts > 0].min())
    low, high = np.maximum(-half, -p), np.minimum(half, 1 - p)
    panel.axes.fill_between(p, low, high, color="0.88", lw=0, zorder=0)
    panel.set_titles("Actual less nominal")
    panel.mark_failed_lines()
    return ["Grey: 95% band if exact."]


def zip_plot(panel: Panel) -> list[str]:
    """The intervals of one cell, with those nearest the truth at the bottom."""
    axes, frame, cube = panel.axes, panel.frame, panel.context.cube
    cell = cube.sel({d: frame[d].iloc[0] for d in cube["zip_lower"].dims if d != "zip_centile"})
    centile, lower, upper = (cell[v].values for v in ("zip_centile", "zip_lower", "zip_upper"))
    colours = np.where((lower <= 0) & (upper >= 0), _COVERS, _MISSES)
    ends = np.abs([lower, upper])
    far = 1.1 * ends[np.isfinite(ends)].max(initial=0) or 1  # where an endless interval is cut
    known = ~np.isnan(lower)
    x = np.clip([lower, upper, upper, lower], -far, far).T
    y = centile[:, None] + np.array([-50, -50, 50, 50]) / len(centile)
    style: Any = {"facecolors": colours[known], "linewidths": 0, "antialiased": False}
    axes.add_collection(PolyCollection(list(np.dstack([x, y])[known]), **style))
    axes.axvline(0, color="black", lw=0.6)
    axes.axhline(100 * (1 - frame["level"].iloc[0]), color="black", lw=0.6)
    if known.any() and {"coverage", "coverage_mcse"} <= set(cube.data_vars):
        for limit in wilson(cell["coverage"], cell["coverage_mcse"], usable(frame).iloc[0]):
            axes.axhline(100 * limit, color="0.2", lw=0.6, ls=(0, (3, 2)))
    axes.set(xlabel="Interval less the truth", ylabel="Centile of distance", ylim=(0, 102))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    panel.mark_failed_lines()
    remarks = [
        f"Shown: {len(centile)} intervals, at even ranks of their distance from the truth.",
        "Dark ones miss it. Solid line: nominal coverage. Dashed: 95% limits of the actual one.",
    ]
    if np.isinf(ends).any():
        remarks.append("Endless intervals are cut short.")
    return remarks


def lollipop(panel: Panel) -> list[str]:
    """A stem for each value of ``x``, from the ideal value to the one found."""
    axes, spec, names = panel.axes, panel.spec, panel.context.names
    along, stems = str(spec.x), panel.x_values
    base = panel.guides[0] if panel.guides else 0.0
    for line in panel.lines:
        cells, colour = line.frame, line.colour
        y = cells[along].map(stems.index).to_numpy(float) + line.shift(0.7)
        axes.hlines(y, base, cells[VALUE], color=colour, lw=0.9)
        style = line.style | {"ls": "none", "mfc": colour}
        panel.add_to_legend(line.name, axes.plot(cells[VALUE], y, **style)[0])
        for limit in confidence_limits(cells, spec):
            axes.plot(limit, y, "|", color=colour, ms=7, mew=0.8)
        bounded = is_bounded(cells).to_numpy()
        floor, ceiling = cells[FLOOR][bounded], cells[CEILING][bounded]
        axes.hlines(y[bounded], floor, ceiling, color=colour, lw=5, alpha=0.25)
        for at in y[cells[FAILED].to_numpy()]:
            axes.annotate("failed", (base, at), (3, 0), textcoords="offset points", va="center")
    for cells, style in panel.references(along):
        y = cells[along].map(stems.index).to_numpy(float)
        axes.vlines(cells[REFERENCE], y - 0.5, y + 0.5, **style)
    axes.axvline(base, **GUIDE)
    axes.set_yticks(range(len(stems)), [for_figure(names.value(along, s), 24) for s in stems])
    axes.set_ylim(len(stems) - 0.5, -0.5)
    if not isinstance(stems[0], str):
        axes.set_ylabel(for_figure(names.title(along), 26))
    axes.set_xlabel(for_figure(with_unit(names.title(spec.variable), spec), 32))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    if spec.percent:
        axes.xaxis.set_major_formatter(FuncFormatter(percent))
    remarks = ["Ticks: 95% Monte Carlo intervals."]
    if is_bounded(panel.frame).any():
        remarks.append("Pale bars: what the failures allow.")
    return remarks


def nested_loop(panel: Panel) -> list[str]:
    """All scenarios side by side, in the order of nested loops over the axes ``loops``."""
    axes, spec, cube = panel.axes, panel.spec, panel.context.cube

    def positions(frame: pd.DataFrame) -> list[tuple[int, ...]]:
        columns = (cube.indexes[axis].get_indexer(frame[axis]).tolist() for axis in spec.loops)
        return list(zip(*columns, strict=True))

    scenarios = {position: i for i, position in enumerate(sorted(set(positions(panel.frame))))}
    edges = np.arange(len(scenarios) + 1)
    for line in panel.lines:
        steps = np.full((3, len(scenarios)), np.nan)
        at = [scenarios[position] for position in positions(line.frame)]
        steps[:, at] = [line.frame[VALUE], *confidence_limits(line.frame, spec)]
        x, (value, low, high) = np.repeat(edges, 2)[1:-1], np.repeat(steps, 2, axis=1)
        panel.add_to_legend(line.name, axes.plot(x, value, **line.style | {"marker": ""})[0])
        axes.fill_between(x, low, high, color=line.colour, alpha=0.18, lw=0)
    for cells, style in panel.references(*spec.loops):
        left = np.array([scenarios[position] for position in positions(cells)])
        axes.hlines(cells[REFERENCE], left, left + 1, **style)
    for guide in panel.guides:
        axes.axhline(guide, **GUIDE)
    axes.set(xticks=[], xlim=(0, len(scenarios)))
    panel.set_titles(panel.context.names.title(spec.variable))
    _draw_loops(panel, np.array(list(scenarios)))
    panel.mark_failed_lines()
    gaps = ["A gap: every replication failed."] if panel.frame[FAILED].any() else []
    return ["Bands: 95% Monte Carlo intervals. Grey steps: the value of each axis.", *gaps]


def _draw_loops(panel: Panel, positions: Any) -> None:
    """Under the panel, a staircase for each axis, with its values in the order of the steps."""
    axes, loops, names = panel.axes, panel.spec.loops, panel.context.names
    points = _LOOP_HEIGHT * panel.context.report.font_size
    # Scenarios across, and loops down from the foot of the panel.
    down = Affine2D().scale(points / 72) + axes.figure.dpi_scale_trans
    panel_shares: Any = axes.transAxes
    under = blended_transform_factory(axes.transData, down + ScaledTranslation(0, 0, panel_shares))
    outside: Any = {"transform": under, "clip_on": False, "in_layout": False}
    x = np.repeat(np.arange(len(positions) + 1), 2)[1:-1]
    for row, axis in enumerate(loops):
        used, steps = np.unique(positions[:, row], return_inverse=True)
        y = 0.45 * np.repeat(steps, 2) / max(len(used) - 1, 1) - row - 1
        axes.add_artist(Line2D(x, y, color="0.45", lw=0.8, **outside))
        values = [names.value(axis, v) for v in panel.context.cube[axis].values[used]]
        if len(values) > 8:
            values[3:-1] = ["…"]
        words = for_figure(join([names.title(axis), join(values, ", ")], ": "))
        axes.text(0, -row - 0.5, words, size="small", color="0.25", va="bottom", **outside)
    axes.set_xlabel(" ", labelpad=points * (len(loops) - 0.2))  # keeps the room free


def distribution(panel: Panel) -> list[str]:
    """A histogram for each line, or with ``x`` the median and two ranges along that axis."""
    remarks = _ranges(panel) if panel.spec.x else _histograms(panel)
    panel.mark_failed_lines()
    return remarks


def _percentiles(cells: pd.DataFrame, wanted: list[float]) -> Any:
    return np.interp(wanted, cells[CENTILE], cells[VALUE])


def _ranges(panel: Panel) -> list[str]:
    axes, numeric = panel.axes, panel.has_numeric_x
    joined = numeric and len(panel.x_values) > 1
    for line in panel.lines:
        groups = [cells for _, cells in line.frame.groupby(panel.spec.x, sort=numeric)]
        x = panel.positions(line.frame.drop_duplicates(panel.spec.x))
        x = np.sort(x) if numeric else x + line.shift(0.6)
        ends = np.transpose([_percentiles(cells, [5, 25, 50, 75, 95]) for cells in groups])
        style = line.style | ({"marker": ""} if len(x) > MOST_MARKED else {})
        if joined:
            axes.fill_between(x, ends[0], ends[4], color=line.colour, alpha=0.12, lw=0)
            axes.fill_between(x, ends[1], ends[3], color=line.colour, alpha=0.22, lw=0)
        else:
            axes.vlines(x, ends[0], ends[4], color=line.colour, lw=0.9)
            axes.vlines(x, ends[1], ends[3], color=line.colour, lw=6, alpha=0.4)
            style |= {"ls": "none", "mfc": "white"}
        panel.add_to_legend(line.name, axes.plot(x, ends[2], **style)[0])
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
        style = line.style | {"marker": ""}
        x = np.exp(edges) if panel.has_log_values else edges
        if edges[0] == edges[-1]:
            drawn = axes.axvline(x[0], **style)
            remarks.append("A vertical line in colour: the estimates are all equal.")
        else:
            heights = shares / np.diff(edges)
            axes.stairs(heights, x, fill=True, color=line.colour, alpha=0.18, lw=0)
            drawn = axes.plot(np.repeat(x, 2), np.pad(np.repeat(heights, 2), 1), **style)[0]
        panel.add_to_legend(line.name, drawn)
    for cells, style in panel.references():
        axes.axvline(cells[REFERENCE].iloc[0], **style)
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


PLOTS: dict[str, Callable[[Panel], list[str]]] = {
    "curve": curve,
    "lags": lags,
    "discrepancy": discrepancy,
    "zip": zip_plot,
    "lollipop": lollipop,
    "nested_loop": nested_loop,
    "heat_map": heat_map,
    "distribution": distribution,
}
