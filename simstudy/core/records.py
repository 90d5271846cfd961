"""What a method reports of each replication. This layout is part of the stored format."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core import failure
from simstudy.core.errors import InputError
from simstudy.core.units import Label, Tail

Records = NDArray[np.void]
Floats = NDArray[np.float64]
Keys = NDArray[np.uint64]

MOST_NUMBERS = 10_000  # that a method may return for one replication
MOST_NUMBERS_OF_A_CELL = 10**8  # over all its replications. They are summarised in memory
MOST_ELEMENTS_OF_A_CUBE = 500_000  # the cells of a study times the elements of its vectors

# How to read `pvalue`.
EXACT = 0
STOPPED = 1  # drawing stopped once the test could not reject: the share among the draws made
AT_MOST = 2  # beyond every tabled or simulated value: the true p-value is smaller
AT_LEAST = 3
POOLED = 4  # warp-speed: it follows from the `warp_statistic` of all replications of the cell
DECISION_ONLY = 5  # there is none, nor a statistic or a lag: the study asked for `decisions_only`
PVALUE_KINDS = {
    EXACT: "exact",
    STOPPED: "stopped early",
    AT_MOST: "upper bound",
    AT_LEAST: "lower bound",
    POOLED: "pooled over the cell",
    DECISION_ONLY: "decision only",
}
RULES = ("less_than", "at_most")  # how a p-value must compare with the level; the first by default

FIELDS = np.dtype(
    [
        ("statistic", "<f8"),
        ("pvalue", "<f8"),
        ("pvalue_kind", "u1"),
        ("reject", "i1"),  # 0 or 1 from a method that decides by itself; -1: the p-value decides
        ("lag", "<i4"),  # -1 if the method has none
        ("draws", "<i4"),
        ("bad_draws", "<i4"),  # draws or inner tests whose fit failed
        ("warp_statistic", "<f8"),
        ("status", "u1"),
    ]
)


_BLANK = np.zeros(1, FIELDS)
_BLANK["statistic"] = _BLANK["pvalue"] = _BLANK["warp_statistic"] = np.nan
_BLANK["reject"] = _BLANK["lag"] = -1


def blank(count: int) -> Records:
    """Records for a method to fill in."""
    return _BLANK.repeat(count)


def mark_failures(table: Records, states: NDArray[np.uint8]) -> Records:
    """Blank the records that failed, and give them their failure code."""
    failed = states != failure.NONE
    table[failed] = blank(1)
    table["status"][failed] = states[failed]
    return table


def pvalues(table: Records) -> NDArray[np.float64]:
    """The p-values of all the records of one cell, warp-speed ones included."""
    values = table["pvalue"].copy()
    pooled = table["pvalue_kind"] == POOLED
    if pooled.any():
        draws = np.sort(table["warp_statistic"][pooled])
        values[pooled] = np.searchsorted(draws, table["statistic"][pooled]) / len(draws)
    return values


def extremeness(values: NDArray[np.float64], tail: Tail) -> NDArray[np.float64]:
    """Transform a statistic so that larger values are stronger evidence against the null."""
    return {"lower": np.negative, "upper": np.positive, "both": np.abs}[tail](values)


def below(p: NDArray[np.float64], level: float, rule: str | None = None) -> NDArray[np.bool_]:
    """Which p-values reject. "at_most" allows for rounding, by which 1 - 0.95 exceeds 0.05."""
    return p <= level * (1 + 1e-12) if rule == "at_most" else p < level


def rejects(table: Records, level: float, rule: str | None = None) -> NDArray[np.bool_]:
    """The decisions at a level, under one of ``RULES``. A failed replication gives False."""
    p = pvalues(table)
    small = np.where(table["pvalue_kind"] == AT_MOST, p <= level, below(p, level, rule))
    small &= table["pvalue_kind"] != AT_LEAST
    return np.where(table["reject"] >= 0, table["reject"] == 1, small)


def decisions_of(table: Records, level: float) -> Records:
    """Return records that keep only the decisions and the failures, and are marked as such."""
    kept = blank(len(table))
    kept["reject"], kept["pvalue_kind"] = rejects(table, level), DECISION_ONLY
    kept["bad_draws"] = table["bad_draws"]
    return mark_failures(kept, table["status"])


class Axis(NamedTuple):
    """What the elements of a vector result stand for, such as ``Axis("horizon", (1, 2, 3))``."""

    name: str
    labels: tuple[Label, ...]


Columns = dict[str, Floats]
Axes = dict[str, Axis]


@dataclass(frozen=True)
class Piece:
    """All that is kept of consecutive replications."""

    start: int
    table: Records
    messages: dict[int, str] = field(default_factory=dict)  # of failures, by replication
    warnings: dict[int, list[str]] = field(default_factory=dict)
    # Further numbers by name, in the order in which the method returned them. Each has one row for
    # each record, which is NaN where that replication gave none.
    columns: Columns = field(default_factory=dict)
    axes: Axes = field(default_factory=dict)  # of the columns that hold a vector in each row

    @property
    def width(self) -> int:
        """How many further numbers each replication has."""
        return sum(len(self.axes[name].labels) if name in self.axes else 1 for name in self.columns)

    @property
    def stop(self) -> int:
        return self.start + len(self.table)

    @property
    def span(self) -> range:
        return range(self.start, self.stop)

    def part(self, span: range) -> "Piece":
        if span == self.span:
            return self
        rows = slice(span.start - self.start, span.stop - self.start)
        return Piece(
            span.start,
            self.table[rows],
            {r: text for r, text in self.messages.items() if r in span},
            {r: texts for r, texts in self.warnings.items() if r in span},
            {name: values[rows] for name, values in self.columns.items()},
            self.axes,
        )


def concatenated(pieces: Sequence[Piece]) -> Piece:
    """Pieces one after the other, in new arrays."""
    ends = list(itertools.accumulate((len(piece.table) for piece in pieces), initial=0))
    parts = [(slice(*ends[i : i + 2]), p.columns, p.axes) for i, p in enumerate(pieces)]
    return Piece(
        pieces[0].start,
        # As bytes, since NumPy joins structured arrays slowly, field by field.
        np.frombuffer(bytearray().join(piece.table.tobytes() for piece in pieces), FIELDS),
        {r: text for piece in pieces for r, text in piece.messages.items()},
        {r: texts for piece in pieces for r, texts in piece.warnings.items()},
        *gathered(ends[-1], parts),
    )


def gathered(
    count: int, parts: Sequence[tuple[Any, Mapping[str, Any], Axes]]
) -> tuple[Columns, Axes]:
    """Fill columns of ``count`` rows from parts, each of which has its rows, numbers and axes.

    Vectors are matched by their labels. Names and labels keep the order of their first appearance.
    """
    axes: Axes = {}
    for _, _, own in parts:
        for name, axis in own.items():
            if (known := axes.setdefault(name, axis)) != axis:
                axes[name] = _united(name, known, axis)
    columns: Columns = {}
    for rows, numbers, own in parts:
        for name, values in numbers.items():
            whole = axes.get(name)
            if name not in columns:
                columns[name] = np.full((count, len(whole.labels)) if whole else count, np.nan)
            if own.get(name) == whole:
                columns[name][rows] = values
            elif whole and name in own:
                position = {label: i for i, label in enumerate(whole.labels)}
                places = [position[label] for label in own[name].labels]
                columns[name][np.ix_(np.r_[rows], places)] = values
            elif not np.isnan(values).all():
                raise InputError(f"'{name}' is a vector in some replications, but not in others")
    return columns, axes


def _united(name: str, one: Axis, other: Axis) -> Axis:
    labels = tuple(dict.fromkeys(one.labels + other.labels))
    if one.name != other.name or len(labels) > MOST_NUMBERS:
        raise InputError(
            f"the vector '{name}' must have the same index in every replication, but it has "
            f"{one.name} = {list(one.labels[:3])}... and {other.name} = {list(other.labels[:3])}..."
        )
    return Axis(one.name, labels)
