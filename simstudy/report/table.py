"""A table, whatever the format it is written in."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from simstudy.report.families import Caption
from simstudy.report.names import Names, signed, written
from simstudy.report.text import Text


@dataclass(frozen=True)
class Entry:
    value: Text = ""
    below: tuple[str, ...] = ()  # the standard error, then any bounds
    marks: str = ""
    bold: bool = False


@dataclass(frozen=True)
class Column:
    heads: tuple[Text, ...]  # from the top down; neighbours that begin alike share those heads
    flat: Text  # the same in one line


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
    stubs: list[Text]  # the heads of the labels
    columns: list[Column]
    rows: list[Row]
    notes: list[Text]
    exact: list[list[Any]]  # the CSV: a header, then full precision

    def header(self) -> list[list[Head]]:
        """The rows of heads over the entries."""
        found = []
        for depth in range(1, len(self.columns[0].heads)):
            groups = itertools.groupby(column.heads[:depth] for column in self.columns)
            found.append([Head(heads[-1], len(list(group))) for heads, group in groups])
        return [*found, [Head(column.heads[-1], 1) for column in self.columns]]

    def repeated(self) -> list[int]:
        """For each row, how many of its first labels are those of the row above."""
        counts = [0]
        for above, row in itertools.pairwise(self.rows):
            same = [a == b for a, b in zip(above.labels[:-1], row.labels[:-1], strict=True)]
            counts.append([*same, False].index(False))
        return counts


def fixed(value: float, digits: int) -> str:
    """With a true minus sign, and none before a zero."""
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
