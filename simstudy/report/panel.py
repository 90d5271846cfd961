"""One panel of a figure, with the parts that several kinds of plot share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from simstudy.analysis.cells import Z95, wilson
from simstudy.report.context import Context
from simstudy.report.exhibits import (
    ERROR,
    FAILED,
    REFERENCE,
    VALUE,
    ideal_at,
    usable,
    with_unit,
)
from simstudy.report.names import signed
from simstudy.report.text import Text, for_figure, join
from simstudy.study.report_section import TRUTH, FigureSpec

# The palette of Okabe and Ito, which colour-blind readers can tell apart. In greyscale the
# dashes, markers and hatches do that work.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000"]
DASHES = [(), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (8, 2), (3, 1, 1, 1, 1, 1)]
_MARKERS = "os^Dv<>pP*h"
GUIDE: Any = {"color": "0.6", "lw": 0.6, "zorder": 0}
MOST_MARKED = 40  # a line with more points has no markers
_MOST_TICKS = 24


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
        return COLOURS[self.index % len(COLOURS)]

    @property
    def style(self) -> dict[str, Any]:
        dashes, marker = DASHES[self.index % len(DASHES)], _MARKERS[self.index % len(_MARKERS)]
        stroke = {"color": self.colour, "ls": (0, dashes) if dashes else "-", "lw": 1.2}
        # Hollow markers stay visible where lines overlap.
        return stroke | {"marker": marker, "ms": 4, "mew": 0.9, "mfc": "none"}

    def shift(self, width: float) -> float:
        """This line's offset when all the lines are spread side by side over ``width``."""
        return (self.index - (self.count - 1) / 2) * width / self.count


@dataclass(frozen=True)
class Panel:
    axes: Axes
    frame: pd.DataFrame
    lines: list[Line]
    spec: FigureSpec
    context: Context
    legend: dict[str, Any]  # shared by the figure's panels: the artist for each label
    alone: bool  # it is the figure's only panel
    x_values: list[Any]  # the values of `x` in the whole figure
    peers: pd.DataFrame  # the cells of all the panels that share this one's scale

    @property
    def guides(self) -> list[float]:
        """The ideal values of the measure, at which grey reference lines are drawn."""
        levels = sorted(set(self.frame.get("level", [None])))
        ideals = dict.fromkeys(ideal_at(self.spec.measure, level) for level in levels)
        return [x for x in ideals if x is not None and (x > 0 or not self.has_log_values)]

    @property
    def has_log_values(self) -> bool:
        return ("x" if self.spec.sideways else "y") in self.spec.log

    @property
    def has_numeric_x(self) -> bool:
        return pd.api.types.is_numeric_dtype(self.frame[self.spec.x])

    @property
    def reference_name(self) -> Text:
        given, names = self.spec.reference, self.context.names
        if names.is_titled("reference"):
            return names.title("reference")
        if given in (None, TRUTH):
            return names.title(TRUTH)
        if isinstance(given, str):
            return given
        return f"{percent(given, None)}%" if self.spec.percent else signed(f"{given:g}")

    def positions(self, cells: pd.DataFrame) -> Any:
        """Where cells lie along ``x``. Text values stand at 0, 1, 2, ..."""
        x = cells[self.spec.x]
        if not self.has_numeric_x:
            x = x.map({value: i for i, value in enumerate(self.x_values)})
        return x.to_numpy(float)

    def set_x_ticks(self) -> None:
        if self.has_numeric_x:
            whole = pd.api.types.is_integer_dtype(self.frame[self.spec.x])
            self.axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole))
        else:
            self.label_ticks(self.axes.xaxis, str(self.spec.x), self.x_values)
            self.axes.set_xlim(-0.5, len(self.x_values) - 0.5)

    def label_ticks(self, side: Any, axis: str, values: list[Any]) -> None:
        """Label the positions 0, 1, 2, ... with an axis's values, or with some if they are many."""
        step = 1 if len(values) <= _MOST_TICKS else -(-len(values) // 8)
        labels = [for_figure(self.context.names.value(axis, v), 16) for v in values[::step]]
        widths = list(map(len, labels))
        is_crowded = side is self.axes.xaxis and sum(widths) > 24 and max(widths) > 2
        style = {"rotation": 30, "ha": "right"} if is_crowded else {}
        side.set_ticks(range(0, len(values), step), labels, **style)

    def references(self, *axes: str) -> list[tuple[pd.DataFrame, dict[str, Any]]]:
        """The reference lines to draw, each as its cells and its style.

        There is one in black, unless the lines differ in their reference at some values of
        ``axes``. Then each has its own, in a dark shade of its colour that shows on top of it.
        """
        known = self.frame.dropna(subset=REFERENCE).drop_duplicates([*axes, REFERENCE])
        if known.empty:
            return []
        style: dict[str, Any] = {"color": "black", "lw": 0.9, "ls": (0, (2, 1.5)), "zorder": 4}
        self.add_to_legend(self.reference_name, Line2D([], [], **style))
        if not (known.duplicated(list(axes)).any() if axes else len(known) > 1):
            return [(known, style)]
        found = []
        for line in self.lines:
            shade = tuple(0.35 * part for part in to_rgb(line.colour))
            found.append((line.frame.drop_duplicates([*axes, REFERENCE]), style | {"color": shade}))
        return found

    def draw_reference_along_x(self) -> None:
        for cells, style in self.references(str(self.spec.x)):
            x, y = self.positions(cells), cells[REFERENCE].to_numpy()
            if len(set(y)) == 1 and len(x) == len(self.x_values):
                self.axes.plot(x, y, ls="none")  # so that the limits of the panel take it in
                self.axes.axhline(y[0], **style)
            elif self.has_numeric_x and len(x) > 1:
                self.axes.plot(np.sort(x), y[np.argsort(x)], **style)
            else:
                self.axes.plot(x, y, **style | {"ls": "none", "marker": "_", "ms": 22})

    def mark_failed_lines(self) -> None:
        if failed := [line.name for line in self.lines if line.frame[FAILED].all()]:
            words = for_figure(join(["All failed", join(failed, ", ")], ": "), 28)
            self.axes.text(0.98, 0.98, words, ha="right", va="top", transform=self.axes.transAxes)

    def add_to_legend(self, words: Text, artist: Any) -> None:
        if words:
            self.legend[for_figure(words, 24)] = artist

    def set_titles(self, y: Text) -> None:
        x = self.context.names.title(self.spec.along) if self.spec.along else ""
        y = with_unit(y, self.spec)
        self.axes.set(xlabel=for_figure(x, 60 if self.alone else 28), ylabel=for_figure(y, 26))
        if self.spec.percent:
            self.axes.yaxis.set_major_formatter(FuncFormatter(percent))


def percent(value: float, _: Any) -> str:
    return signed(f"{round(100 * value, 9):zg}")


def confidence_limits(cells: pd.DataFrame, spec: FigureSpec) -> tuple[Any, Any]:
    """The 95% Monte Carlo limits of the values, which for a proportion are those of Wilson."""
    value, error = cells[VALUE].to_numpy(), cells[ERROR].to_numpy()
    scale = spec.measure.scale
    if scale == "proportion":
        return wilson(value, error, usable(cells))
    most = 1 if scale == "contrast" else np.inf
    return np.maximum(value - Z95 * error, -most), np.minimum(value + Z95 * error, most)
