"""Laying the cells of a member of a family out in rows and columns."""

from typing import Any

import pandas as pd

from simstudy.report.context import Context
from simstudy.report.entries import (
    BOLD,
    DIGITS,
    by_measure,
    digits_of,
    entry,
    error_notes,
    mark_notes,
)
from simstudy.report.families import Member
from simstudy.report.frames import CEILING, ERROR, FLOOR, NULL, TIE, VALUE, measure_notes, notes
from simstudy.report.names import written
from simstudy.report.table import Column, Entry, Row, Table
from simstudy.report.text import Text, join
from simstudy.study.report_section import TableSpec

Key = tuple[int, ...]  # positions along some axes, so that rows and columns keep the grid's order
Cell = dict[Any, Any]
_ROW, _COLUMN = ".row", ".column"


class Grid:
    """The cells of one table, by row and column."""

    def __init__(self, frame: pd.DataFrame, spec: TableSpec, context: Context) -> None:
        self.spec, self.context = spec, context.showing(spec)
        self.frame = frame = frame.copy()
        frame[_ROW] = self._keys(spec.rows)
        by_null = [(int(not null),) for null in frame[NULL]]
        frame[_COLUMN] = self._keys(spec.columns) if spec.columns else by_null
        frame[DIGITS], frame[BOLD] = 0, False
        for one, cells in by_measure(frame, spec):
            frame.loc[cells.index, DIGITS] = digits_of(cells, one)
            frame.loc[cells.index, BOLD] = _bold(frame.loc[cells.index], one)
        self._cells = {(cell[_ROW], cell[_COLUMN]): cell for cell in frame.to_dict("records")}
        self.rows: list[Key] = sorted(set(frame[_ROW]))
        self.columns: list[Key] = sorted(set(frame[_COLUMN]))
        if not spec.columns and context.report.null_when:
            self.columns = [(0,), (1,)]

    def _keys(self, axes: list[str]) -> list[Key]:
        indexes = self.context.cube.indexes
        places = (indexes[axis].get_indexer(self.frame[axis]).tolist() for axis in axes)
        return list(zip(*places, strict=True))

    def _at(self, key: Key, axes: list[str]) -> dict[str, Any]:
        return {a: self.context.cube[a].values[i] for a, i in zip(axes, key, strict=True)}

    def line(self, row: Key) -> list[Cell | None]:
        return [self._cells.get((row, column)) for column in self.columns]

    def stubs(self) -> list[Text]:
        return [self.context.names.title(axis) for axis in self.spec.rows]

    def labels(self, row: Key) -> tuple[Text, ...]:
        at = self._at(row, self.spec.rows)
        return tuple(self.context.names.value(axis, value) for axis, value in at.items())

    def column(self, key: Key) -> Column:
        """Words stand alone. Numbers follow their axis's title, or in the last row are under it."""
        names = self.context.names
        if not self.spec.columns:
            head = self._sole_head(key) or (
                "Value" if self.spec.by_measure else names.title(self.spec.variable)
            )
            return Column((head,), head)
        at = self._at(key, self.spec.columns)
        heads = [
            names.value(axis, value) if isinstance(value, str) else names.setting({axis: value})
            for axis, value in at.items()
        ]
        flat, last = join(heads, ", "), self.spec.columns[-1]
        if not isinstance(at[last], str) or names.is_titled(last):
            heads[-1:] = [names.title(last), names.value(last, at[last])]
        return Column(tuple(heads), flat)

    def _sole_head(self, key: Key) -> str | None:
        if not self.context.report.null_when:
            return None
        is_rate = self.spec.quantity.guide == "level" and not self.spec.by_measure
        return (("Size", "Power") if is_rate else ("Null", "Alternative"))[key[0]]

    def exact(self, quantities: dict[str, str]) -> list[list[Any]]:
        """For the CSV: a line for each row and each of these columns of the frame, by name."""
        label = self.context.names.label

        def head(key: Key) -> str:
            if not self.spec.columns:
                return self._sole_head(key) or (
                    "value" if self.spec.by_measure else self.spec.variable
                )
            return ", ".join(
                label(axis, value) if isinstance(value, str) else f"{axis} = {label(axis, value)}"
                for axis, value in self._at(key, self.spec.columns).items()
            )

        lines: list[list[Any]] = [[*self.spec.rows, "quantity", *map(head, self.columns)]]
        for row in self.rows:
            labels = [label(axis, value) for axis, value in self._at(row, self.spec.rows).items()]
            for name, column in quantities.items():
                lines.append([*labels, name, *(c[column] if c else "" for c in self.line(row))])
        return lines


def lay_out(member: Member, spec: TableSpec, context: Context) -> Table:
    grid = Grid(member.frame, spec, context)
    frame = grid.frame
    rows = [
        Row(grid.labels(row), [entry(cell, spec) if cell else Entry() for cell in grid.line(row)])
        for row in grid.rows
    ]
    value, error = ("value", "mcse") if spec.by_measure else (spec.variable, spec.quantity.error)
    quantities = {value: VALUE, error: ERROR}
    quantities |= {"replications": "replications", "failures": "failures"}
    if frame[FLOOR].notna().any():
        quantities |= {"floor": FLOOR, "ceiling": CEILING}
    if frame[TIE].any():
        quantities["tied_cutoff"] = TIE
    remarks: list[Text] = [*notes(frame, context), *error_notes(frame, spec)]
    remarks += measure_notes(spec.variables, context)
    remarks += [*_bold_notes(frame, spec, context), *mark_notes(frame)]
    columns = [grid.column(key) for key in grid.columns]
    return Table(member.caption, grid.stubs(), columns, rows, remarks, grid.exact(quantities))


def _bold(frame: pd.DataFrame, spec: TableSpec) -> Any:
    """The paper's rule: under the null the rate closest to the level, otherwise the largest.

    A measure of estimates has a best of its own. Both go by the digits shown, so entries that look
    alike are bold alike.
    """
    best = spec.quantity.best
    if spec.bold == "none" or best is None or (best == "rate" and "level" not in frame):
        return False
    rate = pd.Series(map(round, frame[VALUE].tolist(), frame[DIGITS].tolist()), frame.index)
    if best == "rate":
        loss = (rate - frame["level"]).abs().where(frame[NULL], -rate).round(12)
    elif best == "guide":
        ideal = 1 - frame["level"] if spec.quantity.guide == "confidence" else spec.quantity.guide
        loss = (rate - ideal).abs().round(12)
    else:
        loss = rate if best == "least" else -rate
    controls = [written(value) for value in spec.controls]
    loss = loss.mask(frame[spec.used].map(written).isin(controls).any(axis=1))
    within = frame[_ROW if spec.bold == "row" else _COLUMN]
    return loss == loss.groupby([within, frame[NULL] & (best == "rate")]).transform("min")


def _bold_notes(frame: pd.DataFrame, spec: TableSpec, context: Context) -> list[Text]:
    if not frame[BOLD].any():
        return []
    rules = {True: "closest to the level", False: "the largest"}
    present = [rule for is_null, rule in rules.items() if (frame[NULL] == is_null).any()]
    rule = " (under the null) or ".join(present)
    if spec.by_measure or spec.quantity.best != "rate":
        rule = "the best value"
    found: list[Text] = [f"Bold: {rule} in each {spec.bold}."]
    controls = [
        context.names.value(axis, control)
        for control in spec.controls
        for axis in spec.used
        if (frame[axis] == control).any()
    ]
    if controls:
        found.append(join(["Shown as a control and never bold: ", join(controls, ", "), "."]))
    return found
