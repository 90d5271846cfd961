"""Counting the draws that lie below an observed statistic, until the decision is settled."""

import math
from typing import NamedTuple

from simstudy.unitroot.kernels.batch import Floats, Ints
from simstudy.unitroot.kernels.jit import inlined, lane_kernel
from simstudy.unitroot.kernels.lanes import LANES


class Budget(NamedTuple):
    """When to stop drawing.

    After ``g`` whole groups of eight draws, the test accepts if at least ``many[g]`` lie below the
    statistic, and rejects if fewer than ``few[g]`` do. The last entries hold from there on.
    """

    draws: int
    enough: int  # with this many below, all the draws could not reject
    many: Ints
    few: Ints


class Tally(NamedTuple):
    below: int
    made: int
    singular: int  # draws without a statistic; they count as not below


@inlined
def accepts(tally: Tally, budget: Budget) -> bool:
    return tally.below >= budget.many[min(tally.made // LANES, len(budget.many) - 1)] or (
        tally.below >= budget.enough
    )


@inlined
def is_open(tally: Tally, budget: Budget) -> bool:
    rejects = tally.below < budget.few[min(tally.made // LANES, len(budget.few) - 1)]
    return tally.made < budget.draws and not rejects and not accepts(tally, budget)


@inlined
def counted(tally: Tally, drawn: Floats, observed: float, budget: Budget) -> Tally:
    """Count eight draws one by one, so that the stopping point does not depend on the groups."""
    below, made, singular = tally
    for i in range(min(LANES, budget.draws - made)):
        going = below < budget.enough
        made += going
        singular += going & math.isnan(drawn[i])
        below += going & (drawn[i] < observed)
    return Tally(below, made, singular)


@lane_kernel
def count(drawn: Floats, rows: Ints, observed: Floats, budget: Budget, tallies: Ints) -> None:
    """Add each group of statistics to the row ``(below, made, singular, open)`` of its series."""
    for g in range(len(rows)):
        row = tallies[rows[g]]
        if row[3]:
            tally = counted(Tally(row[0], row[1], row[2]), drawn[g], observed[rows[g]], budget)
            row[0], row[1], row[2] = tally
            row[3] = is_open(tally, budget)
