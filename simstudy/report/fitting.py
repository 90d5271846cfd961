"""Fitting a table into the text width of LaTeX's article class, from estimates of its widths."""

import dataclasses
import math
from typing import NamedTuple

from simstudy.report.table import Entry, Row, Table
from simstudy.report.text import Text, visible

_TEXT_WIDTH = 335.0  # points; the class has 345, and the rest allows for the estimates
_LABELS_WIDTH = 18.0  # ems that the labels may take together


class Size(NamedTuple):
    command: str
    em: float  # points
    padding: float  # points, to each side of a column


_SIZES = [
    Size("small", 9.25, 6),
    Size("small", 9.25, 4),
    Size("footnotesize", 8.5, 3),
    Size("scriptsize", 8.0, 2),
]


def ems(text: Text) -> float:
    """The width in Computer Modern, erring on the wide side."""

    def one(character: str) -> float:
        if character in ".,:;'[]|il":
            return 0.28
        if character in " ()-fjrt":
            return 0.39
        if character in "mwMW%@":
            return 0.95
        return 0.53 if character.islower() else 0.5 if character.isdigit() else 0.78

    return sum(map(one, visible(text)))


def head_width(span: int) -> float:
    """In ems. A wider head over this many columns is broken into lines."""
    return 6.0 + 3 * span


def label_widths(table: Table) -> list[float]:
    """In ems. A label that is wider than its column is broken into lines."""
    widths = [
        max(ems(stub), *(ems(row.labels[i]) for row in table.rows))
        for i, stub in enumerate(table.stubs)
    ]
    most = max(widths)
    while sum(min(width, most) for width in widths) > _LABELS_WIDTH and most > 3:
        most -= 0.5
    return [min(width, most) for width in widths]


def fitted(table: Table) -> tuple[Size, list[Table]]:
    """The largest size that fits; failing all, the columns in blocks, one below another."""
    if size := _largest([table], _SIZES):
        return size, [table]
    count = len(table.columns)
    for each in _block_sizes(table):
        blocks = [_block(table, slice(start, start + each)) for start in range(0, count, each)]
        if size := _largest(blocks, _SIZES[:-1]):
            return size, blocks
    return _SIZES[-1], blocks


def _largest(blocks: list[Table], sizes: list[Size]) -> Size | None:
    return next((s for s in sizes if all(points(b, s) <= _TEXT_WIDTH for b in blocks)), None)


def _block_sizes(table: Table) -> list[int]:
    """Even splits from the fewest blocks up; first those that keep the top heads whole."""
    count, group = len(table.columns), table.header()[0][0].span
    sizes = sorted({math.ceil(count / blocks) for blocks in range(1, count + 1)}, reverse=True)
    return sorted(sizes, key=lambda size: size % group > 0 or size == 1)


def _block(table: Table, columns: slice) -> Table:
    rows = [Row(row.labels, row.entries[columns]) for row in table.rows]
    return dataclasses.replace(table, columns=table.columns[columns], rows=rows)


def points(table: Table, size: Size) -> float:
    """The width of the whole table."""
    gap = 2 * size.padding / size.em
    widths = [max(_entry(row.entries[i]) for row in table.rows) for i in range(len(table.columns))]
    for heads in reversed(table.header()):
        start = 0
        for head in heads:  # a head that is wider than its columns widens the last of them
            stop = start + head.span
            room = sum(widths[start:stop]) + gap * (head.span - 1)
            widths[stop - 1] += max(min(ems(head.text), head_width(head.span)) - room, 0)
            start = stop
    widths += label_widths(table)
    return (sum(widths) + gap * len(widths)) * size.em


def _entry(entry: Entry) -> float:
    return max(
        [ems(entry.value) * (1.15 if entry.bold else 1), *(ems(e[:-1]) for e in entry.below)]
    )
