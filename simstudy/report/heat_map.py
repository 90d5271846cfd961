"""The z of each cell against the published tables, as a picture."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simstudy.report.comparison import extra_axes
from simstudy.report.context import Context
from simstudy.report.families import Caption
from simstudy.report.figures import Drawing, captioned
from simstudy.report.frames import notes
from simstudy.report.sources import Source
from simstudy.report.tables import fixed
from simstudy.report.text import for_figure, join


def heat_map(both: pd.DataFrame, context: Context, source: Source) -> Drawing:
    """Each cell has its number too, so the sign is not lost in greyscale."""
    names, rows = context.names, [*source.rows, *extra_axes(both, context, source)]
    panels = list(both.groupby("table", sort=False))
    across = min(len(panels), 2 if len(panels) <= 6 else 4)
    down = -(-len(panels) // across)
    zoom = max(context.report.font_size / 9, 1)
    size = (5.5 if across == 1 else 8.6) * zoom, (1.9 * down + 0.8) * zoom
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(down, across, squeeze=False)
    for axes, (number, panel) in zip(grid.flat, panels, strict=False):
        cells = panel.to_dict("records")
        row = [for_figure(join((names.value(a, cell[a]) for a in rows), ", ")) for cell in cells]
        column = [for_figure(names.value(source.columns, cell[source.columns])) for cell in cells]
        z = pd.DataFrame({"row": row, "column": column, "z": panel["z"].to_numpy()})
        z = z.pivot_table("z", "row", "column", sort=False)
        image = axes.imshow(z, cmap="RdBu_r", vmin=-5, vmax=5, aspect="auto")
        for (i, j), value in np.ndenumerate(z.to_numpy()):
            if not np.isnan(value):
                look = {"size": "x-small", "color": "white" if abs(value) > 3.2 else "black"}
                axes.text(j, i, fixed(value, 1), ha="center", va="center", **look)
        axes.set_xticks(range(z.shape[1]), z.columns, size="small")
        axes.set_yticks(range(z.shape[0]), z.index, size="small")
        axes.set(title=f"Table {number}", xlabel=for_figure(names.title(source.columns)))
        axes.set_ylabel(for_figure(join(map(names.title, rows), ", ")))
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    figure.colorbar(image, ax=grid, label="z", extend="both", shrink=0.6, aspect=30, pad=0.02)
    remarks = ["Positive (red): ours is higher. Negative (blue): lower.", *notes(both, context)]
    caption = Caption("comparison", f"z of each cell against {source.citation}")
    return captioned(figure, caption, remarks, context.report)
