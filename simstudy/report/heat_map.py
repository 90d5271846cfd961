"""Heat maps: a value for each pair of values of two axes, as a colour and a number."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.ticker import FuncFormatter

from simstudy.report.exhibits import FAILED, NULL, REFERENCE, VALUE, with_unit
from simstudy.report.panel import Panel, percent
from simstudy.report.tables import digits_of, number
from simstudy.report.text import for_figure, join
from simstudy.study.report_section import TableSpec

DIVERGING = "RdBu_r"
MOST_NUMBERED = 12  # a map with more columns, or twice as many rows, has no numbers in its cells


def write_numbers(axes: Axes, image: AxesImage, texts: Any) -> None:
    """Write a text in each cell of the image, in white where the colour is dark."""
    colours = image.to_rgba(image.get_array())  # type: ignore[arg-type]
    is_dark = (colours[..., :3] @ [0.3, 0.59, 0.11] < 0.47) & (colours[..., 3] > 0)
    for (row, column), words in np.ndenumerate(np.asarray(texts)):
        if words:
            style: Any = {"size": "x-small", "color": "white" if is_dark[row, column] else "black"}
            axes.text(column, row, words, ha="center", va="center", **style)


def heat_map(panel: Panel) -> list[str]:
    """Draw a heat map. Its colours diverge from any reference, or the measure's ideal value."""
    axes, spec, names, peers = panel.axes, panel.spec, panel.context.names, panel.peers
    x, y = str(spec.x), str(spec.y)
    rows, columns = (_ordered(panel, axis) for axis in (y, x))

    def laid_out(values: pd.Series) -> Any:
        cells = values.set_axis(pd.MultiIndex.from_frame(panel.frame[[y, x]])).unstack()
        return cells.reindex(index=rows, columns=columns).to_numpy(float)

    label = names.title(spec.variable)
    shown, every, centre = panel.frame[VALUE], peers[VALUE], _centre(panel)
    if peers[REFERENCE].nunique() > 1:
        shown, every, centre = shown - panel.frame[REFERENCE], every - peers[REFERENCE], 0.0
        label = join([label, "less", panel.reference_name], " ")
    finite = every[np.isfinite(every)]
    style: Any = {"cmap": "viridis", "vmin": finite.min(), "vmax": finite.max()}
    if centre is not None:
        reach = (finite - centre).abs().max() or 1
        style = {"cmap": DIVERGING, "vmin": centre - reach, "vmax": centre + reach}
    image = axes.imshow(
        laid_out(shown), aspect="auto", origin="lower", interpolation="none", **style
    )
    image.set_label(for_figure(with_unit(label, spec), 32))

    values, failed = laid_out(panel.frame[VALUE]), laid_out(panel.frame[FAILED]) == 1
    if len(columns) <= MOST_NUMBERED and len(rows) <= 2 * MOST_NUMBERED:
        table = TableSpec(value=spec.value, rows=[y], percent=spec.percent).using(spec.measures)
        digits = int(np.median(digits_of(peers, table)))
        texts = [["" if np.isnan(v) else number(v, digits, table) for v in row] for row in values]
        write_numbers(axes, image, np.where(failed, "×", texts))
    panel.label_ticks(axes.xaxis, x, columns)
    panel.label_ticks(axes.yaxis, y, rows)
    axes.yaxis.set_inverted(isinstance(rows[0], str))  # text reads down, and numbers rise
    axes.set(xlabel=for_figure(names.title(x), 28), ylabel=for_figure(names.title(y), 26))
    remarks = ["×: every replication failed."] if failed.any() and axes.texts else []
    return remarks + ["A blank cell has no value."] * bool((np.isnan(values) & ~failed).any())


def add_colour_bar(panels: list[Axes], as_percent: bool) -> None:
    """Add one colour bar for these panels, which share their colours."""
    image = panels[0].images[0]
    values = np.ma.concatenate([axes.images[0].get_array() for axes in panels], axis=None)
    if not values.count():
        return
    ticks = FuncFormatter(percent) if as_percent else None
    style: Any = {"label": image.get_label(), "format": ticks, "pad": 0.02}
    bar = panels[0].figure.colorbar(image, ax=panels, **style)
    # Colours that diverge from 0.95 would otherwise put a coverage of 1.9 on the bar.
    if image.cmap.name == DIVERGING and values.min() < values.max():
        centre = sum(image.get_clim()) / 2
        bar.ax.set_ylim(min(values.min(), centre), max(values.max(), centre))


def label_rows_once(grid: Any) -> None:
    """Remove a panel's row labels where its neighbour to the left has the same."""
    for row in grid:
        labels = [[each.get_text() for each in axes.get_yticklabels()] for axes in row]
        for axes, left, own in zip(row[1:], labels, labels[1:], strict=False):
            if own == left:
                axes.set_ylabel("")
                axes.tick_params(labelleft=False)


def _ordered(panel: Panel, axis: str) -> list[Any]:
    """The values of an axis that the panels have: numbers by size, and text in the grid's order."""
    values = panel.context.cube.indexes[axis]
    values = values[values.isin(panel.peers[axis])]
    return sorted(values) if pd.api.types.is_numeric_dtype(values) else list(values)


def _centre(panel: Panel) -> float | None:
    """The value that is white. The level is the ideal of a rate only under the null."""
    if (references := panel.peers[REFERENCE].dropna()).size:
        return references.iloc[0]
    is_power = panel.spec.measure.ideal == "level" and not panel.peers[NULL].all()
    has_one_level = "level" not in panel.peers or panel.peers["level"].nunique() == 1
    is_fixed = has_one_level or not isinstance(panel.spec.measure.ideal, str)
    return panel.guides[0] if panel.guides and is_fixed and not is_power else None
