"""A run against the published tables, cell by cell."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.analysis.cells import cells
from simstudy.report.figures import Drawing, framed
from simstudy.report.frames import notes, text
from simstudy.report.tables import Table, plain_table

_LEVEL = 0.05


@dataclass(frozen=True)
class Source:
    citation: str
    replications: int
    rows: list[str]  # of the heat map's panels, one for each table
    columns: str
    group: str | None = None  # the axis whose values are summarised apart
    stands_for: dict[str, str] = field(default_factory=dict)  # a control, and the row it meets


_PAPER = "Maitra and Politis (2024)"
SOURCES = {
    "maitra_politis_1_6": Source(_PAPER, 10_000, ["n"], "a"),
    "maitra_politis_7_12": Source(
        _PAPER, 10_000, ["selector"], "n", "selector", {"random_candidate": "balc"}
    ),
    "zhong_samaranayake": Source("Zhong and Samaranayake", 1000, ["r1"], "r2"),
}


def compare(cube: xr.Dataset, name: str) -> pd.DataFrame:
    """``z`` is ours less published, over the standard error of that difference.

    The error uses the pooled rate, kept within [0.001, 0.999].
    """
    source = SOURCES[name]
    theirs = pd.read_csv(
        Path(__file__).with_name("published") / f"{name}.csv", dtype={"table": str}
    )
    theirs = theirs.rename(columns={"rejection_rate": "published"})
    keys = [column for column in theirs if column not in ("table", "published")]
    for control, row in source.stands_for.items():
        copy = theirs[theirs[source.group] == row].assign(**{str(source.group): control})
        theirs = pd.concat([theirs, copy])
    ours = cells(cube, "rejection_rate").rename(columns={"rejection_rate": "ours"})
    if not set(keys) <= set(ours):
        return ours[:0]
    ours = ours[(ours["level"] == _LEVEL) & ours["ours"].notna()]
    ours[keys], theirs[keys] = ours[keys].map(text), theirs[keys].map(text)
    both = ours.astype(dict.fromkeys(keys, str)).merge(theirs, on=keys)
    mine, other = both["replications"] - both["failures"], source.replications
    pooled = ((both["ours"] * mine + both["published"] * other) / (mine + other)).clip(0.001, 0.999)
    error = np.sqrt(pooled * (1 - pooled) * (1 / mine + 1 / other))
    return both.assign(z=(both["ours"] - both["published"]) / error)


def _extra_axes(both: pd.DataFrame, cube: xr.Dataset, source: Source) -> list[str]:
    """The axes that a user added, along which one published cell meets several of ours."""
    sizes = both.groupby(["table", *source.rows, source.columns])[cube.attrs["axes"]].nunique()
    return [axis for axis in cube.attrs["axes"] if sizes[axis].max() > 1]


def tables(both: pd.DataFrame, cube: xr.Dataset, source: Source) -> tuple[Table, Table]:
    """The summary, and every cell."""
    groups = [*_extra_axes(both, cube, source), *filter(None, [source.group])] or ["tables"]
    summary = (
        both.assign(tables="all")
        .groupby(groups, sort=False)["z"]
        .agg(
            **{
                "cells": "size",
                "rms z": lambda z: np.sqrt((z**2).mean()),
                "mean z": "mean",
                "largest |z|": lambda z: z.abs().max(),
                "beyond 3": lambda z: int((z.abs() > 3).sum()),
            }
        )
        .reset_index()
    )
    remarks = [
        "z is ours less published, over the standard error of that difference. Two runs of one "
        "procedure give a root mean square (rms) z near 1.",
        *(
            f"{ours} is set against the published {row} row."
            for ours, row in source.stands_for.items()
        ),
        *notes(both, source.replications),
    ]
    axes = ["table", *cube.attrs["axes"]]
    title = f"Comparison with {source.citation}"
    return (
        plain_table("comparison", title, summary, len(groups), remarks),
        plain_table(
            "comparison_cells",
            f"{title}, cell by cell",
            both[[*axes, "ours", "mcse", "published", "z"]],
            len(axes),
            remarks,
        ),
    )


def heat_map(both: pd.DataFrame, cube: xr.Dataset, source: Source) -> Drawing:
    rows = [*source.rows, *_extra_axes(both, cube, source)]
    panels = list(both.groupby("table", sort=False))
    across = min(len(panels), 2 if len(panels) <= 6 else 4)
    down = -(-len(panels) // across)
    title = f"z of each cell against {source.citation}"
    remarks = ["Red: ours is higher. Blue: lower.", *notes(both, source.replications)]
    figure = framed(title, remarks, 6.5 if across == 1 else 10.5, 2.2 * down + 0.9)
    grid = figure.subplots(down, across, squeeze=False)
    for axes, (number, panel) in zip(grid.flat, panels, strict=False):
        panel = panel.assign(row=panel[rows].map(text).agg(", ".join, axis=1))
        z = panel.pivot_table("z", "row", source.columns, sort=False)
        image = axes.imshow(z, cmap="RdBu_r", vmin=-5, vmax=5, aspect="auto")
        for (i, j), value in np.ndenumerate(z.to_numpy()):
            if not np.isnan(value):
                colour = "white" if abs(value) > 3.2 else "black"
                axes.text(j, i, f"{value:z.1f}", ha="center", va="center", size=7.5, color=colour)
        axes.set_xticks(range(z.shape[1]), z.columns)
        axes.set_yticks(range(z.shape[0]), z.index)
        axes.set(title=f"Table {number}", xlabel=source.columns, ylabel=", ".join(rows))
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    figure.colorbar(image, ax=grid, label="z", extend="both", shrink=0.6, aspect=30)
    return Drawing("comparison", title, figure)
