"""Tables, independent of their output format: the layout of rows and columns, digits and notes."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.analysis.cells import cells, wilson
from simstudy.core.measures import ESTIMAND
from simstudy.report.context import Context
from simstudy.report.exhibits import (
    CEILING,
    ERROR,
    FAILED,
    FLOOR,
    NULL,
    TIE,
    VALUE,
    Caption,
    Member,
    ideal_at,
    is_bounded,
    usable,
)
from simstudy.report.names import Names, signed, written
from simstudy.report.notes import entry_notes, most_failed, notes
from simstudy.report.text import Text, join
from simstudy.study.report_section import MEASURE, TableSpec

Key = tuple[int, ...]  # positions along some axes, so that rows and columns keep the grid's order
Cell = dict[Any, Any]
_ROW, _COLUMN = ".row", ".column"
DIGITS, BOLD = ".digits", ".bold"  # the decimals of the value itself, not of a percentage
_RATE = 0.05  # the rate whose error decides the digits of all rates
_COUNTED = {
    "failure_counts": (
        Caption("failures", "Failed replications"),
        "A failed replication is never drawn again. It is left out of its cell's results.",
    ),
    "warning_counts": (
        Caption("warnings", "Replications that warned"),
        "A warning does not make a replication fail.",
    ),
}


@dataclass(frozen=True)
class Entry:
    value: Text = ""
    below: tuple[str, ...] = ()  # the standard error, then any bounds
    marks: str = ""
    bold: bool = False


@dataclass(frozen=True)
class Column:
    heads: tuple[Text, ...]  # from the top down; adjacent columns share equal upper heads
    flat: Text  # all the heads in one line


class Head(NamedTuple):
    text: Text
    span: int


@dataclass(frozen=True)
class Row:
    labels: tuple[Text, ...]
    entries: list[Entry]


@dataclass(frozen=True)
class Table:
    caption: Caption
    stubs: list[Text]  # the headings of the row labels
    columns: list[Column]
    rows: list[Row]
    notes: list[Text]
    exact: list[list[Any]]  # the rows of the CSV file, at full precision

    def header(self) -> list[list[Head]]:
        """The rows of column headings, from the top down."""
        found = []
        for depth in range(1, len(self.columns[0].heads)):
            groups = itertools.groupby(column.heads[:depth] for column in self.columns)
            found.append([Head(heads[-1], len(list(group))) for heads, group in groups])
        return [*found, [Head(column.heads[-1], 1) for column in self.columns]]

    def repeated(self) -> list[int]:
        """For each row, how many leading labels repeat those of the row above."""
        counts = [0]
        for above, row in itertools.pairwise(self.rows):
            same = [a == b for a, b in zip(above.labels[:-1], row.labels[:-1], strict=True)]
            counts.append([*same, False].index(False))
        return counts


def fixed(value: float, digits: int) -> str:
    """Format a number with a typographic minus sign, which is dropped if it rounds to zero."""
    return signed(f"{value:z.{digits}f}")


def plain_table(
    caption: Caption,
    frame: pd.DataFrame,
    axes: Sequence[str],
    digits: dict[str, int],
    notes: Sequence[Text],
    names: Names,
) -> Table:
    """The ``axes`` of a frame as labels, and the columns in ``digits`` with that many decimals."""
    rows, exact = [], [[*axes, *digits]]
    for cell in frame.to_dict("records"):
        labels = tuple(names.value(axis, cell[axis]) for axis in axes)
        rows.append(Row(labels, [Entry(fixed(cell[name], d)) for name, d in digits.items()]))
        exact.append([*(written(cell[axis]) for axis in axes), *(cell[name] for name in digits)])
    columns = [Column((name,), name) for name in digits]
    return Table(caption, [names.title(axis) for axis in axes], columns, rows, list(notes), exact)


class Grid:
    """The cells of one table, by row and column."""

    def __init__(self, frame: pd.DataFrame, spec: TableSpec, context: Context) -> None:
        self.spec, self.context = spec, context.showing(spec)
        self.frame = frame = frame.copy()
        frame[_ROW] = self._keys(spec.rows)
        by_null = [(int(not null),) for null in frame[NULL]]
        frame[_COLUMN] = self._keys(spec.columns) if spec.columns else by_null
        frame[DIGITS], frame[BOLD] = 0, False
        for one, part in by_measure(frame, spec):
            frame.loc[part.index, DIGITS] = digits_of(part, one)
            frame.loc[part.index, BOLD] = _bold(frame.loc[part.index], one)
        self._cells = {(cell[_ROW], cell[_COLUMN]): cell for cell in frame.to_dict("records")}
        self.rows: list[Key] = sorted(set(frame[_ROW]))
        self.columns: list[Key] = sorted(set(frame[_COLUMN]))
        if not spec.columns and context.report.null_when:
            self.columns = [(0,), (1,)]

    def _keys(self, axes: list[str]) -> list[Key]:
        indexes = self.context.cube.indexes
        positions = (indexes[axis].get_indexer(self.frame[axis]).tolist() for axis in axes)
        return list(zip(*positions, strict=True))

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
        """The headings of a column. A numeric value is shown with the title of its axis."""
        names = self.context.names
        if not self.spec.columns:
            head = self._null_heading(key) or (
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

    def _null_heading(self, key: Key) -> str | None:
        if not self.context.report.null_when:
            return None
        is_rate = self.spec.measure.ideal == "level" and not self.spec.by_measure
        return (("Size", "Power") if is_rate else ("Null", "Alternative"))[key[0]]

    def exact(self, quantities: dict[str, str]) -> list[list[Any]]:
        """The CSV rows. ``quantities`` maps each name to print to a column of the frame."""
        label = self.context.names.label

        def head(key: Key) -> str:
            if not self.spec.columns:
                return self._null_heading(key) or (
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
    """Make the table of one member of an entry of ``report.tables``."""
    grid = Grid(member.frame, spec, context)
    frame = grid.frame
    rows = [
        Row(grid.labels(row), [entry(cell, spec) if cell else Entry() for cell in grid.line(row)])
        for row in grid.rows
    ]
    value, error = ("value", "mcse") if spec.by_measure else (spec.variable, spec.measure.error)
    quantities = {value: VALUE, error: ERROR}
    quantities |= {"replications": "replications", "failures": "failures"}
    if frame[FLOOR].notna().any():
        quantities |= {"floor": FLOOR, "ceiling": CEILING}
    if frame[TIE].any():
        quantities["tied_cutoff"] = TIE
    remarks: list[Text] = [*notes(frame, context), *error_notes(frame, spec)]
    remarks += entry_notes(frame, spec, context)
    remarks += [*_bold_notes(frame, spec, context), *mark_notes(frame)]
    columns = [grid.column(key) for key in grid.columns]
    return Table(member.caption, grid.stubs(), columns, rows, remarks, grid.exact(quantities))


def _bold(frame: pd.DataFrame, spec: TableSpec) -> Any:
    """Which entries are best, judged on the printed digits so that equal entries are all bold.

    The best rejection rate is the one closest to the level under the null, and otherwise the
    largest. Other measures declare their own ``best``.
    """
    best, ideal = spec.measure.best, ideal_at(spec.measure, frame.get("level"))
    is_unknown = (best == "rate" and "level" not in frame) or (best == "ideal" and ideal is None)
    if spec.bold == "none" or best is None or is_unknown:
        return False
    rate = pd.Series(map(round, frame[VALUE].tolist(), frame[DIGITS].tolist()), frame.index)
    if best == "rate":
        loss = (rate - frame["level"]).abs().where(frame[NULL], -rate).round(12)
    elif best == "ideal":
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
    if spec.by_measure or spec.measure.best != "rate":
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


def by_measure(frame: pd.DataFrame, spec: TableSpec) -> list[tuple[TableSpec, pd.DataFrame]]:
    """Split the cells by measure, each with the spec of a table of that measure alone."""
    if not spec.by_measure:
        return [(spec, frame)]
    return [(spec.of(str(name)), cells) for name, cells in frame.groupby(MEASURE, sort=False)]


def digits_of(frame: pd.DataFrame, spec: TableSpec) -> Any:
    """The number of decimals: by default, up to the first digit of a typical standard error.

    For rates that is the error of a rate of 0.05, so that tables from equally many replications
    look alike. Other quantities differ in scale, and each row or measure takes its median error.
    """
    if spec.digits is not None:
        return spec.digits + 2 * spec.percent
    if spec.measure.scale == "real" and spec.measure.by_estimand:
        estimands = frame[ESTIMAND] if ESTIMAND in frame else np.zeros(len(frame))
        return pd.concat(
            pd.Series(_digits_of_measure(cells), cells.index)
            for _, cells in frame.groupby(estimands)
        )
    if spec.measure.scale == "real":
        errors = frame[ERROR].where(frame[ERROR] > 0)
        by_row = errors.groupby([frame[axis] for axis in spec.rows])
        return by_row.transform("median").map(_decimal_place)
    counts = usable(frame)
    count = counts[counts > 0].median() if counts.any() else 1
    return max(_decimal_place(math.sqrt(_RATE * (1 - _RATE) / count)), 2 * spec.percent)


def _digits_of_measure(cells: pd.DataFrame) -> int:
    """At most four significant digits, since a standard error can be almost zero."""
    sizes = cells[VALUE].abs()
    most = _decimal_place(sizes[(sizes > 0) & np.isfinite(sizes)].median() / 1000)
    errors = cells[ERROR][cells[ERROR] > 0]
    return min(_decimal_place(errors.median()), most) if len(errors) else most


def _decimal_place(error: float) -> int:
    """The decimal place of the first significant digit."""
    return min(max(-math.floor(math.log10(error)), 0), 12) if math.isfinite(error) else 2


def number(value: float, digits: int, spec: TableSpec) -> str:
    return fixed(100 * value, digits - 2) if spec.percent else fixed(value, digits)


def _rounded_up(value: float, digits: int) -> float:
    return math.ceil(round(value * 10**digits, 6)) / 10**digits


def entry(cell: Cell, spec: TableSpec) -> Entry:
    digits = cell[DIGITS]
    applies = {"†": cell["replications"] < cell["planned"], "‡": cell["failures"], "§": cell[TIE]}
    marks = "".join(mark for mark in applies if applies[mark])
    if cell[FAILED]:
        return Entry("failed", marks=marks)
    below = []
    if spec.errors == "each" and pd.notna(cell[VALUE]):
        below.append(f"({_error(cell[ERROR], digits, spec)})")
    if pd.notna(cell[FLOOR]):
        ends = -_rounded_up(-cell[FLOOR], digits), _rounded_up(cell[CEILING], digits)
        below.append(f"[{', '.join(number(end, digits, spec) for end in ends)}]")
    value = number(cell[VALUE], digits, spec) if pd.notna(cell[VALUE]) else "n/a"
    return Entry(value, tuple(below), marks, cell[BOLD])


def _error(error: float, digits: int, spec: TableSpec) -> str:
    if math.isnan(error):
        return "?"
    if error > 0 and round(error, digits) == 0:
        return f"<{number(10**-digits, digits, spec)}"
    return number(error, digits, spec)


def error_notes(frame: pd.DataFrame, spec: TableSpec) -> list[str]:
    found, known = [], frame[frame[VALUE].notna()]
    if spec.errors == "each":
        found.append("Monte Carlo standard errors in parentheses.")
    elif spec.errors == "summary" and known[ERROR].notna().any():
        worst = known.loc[known[ERROR].idxmax()]
        digits = max(worst[DIGITS], _decimal_place(worst[ERROR]) if worst[ERROR] else 0)
        most = number(_rounded_up(worst[ERROR], digits), digits, spec)
        found.append(f"Monte Carlo standard errors are at most {most}.")
    if known[ERROR].isna().any():
        found.append("Some values rest on too few replications to have a standard error.")
    rates = [cells for one, cells in by_measure(known, spec) if one.measure.scale == "proportion"]
    extreme = pd.concat([known[:0], *rates]).loc[lambda cells: cells[VALUE].isin([0, 1])]
    if spec.errors == "each" and len(extreme):
        reach = float(wilson(0, 0, usable(extreme).min())[1])
        digits = max(extreme[DIGITS].max(), _decimal_place(reach))
        distance = number(_rounded_up(reach, digits), digits, spec)
        ends, unit = ("0 or 100", " points") if spec.percent else ("0 or 1", "")
        found.append(f"A rate of {ends} has its 95% Wilson limit within {distance}{unit}.")
    return found


def mark_notes(frame: pd.DataFrame) -> list[str]:
    """Explain the marks and the brackets that these cells have."""
    found = []
    if (frame["replications"] < frame["planned"]).any():
        found.append("† Fewer replications than planned.")
    if frame["failures"].any():
        found.append(f"‡ Failed replications ({most_failed(frame)}) are left out.")
    if is_bounded(frame).any():
        found.append("In brackets: the least and the most that the failures allow.")
    if frame[TIE].any():
        found.append("§ The cut-off is a tie among the null p-values, which can understate power.")
    return found


def count_tables(context: Context, variable: str) -> list[Table]:
    """A table of the cells where this count is positive; no table if there are none."""
    cube, (caption, remark) = context.cube, _COUNTED[variable]
    if variable not in cube.data_vars or not cube[variable].any():
        return []
    axes = list(map(str, cube[variable].dims))
    count = caption.stem if caption.stem not in axes else variable
    frame = cells(cube, variable)
    frame = frame.assign(**{count: frame[variable]})[frame[variable] > 0]
    digits = {count: 0, "replications": 0}
    return [plain_table(caption, frame, axes, digits, [remark], context.names)]
