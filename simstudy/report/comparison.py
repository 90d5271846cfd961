"""Comparing a run with published tables, cell by cell: tables, and a heat map of z."""

import dataclasses

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from simstudy.analysis.cells import cells
from simstudy.report.context import Context
from simstudy.report.exhibits import VALUE, Caption, Member
from simstudy.report.figures import Drawing, captioned
from simstudy.report.heat_map import DIVERGING, write_numbers
from simstudy.report.names import written
from simstudy.report.notes import notes
from simstudy.report.sources import Source
from simstudy.report.tables import (
    Column,
    Entry,
    Grid,
    Row,
    Table,
    entry,
    error_notes,
    fixed,
    mark_notes,
    number,
    plain_table,
)
from simstudy.report.text import Text, for_figure, join
from simstudy.study.report_section import TableSpec

_PUBLISHED = ".published"
_MOST_PAIRS = 4  # with more columns than this, a published value goes below ours


def _with_published(ours: pd.DataFrame, theirs: pd.DataFrame, level: float) -> pd.DataFrame:
    """``table`` and ``published`` for each of our cells; NaN where there is none."""
    keys = [column for column in theirs if column not in ("table", "published")]
    if not set(keys) <= set(ours) or ours.empty:
        return pd.DataFrame(np.nan, ours.index, ["table", "published"])
    theirs = theirs.assign(**{key: theirs[key].map(written) for key in keys})
    found = ours[keys].map(written).merge(theirs, "left", on=keys).set_index(ours.index)
    return found[["table", "published"]].where(ours["level"] == level, axis=0)


def compare(cube: xr.Dataset, source: Source) -> pd.DataFrame:
    """The cells that have a published rate, with the columns ``ours``, ``published`` and ``z``.

    ``z`` is ours less published, over the standard error of that difference. The error uses the
    pooled rate, kept within [0.001, 0.999].
    """
    theirs = source.read()
    for control, row in source.stands_for.items():
        copy = theirs[theirs[source.group] == row].assign(**{str(source.group): control})
        theirs = pd.concat([theirs, copy])
    ours = cells(cube, "rejection_rate").rename(columns={"rejection_rate": "ours"})
    both = ours.assign(**_with_published(ours, theirs, source.level))
    both = both.dropna(subset=["ours", "published"])
    mine, other = both["replications"] - both["failures"], source.replications
    pooled = ((both["ours"] * mine + both["published"] * other) / (mine + other)).clip(0.001, 0.999)
    error = np.sqrt(pooled * (1 - pooled) * (1 / mine + 1 / other))
    return both.assign(z=(both["ours"] - both["published"]) / error)


def extra_axes(both: pd.DataFrame, context: Context, source: Source) -> list[str]:
    """The axes that a user added, along which several of our cells share a published one."""
    sizes = both.groupby(["table", *source.rows, source.columns])[context.axes].nunique()
    return [axis for axis in context.axes if sizes[axis].max() > 1]


def tables(both: pd.DataFrame, context: Context, source: Source) -> tuple[Table, Table]:
    """A table that summarises the z of `compare`, and one that lists every cell."""
    names = context.names
    groups = [*extra_axes(both, context, source), *filter(None, [source.group])] or ["tables"]
    statistics = {
        "cells": "size",
        "rms z": lambda z: np.sqrt((z**2).mean()),
        "mean z": "mean",
        "largest |z|": lambda z: z.abs().max(),
        "beyond 3": lambda z: int((z.abs() > 3).sum()),
    }
    z_by_group = both.assign(tables="all").groupby(groups, sort=False)["z"]
    summary = z_by_group.agg(**statistics).reset_index()
    remarks: list[Text] = [
        "z is ours less published, over the standard error of that difference. Two runs of one "
        "procedure give a root mean square (rms) z near 1."
    ]
    for pair in source.stands_for.items():
        if pair[0] in set(both[source.group]):
            ours, row = (names.value(str(source.group), each) for each in pair)
            remarks.append(join([ours, "is set against the published", row, "row."], " "))
    remarks += notes(both, context)
    title = f"Comparison with {source.citation}"
    of_summary = {"cells": 0, "rms z": 2, "mean z": 2, "largest |z|": 2, "beyond 3": 0}
    of_cells = dict.fromkeys(["ours", "mcse", "published"], source.digits) | {"z": 2}
    every_cell = Caption("comparison_cells", f"{title}, cell by cell")
    return (
        plain_table(Caption("comparison", title), summary, groups, of_summary, remarks, names),
        plain_table(every_cell, both, ["table", *context.axes], of_cells, remarks, names),
    )


def beside_published(
    member: Member, spec: TableSpec, context: Context, source: Source
) -> Table | None:
    """One of the report's tables again, with the published value beside each of ours."""
    if spec.value != "rejection_rate":
        return None
    found = _with_published(member.frame, source.read(), source.level).dropna()
    if found.empty:
        return None
    errors = "none" if spec.errors == "none" else "summary"
    spec = spec.model_copy(update={"bold": "none", "errors": errors})
    frame = member.frame.loc[found.index].assign(**{_PUBLISHED: found["published"]})
    grid = Grid(frame, spec, context)
    stubs, columns = grid.stubs(), [grid.column(key) for key in grid.columns]
    side_by_side, rows = len(columns) <= _MOST_PAIRS, []
    for row in grid.rows:
        line, labels = grid.line(row), grid.labels(row)
        ours = [entry(cell, spec) if cell else Entry() for cell in line]
        theirs = [Entry(number(c[_PUBLISHED], source.digits, spec) if c else "") for c in line]
        if side_by_side:
            rows.append(Row(labels, [e for pair in zip(ours, theirs, strict=True) for e in pair]))
        else:
            rows += [Row((*labels, "ours"), ours), Row((*labels, "published"), theirs)]
    if side_by_side:
        columns = [
            Column((*column.heads, whose), join([column.flat, whose], ", "))
            for column in columns
            for whose in ("ours", "published")
        ]
    else:
        stubs.append("")

    numbers = list(found["table"].unique())
    where = f"Table{'s' if len(numbers) > 1 else ''} {', '.join(numbers)} of {source.citation}"
    caption = dataclasses.replace(
        member.caption,
        stem=f"comparison_{member.caption.stem}",
        title=join([member.caption.title, f"beside {where}"], ", "),
        number=None,
    )
    remarks: list[Text] = ["Ours:", *notes(frame, context), *error_notes(grid.frame, spec)]
    remarks += [*mark_notes(frame), f"Published: {source.replications:,} replications a cell."]
    exact = grid.exact({"ours": VALUE, "published": _PUBLISHED})
    return Table(caption, stubs, columns, rows, remarks, exact)


def heat_map(both: pd.DataFrame, context: Context, source: Source) -> Drawing:
    """Draw the z of each cell. It is also written there, so its sign shows in greyscale."""
    names, rows = context.names, [*source.rows, *extra_axes(both, context, source)]
    panels = list(both.groupby("table", sort=False))
    across = min(len(panels), 2 if len(panels) <= 6 else 4)
    down = -(-len(panels) // across)
    zoom = max(context.report.font_size / 9, 1)
    size = (5.5 if across == 1 else 8.6) * zoom, (1.9 * down + 0.8) * zoom
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(down, across, squeeze=False)
    for axes, (table, panel) in zip(grid.flat, panels, strict=False):
        cells = panel.to_dict("records")
        row = [for_figure(join((names.value(a, cell[a]) for a in rows), ", ")) for cell in cells]
        column = [for_figure(names.value(source.columns, cell[source.columns])) for cell in cells]
        z = pd.DataFrame({"row": row, "column": column, "z": panel["z"].to_numpy()})
        z = z.pivot_table("z", "row", "column", sort=False)
        image = axes.imshow(z, cmap=DIVERGING, vmin=-5, vmax=5, aspect="auto")
        write_numbers(axes, image, z.map(lambda value: "" if np.isnan(value) else fixed(value, 1)))
        axes.set_xticks(range(z.shape[1]), z.columns, size="small")
        axes.set_yticks(range(z.shape[0]), z.index, size="small")
        axes.set(title=f"Table {table}", xlabel=for_figure(names.title(source.columns)))
        axes.set_ylabel(for_figure(join(map(names.title, rows), ", ")))
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    figure.colorbar(image, ax=grid, label="z", extend="both", shrink=0.6, aspect=30, pad=0.02)
    remarks = ["Positive (red): ours is higher. Negative (blue): lower.", *notes(both, context)]
    caption = Caption("comparison", f"z of each cell against {source.citation}")
    return captioned(figure, caption, remarks, context.report)
