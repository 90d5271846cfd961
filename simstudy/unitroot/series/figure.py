"""The series with its trend, the correlogram of the rest, and the test's null distribution.

The first two are Figures 7 and 8 of Maitra and Politis (2024).
"""

import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.core.style import STYLE
from simstudy.unitroot.parts.lag_rules import TERMS
from simstudy.unitroot.parts.stack import stacked
from simstudy.unitroot.series import text
from simstudy.unitroot.series.residuals import autocorrelations

if TYPE_CHECKING:
    from simstudy.unitroot.series.result import Result

_BLUE, _ORANGE, _GREY = "#0072B2", "#D55E00", "0.8"


def check_path(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"the figure's name must end in .png, .pdf or .svg, not {str(path)!r}")
    if not path.parent.is_dir():
        raise InputError(f"the figure cannot be saved: there is no folder {str(path.parent)!r}")


def draw(result: "Result", path: Path | None) -> Figure:
    if path is not None:
        check_path(path)
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure = Figure(figsize=(9, 9 if result._curves else 6.2), layout="constrained")
        axes = figure.subplot_mosaic("AA;DD;BC" if result._curves else "AA;BC")
        x = result._series.values
        rest = stacked(x[None], TERMS[result.trend]).detrended()[0].rows[0]
        time = _series(axes["A"], result, x - rest)
        for name, curve in result._curves.items():
            axes["D"].plot(time[len(time) - len(curve) :], curve, linewidth=1.2, label=name)
        if result._curves:
            axes["D"].sharex(axes["A"])
            axes["D"].legend()
        _correlogram(axes["B"], rest, result.trend)
        _null(axes["C"], result)
        if path is not None:
            figure.savefig(path, dpi=150)
    return figure


def _series(axes: Axes, result: "Result", trend: Floats) -> Floats:
    """Draw the series, and return the position of each value on the time axis."""
    series = result._series
    time = np.arange(1.0, len(trend) + 1)
    times, labels = series.times, series.labels
    if times is not None and 1000 < times[0] < times[-1] - 8 < 2300:
        time = times
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    elif labels:
        ticks = np.linspace(0, len(time) - 1, 5).astype(int).tolist()
        axes.set_xticks(time[ticks], [labels[i][:25] for i in ticks])
    else:
        axes.set_xlabel("observation")
    axes.plot(time, series.values, color=_BLUE, linewidth=1.2)
    if result.trend != "n":
        name = "fitted trend" if TERMS[result.trend] == 2 else "mean"
        axes.plot(time, trend, color=_ORANGE, linestyle="--", linewidth=1.2, label=name)
        axes.legend()
    for i, index in enumerate(
        filter(None, result.details.get("break_indices", [result.break_index]))
    ):
        axes.axvline(time[index - 1], color="0.3", linestyle=":", label=None if i else "break")
        axes.legend()
    for i, episode in enumerate(result.details.get("episodes", ())):
        span = time[episode["start"] - 1], time[episode["end"] - 1]
        axes.axvspan(*span, color=_GREY, alpha=0.6, label=None if i else "episode")
        axes.legend()
    axes.set_title(text.describe_series(series)[:120])
    return time


def _correlogram(axes: Axes, rest: Floats, trend: str) -> None:
    n = len(rest)
    longest = min(int(10 * math.log10(n)), n - 1)
    band = 1.96 / math.sqrt(n)
    axes.axhspan(-band, band, color=_GREY, alpha=0.5, linewidth=0, label="95% band for white noise")
    axes.axhline(0, color="0.4", linewidth=0.6)
    axes.vlines(np.arange(longest + 1), 0, [1, *autocorrelations(rest, longest)], color=_BLUE)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel="lag", ylabel="autocorrelation", ylim=(None, 1.25))
    axes.set_title(f"Correlogram of the {'detrended ' * (TERMS[trend] == 2)}series")
    axes.legend(loc="upper right")


def _null(axes: Axes, result: "Result") -> None:
    if result._null is None:  # an ordinary test among the steps of the sequential procedure
        axes.set_axis_off()
        return
    edges, density, tail, _ = result._null
    name = f"|{result.statistic_name}|" if tail == "both" else result.statistic_name
    statistic = abs(result.statistic) if tail == "both" else result.statistic
    axes.stairs(density, edges, fill=True, color=_GREY)
    if (critical := result.critical_values.get(result.level)) is not None:
        side = "below" if tail == "lower" else "above"
        label = f"{text.percent(result.level)} test rejects {side} {critical:.3g}"
        axes.axvline(critical, ymax=0.8, color="0.3", linestyle=":", label=label)
    label = f"{name} = {statistic:.3g}, {text.p_equals(result)}"
    axes.axvline(statistic, ymax=0.8, color=_ORANGE, linewidth=1.8, label=label)
    axes.set(xlabel=name, ylabel="density", ylim=(0, 1.35 * density.max()))
    axes.set_title(f"{result._title} under the null\n{text.source(result)}")
    axes.legend(loc="upper right")
