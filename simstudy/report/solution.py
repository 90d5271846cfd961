"""The table and the figure of `simstudy.solve`."""

import math
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from simstudy.analysis.cells import Z95, wilson
from simstudy.analysis.crossing import Curve
from simstudy.analysis.solving import Problem, Search, Solution, coordinates
from simstudy.core.files import write_atomically
from simstudy.report.context import context_of
from simstudy.report.figures import image_files, style
from simstudy.report.text import csv_text, for_figure, join

_MOST_DRAWN = 24  # searches
_FIT, _ANSWER = "#0072B2", "#D55E00"
_KEY = (
    "Dots: simulated values with 95% limits; larger dots have more replications. Blue: the fitted "
    "curve and its 95% band. Dashed: the target. Orange: the answer and its 95% interval."
)


def write_solution(
    searches: list[Search], table: pd.DataFrame, cube: xr.Dataset, folder: Path
) -> None:
    """Write ``solution.csv``, and draw each search in ``solution.png`` and ``solution.pdf``."""
    text = csv_text([table.columns, *table.itertuples(index=False)])
    write_atomically(folder / "solution.csv", text.encode())
    context = context_of(cube)
    names, problem, drawn = context.names, searches[0].problem, searches[:_MOST_DRAWN]
    columns = 1 if len(drawn) <= 4 else 2
    rows = math.ceil(len(drawn) / columns)
    with matplotlib.rc_context(style(context.report)):
        figure = Figure(figsize=(7 * columns, 2.6 * rows + 0.5), layout="constrained")
        parts = figure.subfigures(rows, columns, squeeze=False).flat
        labels = coordinates(searches).to_dict("index").values()
        for search, at, part in zip(drawn, labels, parts, strict=False):
            solution, curve = search.solution(), problem.curve(search.points.values())
            at = {axis: value for axis, value in at.items() if not pd.isna(value)}
            answer = join([names.title(problem.vary), _answer(solution)], "")
            part.suptitle(for_figure(join([names.setting(at), answer], ": "), 80), size="medium")
            if curve is None:
                continue
            has_fit = not math.isnan(solution.value)
            panels = part.subplots(1, 1 + has_fit, squeeze=False)[0]
            for is_close, axes in enumerate(panels):
                _draw(axes, curve, solution, problem, bool(is_close))
                axes.set_xlabel(for_figure(names.title(problem.vary), 40))
            panels[0].set_ylabel(for_figure(names.title(problem.measure), 30))
        cut = f" Only the first {len(drawn)} searches are drawn." * (len(drawn) < len(searches))
        figure.supxlabel(for_figure(_KEY + cut, 105 * columns), size="small", color="0.3")
        for name, content in image_files(figure, "solution").items():
            write_atomically(folder / name, content)


def _answer(solution: Solution) -> str:
    if math.isnan(solution.value):
        return f" not found ({solution.status})"
    # Enough digits to tell the ends of the interval apart.
    scale = max(abs(solution.value) / (solution.upper - solution.lower or 1), 1)
    digits = max(int(math.log10(scale)) + 3, len(str(int(solution.value))) + 1)
    text = " = {:.{d}g}, from {:.{d}g} to {:.{d}g}".format(*solution[2:5], d=digits)
    return text + f" ({solution.status})" * (solution.status != "found")


def _draw(axes: Axes, curve: Curve, solution: Solution, problem: Problem, is_close: bool) -> None:
    """The whole range, or a close view of the points that the curve is fitted to."""
    rows = np.array(curve.fit.points if is_close else range(len(curve.x)))
    x, value, error, count = (a[rows] for a in (curve.x, curve.value, curve.error, curve.count))
    limits = value - Z95 * error, value + Z95 * error
    axes.vlines(x, *(wilson(value, error, count) if problem.is_rate else limits), "0.75", lw=0.8)
    axes.scatter(x, value, 3 + 25 * count / curve.count.max(), "0.2", linewidths=0, zorder=3)
    axes.axhline(problem.target, color="0.4", linestyle="--", linewidth=0.8)
    if not math.isnan(solution.value):
        t = np.linspace(curve.t[curve.fit.points[0]], curve.t[curve.fit.points[-1]], 200)
        lower, fit, upper = curve.band(t)
        axes.plot(curve.x_at(t), fit, color=_FIT, linewidth=1.2)
        axes.set_ylim(axes.get_ylim())  # the band may flare at its ends
        axes.fill_between(curve.x_at(t), lower, upper, color=_FIT, alpha=0.2, linewidth=0)
        ends = np.clip([solution.lower, solution.upper], x[0], x[-1])
        axes.axvspan(*ends, color=_ANSWER, alpha=0.2, linewidth=0)
        axes.axvline(solution.value, color=_ANSWER, linewidth=1)
    if problem.is_log and x[-1] >= 8 * x[0]:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if x[-1] < 300 * x[0] else (1,)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=problem.is_whole))
