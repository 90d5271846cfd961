"""The Monte Carlo loop: a p-value from the numbered draws of a null model.

It may stop early, at a small risk of deciding otherwise than all B draws would.
Let K of all B draws lie below the statistic. Given K, they fall at random among the B, so the count
so far is a hypergeometric walk, whatever the series. A test rejects if K is less than ``enough``.
The walk most likely to accept by mistake is thus that of ``K = enough - 1``, and the one most
likely to reject by mistake that of ``K = enough``. Each boundary is the boldest that its walk
crosses with at most the risk, which is spent gradually (Gandy 2009, JASA 104, 1504-1511).
"""

import bisect
import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from simstudy.core import failure, records
from simstudy.core.protocols import Floats
from simstudy.core.records import Records, extremeness
from simstudy.core.units import Risk, Tail
from simstudy.unitroot import kernels
from simstudy.unitroot.kernels import LANES
from simstudy.unitroot.parts import null_tables
from simstudy.unitroot.parts.inference import Test, Trial
from simstudy.unitroot.parts.lag_rules import TERMS
from simstudy.unitroot.parts.null_models import NullModel, in_parts
from simstudy.unitroot.parts.stack import Ints, Stack

if TYPE_CHECKING:
    from simstudy.unitroot.kernels.counting import Budget

_ROUND_GROUPS = 2**18  # of draws, over all the series, between two looks at which are still open


@dataclass(frozen=True)
class MonteCarlo:
    """The p-value is the share of the draws that are strictly more extreme than the data.

    ``plus_one`` adds 1 to both counts, and ``bounded`` reports a share of 0 as at most 1 / B.
    """

    null_model: Callable[[Trial], NullModel]
    draws: int
    reselect: bool  # apply the lag rule to every draw, or else hold the lag of the data
    rule: Literal["share", "plus_one", "bounded"] = "share"
    risk: Risk | None = None

    def judge(self, test: Test, trial: Trial, table: Records, stop_level: float | None) -> None:
        model = self.null_model(trial)
        tallies = np.zeros((len(table), 4), np.int64)  # below, made, singular, and still open
        tallies[:, 3] = (trial.lags >= 0) & (model.failures == failure.NONE)
        self.count(test, trial, model, table["statistic"].copy(), self.budget(stop_level), tallies)
        self.fill_in(table, *tallies.T[:3])
        table["status"] = model.failures

    def count(
        self,
        test: Test,
        trial: Trial,
        model: NullModel,
        observed: Floats,
        budget: "Budget",
        tallies: Ints,
    ) -> None:
        observed = -extremeness(observed, test.tail)
        while len(rows := np.flatnonzero(tallies[:, 3])):
            below, made = tallies[rows, :2].T
            groups = _groups_ahead(below, made, budget)
            for part, firsts in in_parts(rows, made, groups, trial.x.n):
                drawn = self.values(test, trial, model.draws(part, firsts), part)
                drawn = -extremeness(drawn, test.tail).reshape(-1, LANES)
                kernels.counting.count(drawn, part, observed, budget, tallies)

    def values(self, test: Test, trial: Trial, draws: Stack, rows: Ints) -> Floats:
        lags = test.lag_rule(draws) if self.reselect else np.repeat(trial.lags[rows], LANES)
        return test.values(draws, lags)

    def drawn(self, test: Test, trial: Trial, model: NullModel, rows: Ints) -> Floats:
        """Return the statistics of all the draws, with a row for each of these series."""
        parts = in_parts(rows, 0, -(-self.draws // LANES), trial.x.n)
        found = np.concatenate([self.values(test, trial, model.draws(*p), p[0]) for p in parts])
        return found.reshape(len(rows), -1, *found.shape[1:])[:, : self.draws]

    def null_statistics(self, test: Test, trial: Trial) -> Floats:
        """Return the statistics of the draws behind the p-value of the trial's first series."""
        return self.drawn(test, trial, self.null_model(trial), np.array([0]))[0]

    def compare_all(
        self,
        table: Records,
        tail: Tail,
        width: int,
        combined: Callable[[Ints], tuple[Floats, Floats]],
    ) -> None:
        """Fill in a statistic that combines ``width`` others, and its p-value from all the draws.

        ``combined`` returns the observed and the drawn statistics of the rows that it is given.
        """
        good = np.flatnonzero(table["status"] == failure.NONE)
        tallies = np.zeros((3, len(table)), np.int64)
        size = max(_ROUND_GROUPS // (width * self.draws), 1)
        for rows in (good[start : start + size] for start in range(0, len(good), size)):
            table["statistic"][rows], drawn = combined(rows)
            observed = extremeness(table["statistic"][rows, None], tail)
            tallies[0, rows] = (extremeness(drawn, tail) > observed).sum(axis=1)
            tallies[1, rows], tallies[2, rows] = self.draws, np.isnan(drawn).sum(axis=1)
        table["status"][good[~np.isfinite(table["statistic"][good])]] = failure.SINGULAR
        self.fill_in(table, *tallies)

    def share(self, below: Any, made: Any) -> Any:
        extra = int(self.rule == "plus_one")
        return (below + extra) / np.maximum(made + extra, 1)

    def fill_in(self, table: Records, below: Ints, made: Ints, singular: Ints) -> None:
        table["pvalue"] = self.share(below, made)
        table["draws"], table["bad_draws"] = made, singular
        table["pvalue_kind"] = np.where(made < self.draws, records.STOPPED, records.EXACT)
        if self.rule == "bounded":
            beyond = (below == 0) & (made == self.draws)
            table["pvalue"][beyond], table["pvalue_kind"][beyond] = 1 / self.draws, records.AT_MOST

    def enough(self, level: float) -> int:
        """The fewest draws below the statistic with which the test does not reject."""
        return bisect.bisect_left(
            range(self.draws + 1), level, key=lambda k: self.share(k, self.draws)
        )

    def budget(self, stop_level: float | None) -> "Budget":
        enough = self.draws + 1 if stop_level is None else self.enough(stop_level)
        many, few = np.array([enough]), np.array([0])
        if stop_level and self.risk and self.risk.chance:
            chance, least = self.risk
            many, few = boundaries(self.draws, enough, self.enough(least), chance)
            # The share among the draws made has to give the same decision.
            made = LANES * np.arange(len(many)) + (self.rule == "plus_one")
            many = np.maximum(many, np.minimum(np.ceil(stop_level * made).astype(int) + 1, enough))
            few = np.minimum(few, (least * made).astype(int))
        return kernels.counting.Budget(self.draws, enough, many, few)


def _groups_ahead(below: Ints, made: Ints, budget: "Budget") -> Ints:
    """How many groups to draw next: nearly enough to settle each test. It affects only speed."""
    expected = (budget.enough - below) * (made + 2) // (below + np.sqrt(below).astype(int) + 2)
    expected = made // 2 if len(budget.many) > 1 else np.maximum(expected, budget.enough - below)
    wanted = np.minimum(expected, budget.draws - made)
    return np.clip(-(-wanted // LANES), 1, max(_ROUND_GROUPS // len(below), 1))


class WarpSpeed(MonteCarlo):
    """One draw for each series, pooled over the cell (Giacomini, Politis and White 2013)."""

    def judge(self, test: Test, trial: Trial, table: Records, stop_level: float | None) -> None:
        model = self.null_model(trial)
        if len(rows := np.flatnonzero(model.failures == failure.NONE)):
            table["warp_statistic"][rows] = self.drawn(test, trial, model, rows)[:, 0]
        table["draws"], table["bad_draws"] = 1, np.isnan(table["warp_statistic"])
        table["pvalue_kind"], table["status"] = records.POOLED, model.failures


def simulated_table(
    loop: MonteCarlo, test: Test, n: int, trend: str, width: int
) -> null_tables.Limit:
    """Tabulate a null distribution that depends only on the shape of the data."""
    x = Stack(np.zeros((1, n, LANES)), 1, TERMS[trend], width=width)
    trial = Trial(x, np.zeros(1, np.int64), np.zeros(1, np.uint64), np.zeros(1, np.uint8))
    return null_tables.from_draws(loop.null_statistics(test, trial), test.tail)


def critical_rank(level: float, draws: int) -> int:
    """Return the rank of the draw that is the critical value, where the most extreme has rank 1."""
    return math.ceil(level * draws - 1e-9)


def at_risk(test: Test, risk: Risk | None) -> Test:
    """Return the test with a loop that may stop early, at this risk of another decision."""
    if risk and isinstance(test.inference, MonteCarlo):
        return replace(test, inference=replace(test.inference, risk=risk))
    return test


_HALF_SPENT = 100  # draws
_MOST_LOOKS = 1000


@functools.lru_cache
def boundaries(draws: int, to_accept: int, to_reject: int, risk: float) -> tuple[Ints, Ints]:
    """The ``many`` and ``few`` of a `Budget`, for ``enough`` at the largest and smallest level."""
    many, few = [to_accept], [0]
    for chances, allowance in _walk(draws, to_accept - 1, risk):
        many.append(len(chances) - _remove(chances[::-1], allowance))
    for chances, allowance in _walk(draws, to_reject, risk):
        few.append(_remove(chances, allowance))
    return np.array([*many, to_accept]), np.array([*few, 0])


def _walk(draws: int, total: int, risk: float) -> Iterator[tuple[Floats, float]]:
    """After each group: the chance of each count in a walk still going, and the risk to spend."""
    last = LANES * min(draws // LANES - 1, _MOST_LOOKS)
    chances = np.zeros(min(total, max(last, 0)) + 1)
    chances[0] = 1.0
    for made in range(1, last + 1):
        rising = chances * (total - np.arange(len(chances))) / (draws - made + 1)
        chances -= rising
        chances[1:] += rising[:-1]
        if made % LANES == 0:
            due = risk * made / (made + _HALF_SPENT) * (last + _HALF_SPENT) / last
            yield chances, due - (1 - chances.sum())


def _remove(chances: Floats, allowance: float) -> int:
    """Stop the walks at as many of the first counts as the allowance covers."""
    count = int(np.searchsorted(chances.cumsum(), allowance * (1 - 1e-9), "right"))
    chances[:count] = 0
    return count
