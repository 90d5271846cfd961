"""The kinds of figure. Each paints one panel, and returns the notes that explain its marks.

To add a kind, declare it in ``study/quantities.py`` and list its function in
``figures.PAINTERS``.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from simstudy.analysis.intervals import Z95, wilson
from simstudy.report.approximation import approximate_power
from simstudy.report.context import Context
from simstudy.report.frames import CEILING, ERROR, FAILED, FLOOR, TIE, VALUE, usable
from simstudy.report.names import signed, written
from simstudy.report.text import Text, for_figure, join
from simstudy.study.report_section import FigureSpec

# The palette of Okabe and Ito, which colour-blind readers can tell apart. In greyscale the
# dashes, markers and hatches do that work.
_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000"]
_DASHES = [(), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (8, 2), (3, 1, 1, 1, 1, 1)]
_MARKERS = "os^Dv<>pP*h"
_HATCHES = ["", "////", "....", "xxxx", "\\\\\\\\", "----", "oo", "++"]
GUIDE: Any = {"color": "0.6", "lw": 0.6, "zorder": 0}


@dataclass(frozen=True)
class Line:
    """The cells of a panel that have one value of the axis ``lines``."""

    value: Any
    frame: pd.DataFrame
    name: Text
    index: int  # among the figure's lines
    count: int

    @property
    def colour(self) -> str:
        return _COLOURS[self.index % len(_COLOURS)]

    @property
    def look(self) -> dict[str, Any]:
        dashes, marker = _DASHES[self.index % len(_DASHES)], _MARKERS[self.index % len(_MARKERS)]
        stroke = {"color": self.colour, "ls": (0, dashes) if dashes else "-", "lw": 1.2}
        return stroke | {"marker": marker, "ms": 4, "mew": 0.9, "mfc": "none"}  # equal curves show

    def shift(self, width: float) -> float:
        """Its offset, when the lines stand side by side within ``width``."""
        return (self.index - (self.count - 1) / 2) * width / self.count


@dataclass(frozen=True)
class Panel:
    axes: Axes
    frame: pd.DataFrame
    lines: list[Line]
    spec: FigureSpec
    context: Context
    legend: dict[str, Any]  # the figure's: an artist by its words
    alone: bool
    stems: list[Any]  # the values of `x` in the whole figure

    @property
    def guides(self) -> list[float]:
        """Where the ideal value lies."""
        guide = self.spec.quantity.guide
        if isinstance(guide, str):
            levels = sorted(set(self.frame["level"]))
            return levels if guide == "level" else [1 - level for level in levels]
        return [] if guide is None else [guide]

    def name(self, words: Text, artist: Any) -> None:
        if words:
            self.legend[for_figure(words, 24)] = artist

    def set_titles(self, y: Text) -> None:
        x = self.context.names.title(self.spec.along) if self.spec.along else ""
        y = join([y, "(%)" if self.spec.percent else ""], " ")
        self.axes.set(xlabel=for_figure(x, 60 if self.alone else 28), ylabel=for_figure(y, 26))
        if self.spec.percent:
            self.axes.yaxis.set_major_formatter(FuncFormatter(percent))


def percent(value: float, _: Any) -> str:
    return signed(f"{round(100 * value, 9):zg}")


def curve(panel: Panel) -> list[str]:
    axes, spec, frame = panel.axes, panel.spec, panel.frame
    along, quantity = str(spec.x), spec.quantity
    numeric = pd.api.types.is_numeric_dtype(frame[along])
    words = [] if numeric else list(frame[along].unique())
    for line in panel.lines:
        cells = line.frame.sort_values(along) if numeric else line.frame
        x = cells[along] if numeric else cells[along].map(words.index) + line.shift(0.5)
        _one_curve(panel, line, cells, x.to_numpy(float), joined=numeric)
    if numeric:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        labels = [for_figure(panel.context.names.value(along, word), 16) for word in words]
        axes.set_xticks(range(len(words)), labels)
        if sum(map(len, labels)) > 24:
            axes.set_xticklabels(labels, rotation=30, ha="right")
        axes.set_xlim(-0.5, len(words) - 0.5)
    for guide in panel.guides:
        axes.axhline(guide, **GUIDE)
    panel.set_titles(panel.context.names.title(spec.variable))

    kind = (
        "Wilson" if quantity.scale == "proportion" and not quantity.of_estimates else "Monte Carlo"
    )
    remarks = {
        f"{'Bands' if numeric else 'Bars'}: 95% {kind} intervals.": True,
        "Capped bars: what the failures allow.": (frame[FLOOR].notna() & ~frame[FAILED]).any(),
        "×: every replication failed.": frame[FAILED].any(),
        "§: the cut-off is a tie, which can understate power.": frame[TIE].any(),
    }
    return [remark for remark, applies in remarks.items() if applies]


def _one_curve(panel: Panel, line: Line, cells: pd.DataFrame, x: Any, joined: bool) -> None:
    axes, spec, colour = panel.axes, panel.spec, line.colour
    y, (low, high) = cells[VALUE].to_numpy(), band(cells, spec)
    look = line.look if joined else line.look | {"ls": "none"}
    panel.name(line.name, axes.plot(x, y, **look)[0])

    has_band = np.pad(np.isfinite(low), 1)
    apart = ~(has_band[:-2] | has_band[2:]) if joined else np.full(len(x), True)
    axes.vlines(x[apart], low[apart], high[apart], color=colour, alpha=0.5)
    if joined:
        axes.fill_between(x, low, high, color=colour, alpha=0.18, lw=0)

    failed = cells[FAILED].to_numpy()
    bounded = cells[FLOOR].notna().to_numpy() & ~failed
    for at, floor, ceiling in np.column_stack([x, cells[FLOOR], cells[CEILING]])[bounded]:
        axes.plot([at, at], [floor, ceiling], color=colour, lw=0.8, marker="_", ms=7)
    if failed.any():  # on the frame of the panel, where no value could be
        place: Any = {"transform": axes.get_xaxis_transform(), "clip_on": False, "zorder": 5}
        axes.plot(x[failed], 0 * x[failed], "x", color=colour, ms=7 + line.index, mew=1.4, **place)
    for point in np.column_stack([x, y])[cells[TIE].to_numpy()]:
        axes.annotate("§", point, (3, 3), textcoords="offset points", color=colour)
    if spec.approximation is not None and spec.approximation == written(line.value):
        power = approximate_power(cells, panel.context.cube)
        panel.name("approximation (6)", axes.plot(x, power, color="0.3", lw=0.8, ls="-.")[0])


def band(cells: pd.DataFrame, spec: FigureSpec) -> tuple[Any, Any]:
    value, error = cells[VALUE].to_numpy(), cells[ERROR].to_numpy()
    scale = spec.quantity.scale
    if scale == "proportion":
        return wilson(value, error, usable(cells))
    most = 1 if scale == "contrast" else np.inf
    return np.maximum(value - Z95 * error, -most), np.minimum(value + Z95 * error, most)


def lags(panel: Panel) -> list[str]:
    for line in panel.lines:
        lag, share = line.frame["selected_lag"], line.frame[VALUE] / max(line.frame[VALUE].sum(), 1)
        hatch = _HATCHES[line.index % len(_HATCHES)]
        look: Any = {"color": line.colour, "hatch": hatch, "edgecolor": "black", "lw": 0.3}
        bars = panel.axes.bar(lag + line.shift(0.84), share, 0.84 / line.count, **look)
        mean = f"(mean {(share * lag).sum():.1f})" if panel.alone and share.any() else ""
        panel.name(line.name and join([line.name, mean], " "), bars)
    last = panel.frame.loc[panel.frame[VALUE] > 0, "selected_lag"].max()
    panel.axes.set_xlim(-0.7, np.nan_to_num(last) + 0.7)
    panel.axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set_titles("Share of the series")
    name_the_failed(panel)
    return []


def discrepancy(panel: Panel) -> list[str]:
    for line in panel.lines:
        nominal = line.frame["nominal"]
        look = line.look | {"markevery": (line.index % 8, 8)}
        panel.name(line.name, panel.axes.plot(nominal, line.frame[VALUE] - nominal, **look)[0])
    counts, p = usable(panel.frame), np.linspace(0, 1, 201)
    half = Z95 * np.sqrt(p * (1 - p) / counts[counts > 0].min())
    low, high = np.maximum(-half, -p), np.minimum(half, 1 - p)
    panel.axes.fill_between(p, low, high, color="0.88", lw=0, zorder=0)
    panel.set_titles("Actual less nominal")
    name_the_failed(panel)
    return ["Grey: 95% band if exact."]


def name_the_failed(panel: Panel) -> None:
    if failed := [line.name for line in panel.lines if line.frame[FAILED].all()]:
        words = for_figure(join(["All failed", join(failed, ", ")], ": "), 28)
        panel.axes.text(0.98, 0.98, words, ha="right", va="top", transform=panel.axes.transAxes)
