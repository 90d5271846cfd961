"""Laying results out as tables, whatever the format they are written in."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from simstudy.analysis.cells import ERRORS
from simstudy.report.frames import Part, notes, shown, text, under_null
from simstudy.study.report_section import Report, TableSpec

_DIGITS = 4


@dataclass(frozen=True)
class Entry:
    value: str = ""
    error: str = ""
    bold: bool = False


@dataclass(frozen=True)
class Table:
    stem: str
    title: str
    header: list[str]
    stubs: int  # how many of the first columns are labels
    rows: list[list[Entry]]
    notes: list[str] = field(default_factory=list)
    exact: list[list[Any]] = field(default_factory=list)  # the CSV: a header, then full precision


def plain_table(
    stem: str, title: str, frame: pd.DataFrame, stubs: int, remarks: list[str]
) -> Table:
    """A frame as it is, with floats to the usual number of digits."""
    header = list(map(str, frame.columns))
    values = [[*map(text, row[:stubs]), *row[stubs:]] for row in frame.itertuples(index=False)]
    digits = [2 if "z" in name.replace("|", " ").split() else _DIGITS for name in header]
    rows = [
        [
            Entry(f"{v:.{d}f}" if isinstance(v, float) else str(v))
            for v, d in zip(row, digits, strict=True)
        ]
        for row in values
    ]
    return Table(stem, title, header, stubs, rows, remarks, [header, *values])


def lay_out(
    part: Part, spec: TableSpec, cube: xr.Dataset, report: Report, full_scale: int | None
) -> Table:
    frame = part.frame.assign(is_null=under_null(part.frame, cube, report))
    frame["row"] = _keys(frame, spec.rows, cube)
    if spec.columns:
        frame["column"] = _keys(frame, spec.columns, cube)
        heads = {
            key: _heading(key, spec.columns, cube, report) for key in sorted(set(frame["column"]))
        }
    else:
        frame["column"] = [(int(not null),) for null in frame["is_null"]]
        heads = {(0,): "Size", (1,): "Power"} if report.null_when else {(1,): spec.value}
    frame["bold"] = _bold(frame, spec)
    found = {(cell["row"], cell["column"]): cell for cell in frame.to_dict("records")}
    quantities = [spec.value, ERRORS[spec.value], "replications", "failures"]
    rows, exact = [], [[*spec.rows, "quantity", *heads.values()]]
    for key in sorted(set(frame["row"])):
        labels = [shown(cube[a].values[i], report) for a, i in zip(spec.rows, key, strict=True)]
        line = [found.get((key, column)) for column in heads]
        rows.append([*map(Entry, labels), *(_entry(cell, spec.value) for cell in line)])
        exact += [[*labels, q, *(cell[q] if cell else "" for cell in line)] for q in quantities]
    remarks = ["Monte Carlo standard errors in parentheses.", *notes(frame, full_scale)]
    remarks += _legend(frame, spec)
    header = [*spec.rows, *heads.values()]
    return Table(part.stem, part.title, header, len(spec.rows), rows, remarks, exact)


def _keys(frame: pd.DataFrame, axes: list[str], cube: xr.Dataset) -> list[tuple[int, ...]]:
    """Each cell's position along these axes, so that rows and columns keep the grid's order."""
    return list(zip(*(cube.indexes[a].get_indexer(frame[a]).tolist() for a in axes), strict=True))


def _heading(key: tuple[int, ...], axes: list[str], cube: xr.Dataset, report: Report) -> str:
    values = {axis: cube[axis].values[i] for axis, i in zip(axes, key, strict=True)}
    return ", ".join(
        shown(value, report) if isinstance(value, str) else f"{axis} = {shown(value, report)}"
        for axis, value in values.items()
    )


def _bold(frame: pd.DataFrame, spec: TableSpec) -> Any:
    """The paper's rule: under the null the rate closest to the level, otherwise the largest."""
    if spec.bold == "none" or "level" not in frame:
        return False
    rate = frame[spec.value].round(_DIGITS)
    loss = (rate - frame["level"]).abs().where(frame["is_null"], -rate).round(9)
    controls = [text(value) for value in spec.controls]
    loss = loss.mask(frame[spec.used].map(text).isin(controls).any(axis=1))
    return loss == loss.groupby([frame[spec.bold], frame["is_null"]]).transform("min")


def _entry(cell: dict[Any, Any] | None, variable: str) -> Entry:
    if cell is None:
        return Entry()
    marks = "†" * (cell["replications"] < cell["planned"]) + "‡" * (cell["failures"] > 0)
    if pd.isna(cell[variable]):
        return Entry(f"n/a{marks}")
    value, error = cell[variable], cell[ERRORS[variable]]
    return Entry(f"{value:.{_DIGITS}f}", f"({error:.{_DIGITS}f}){marks}", cell["bold"])


def _legend(frame: pd.DataFrame, spec: TableSpec) -> list[str]:
    found = []
    if frame["bold"].any():
        rules = {True: "closest to the level", False: "the largest"}
        present = [rule for is_null, rule in rules.items() if (frame["is_null"] == is_null).any()]
        found.append(f"Bold: {' (under the null) or '.join(present)} in each {spec.bold}.")
        if controls := [c for c in spec.controls if (frame[spec.used] == c).any(axis=None)]:
            found.append(f"Shown as a control and never bold: {', '.join(map(text, controls))}.")
    if (frame["replications"] < frame["planned"]).any():
        found.append("† Fewer replications than planned.")
    if frame["failures"].any():
        most = frame["failures"].max()
        found.append(f"‡ Failed replications (up to {most:,} in a cell) are left out of the rate.")
    return found
