"""Size-adjusted power: the rate at the cut-off that gives exactly the level under the null."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simstudy.analysis.rates import Estimate, Sample, ordered_pvalues
from simstudy.core import failure, records
from simstudy.core.protocols import Floats
from simstudy.core.units import Tail, Unit
from simstudy.store.store import Stored
from simstudy.study import catalogue

Evidence = NDArray[np.complex128]


@dataclass(frozen=True)
class Adjusted:
    estimate: Estimate
    floor: float  # the least and the most that the failures of the two cells allow
    ceiling: float
    tie: float  # the share of the null replications that are tied at the cut-off


def tail_of(unit: Unit) -> Tail | None:
    """The tail in which a unit's method rejects. A user's function has none.

    Releases up to 0.2 stored no tail, so for their units it is read from the installed method.
    """
    if unit.tail or unit.method.is_users:
        return unit.tail
    factory = catalogue.restore("method", unit.method.name)
    return factory.build(factory.unwritten | unit.method.options).tail


def size_adjusted(stored: Stored, null: Stored, level: float, tail: Tail | None) -> Adjusted | None:
    """The size-adjusted rate of a cell, or None if it or its null cell lacks p-values.

    A replication tied at the cut-off rejects with the probability that makes the size exact. An
    error in the cut-off moves the power by the slope of the size-power curve, which gives the
    second part of the standard error.
    """
    good, null_good = (each.table["status"] == failure.NONE for each in (stored, null))
    own, reference = _evidence(stored.table[good], tail), _evidence(null.table[null_good], tail)
    if not len(own) or not len(reference) or np.isnan(own).any() or np.isnan(reference).any():
        return None
    ordered = np.sort(reference)
    tie = _tie(ordered, level)
    if stored is null:  # the level, by construction and without error
        exact = Estimate(Sample(stored.replications[good], np.full(len(own), level)))
        return Adjusted(exact, level, level, tie)

    ranks, null_ranks = _Ranks(own, ordered), _Ranks(reference, ordered)
    step = min(level, 1 - level) / 2
    rise = ranks.decisions(level + step).mean() - ranks.decisions(level - step).mean()
    influence = -rise / (2 * step) * null_ranks.decisions(level)
    estimate = Estimate(
        Sample(stored.replications[good], ranks.decisions(level)),
        Sample(null.replications[null_good], influence),
    )

    # The failed null replications use up the level first, or none of it.
    least = (level - (~null_good).mean()) / null_good.mean()
    most = level / null_good.mean()
    floor = ranks.decisions(least).sum() / len(good)
    ceiling = (ranks.decisions(most).sum() + (~good).sum()) / len(good)
    return Adjusted(estimate, floor, ceiling, tie)


def _evidence(good: records.Records, tail: Tail | None) -> Evidence:
    """A sort key for each replication, which is smaller for stronger evidence against the null.

    It orders by p-value, and beyond the end of a table by the statistic. NumPy orders complex
    numbers in just that way: by the real part, and then by the imaginary.
    """
    evidence = ordered_pvalues(good).astype(complex)
    bounded = np.isin(good["pvalue_kind"], (records.AT_MOST, records.AT_LEAST))
    beyond_table = bounded & (good["draws"] == 0)
    if tail:
        evidence.imag[beyond_table] = -records.extremeness(good["statistic"][beyond_table], tail)
    return evidence


class _Ranks:
    """Where each replication stands among those under the null."""

    def __init__(self, evidence: Evidence, ordered: Evidence) -> None:
        self.count = len(ordered)
        self.below = np.searchsorted(ordered, evidence, "left")
        self.tied = np.searchsorted(ordered, evidence, "right") - self.below

    def decisions(self, size: float) -> Floats:
        """The probability that each rejects, in the test of this size."""
        room = round(size * self.count, 6) - self.below
        return np.where(self.tied, np.clip(room / np.maximum(self.tied, 1), 0, 1), room > 0)


def _tie(ordered: Evidence, level: float) -> float:
    """The share of the null replications in a group of equal values that the cut-off splits."""
    ranks = _Ranks(ordered, ordered)
    decisions = ranks.decisions(level)
    return float(((decisions > 0) & (decisions < 1) & (ranks.tied > 1)).mean())
