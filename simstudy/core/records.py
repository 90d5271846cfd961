"""What a method reports of each replication. This layout is part of the stored format."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from simstudy.core import failure
from simstudy.core.units import Tail

Records = NDArray[np.void]

# How to read `pvalue`.
EXACT = 0
STOPPED = 1  # drawing stopped once the test could not reject: the share among the draws made
AT_MOST = 2  # beyond every tabled or simulated value: the true p-value is smaller
AT_LEAST = 3
POOLED = 4  # warp-speed: it follows from the `warp_statistic` of all replications of the cell
PVALUE_KINDS = {
    EXACT: "exact",
    STOPPED: "stopped early",
    AT_MOST: "upper bound",
    AT_LEAST: "lower bound",
    POOLED: "pooled over the cell",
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


@dataclass(frozen=True)
class Piece:
    """All that is kept of consecutive replications."""

    start: int
    table: Records
    messages: dict[int, str] = field(default_factory=dict)  # of failures, by replication
    warnings: dict[int, list[str]] = field(default_factory=dict)
    # Further numbers by name, one for each record. NaN where a replication gave none.
    columns: dict[str, NDArray[np.float64]] = field(default_factory=dict)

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
        )


def concatenated(pieces: Sequence[Piece]) -> Piece:
    """Pieces one after the other, in new arrays."""
    names = sorted({name for piece in pieces for name in piece.columns})
    return Piece(
        pieces[0].start,
        # As bytes, since NumPy joins structured arrays slowly, field by field.
        np.frombuffer(bytearray().join(piece.table.tobytes() for piece in pieces), FIELDS),
        {r: text for piece in pieces for r, text in piece.messages.items()},
        {r: texts for piece in pieces for r, texts in piece.warnings.items()},
        {
            name: np.concatenate(
                [p.columns.get(name, np.full(len(p.span), np.nan)) for p in pieces]
            )
            for name in names
        },
    )
