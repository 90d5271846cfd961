"""A test, and the ways to its p-value: a table, or the one Monte Carlo loop."""

import bisect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np

from simstudy import kernels
from simstudy.core import failure, records
from simstudy.core.protocols import Floats, Keys
from simstudy.core.records import Records
from simstudy.core.units import Risk
from simstudy.kernels import LANES
from simstudy.parts.lag_rules import LagRule
from simstudy.parts.null_models import NullModel, in_parts
from simstudy.parts.null_tables import Limit, Tail, extremeness
from simstudy.parts.stack import Failures, Ints, Stack, first_failure
from simstudy.parts.stopping import boundaries

if TYPE_CHECKING:
    from simstudy.kernels.counting import Budget

Statistic = Callable[[Stack, Ints], Floats]
_ROUND_GROUPS = 2**18  # of draws, over all the series, between two looks at which are still open


@dataclass(frozen=True)
class Trial:
    """Series about to be tested: the lag of each (-1 if it has none), and the key of its draws."""

    x: Stack
    lags: Ints
    keys: Keys
    failures: Failures
    bad_tests: Ints | int = 0  # that failed while the lag was tuned
    sizes: list[dict[int, float]] = field(default_factory=list)  # of each series' candidate lags


class Inference(Protocol):
    def judge(self, test: "Test", trial: Trial, table: Records, stop_level: float | None) -> None:
        """Fill in the p-values of the statistics in ``table``, or why there are none."""


@dataclass(frozen=True)
class Test:
    """A statistic at the lag of a lag rule, judged by an inference."""

    statistic: Statistic
    lag_rule: LagRule
    inference: Inference
    tail: Tail = "lower"
    tuning: Callable[[Trial], Trial] | None = None  # goes on from the rule's lag, by drawing

    def run(self, x: Stack, failures: Failures, keys: Keys, stop_level: float | None) -> Records:
        return self.judge(self.trial(x, failures, keys), stop_level)

    def at_risk(self, risk: Risk | None) -> "Test":
        if risk and isinstance(self.inference, MonteCarlo):
            return replace(self, inference=replace(self.inference, risk=risk))
        return self

    def trial(self, x: Stack, failures: Failures, keys: Keys) -> Trial:
        first = Trial(x, np.where(failures == failure.NONE, self.lag_rule(x), -1), keys, failures)
        return self.tuning(first) if self.tuning else first

    def judge(self, trial: Trial, stop_level: float | None) -> Records:
        table = records.blank(trial.x.count)
        table["statistic"], table["lag"] = self.values(trial.x, trial.lags), trial.lags
        singular = np.isnan(table["statistic"]) | (trial.lags < 0)
        trial = replace(trial, lags=np.where(singular, -1, trial.lags))
        self.inference.judge(self, trial, table, stop_level)
        later = first_failure(table["status"], singular * np.uint8(failure.SINGULAR))
        records.mark_failures(table, first_failure(trial.failures, later))
        table["bad_draws"] += trial.bad_tests
        return table

    def values(self, x: Stack, lags: Ints) -> Floats:
        with np.errstate(all="ignore"):
            values = self.statistic(x, lags)
        return np.where(np.isfinite(values), values, np.nan)


@dataclass(frozen=True)
class Tabled:
    limit: Callable[[Stack], Limit]

    def judge(self, test: Test, trial: Trial, table: Records, stop_level: float | None) -> None:
        table["pvalue"], table["pvalue_kind"] = self.limit(trial.x).pvalues(table["statistic"])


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
        """All the draws' statistics for these series, one series a row."""
        parts = in_parts(rows, 0, -(-self.draws // LANES), trial.x.n)
        found = np.concatenate([self.values(test, trial, model.draws(*p), p[0]) for p in parts])
        return found.reshape(len(rows), -1, *found.shape[1:])[:, : self.draws]

    def null_statistics(self, test: Test, trial: Trial) -> Floats:
        """The draws behind the p-value of a trial's first series."""
        return self.drawn(test, trial, self.null_model(trial), np.array([0]))[0]

    def compare_all(
        self, table: Records, width: int, combined: Callable[[Ints], tuple[Floats, Floats]]
    ) -> None:
        """For a statistic made of ``width`` others, given its values and draws for some rows."""
        good = np.flatnonzero(table["status"] == failure.NONE)
        tallies, size = (
            np.zeros((3, len(table)), np.int64),
            max(_ROUND_GROUPS // (width * self.draws), 1),
        )
        for rows in (good[start : start + size] for start in range(0, len(good), size)):
            table["statistic"][rows], drawn = combined(rows)
            tallies[0, rows] = (drawn < table["statistic"][rows, None]).sum(axis=1)
            tallies[1, rows], tallies[2, rows] = self.draws, np.isnan(drawn).sum(axis=1)
        table["status"][good[~np.isfinite(table["statistic"][good])]] = failure.SINGULAR
        self.fill_in(table, *tallies)

    def share(self, below: Any, made: Any) -> Any:
        extra = int(self.rule == "plus_one")
        return (below + extra) / np.maximum(made + extra, 1)

    def fill_in(self, table: Records, below: Ints, made: Ints, singular: Ints) -> None:
        table["pvalue"], table["draws"], table["bad_draws"] = (
            self.share(below, made),
            made,
            singular,
        )
        table["pvalue_kind"] = np.where(made < self.draws, records.STOPPED, records.EXACT)
        if self.rule == "bounded":
            beyond = (below == 0) & (made == self.draws)
            table["pvalue"][beyond], table["pvalue_kind"][beyond] = 1 / self.draws, records.AT_MOST

    def enough(self, level: float, made: int) -> int:
        """The fewest draws below the statistic with which so many do not reject."""
        return bisect.bisect_left(range(made + 1), level, key=lambda k: self.share(k, made))

    def budget(self, stop_level: float | None) -> "Budget":
        enough = self.draws + 1 if stop_level is None else self.enough(stop_level, self.draws)
        many, few = np.array([enough]), np.array([0])
        if stop_level and self.risk and self.risk.chance:
            chance, least = self.risk
            many, few = boundaries(self.draws, enough, self.enough(least, self.draws), chance)
            # The share among the draws made has to give the same decision.
            made = LANES * np.arange(len(many)) + (self.rule == "plus_one")
            many = np.maximum(many, np.minimum(np.ceil(stop_level * made).astype(int) + 1, enough))
            few = np.minimum(few, (least * made).astype(int))
        return kernels.counting.Budget(self.draws, enough, many, few)


def _groups_ahead(below: Ints, made: Ints, budget: "Budget") -> Ints:
    """A little less than it should take to settle each test. That changes no result."""
    expected = (budget.enough - below) * (made + 2) // (below + np.sqrt(below).astype(int) + 2)
    expected = made // 2 if len(budget.many) > 1 else np.maximum(expected, budget.enough - below)
    wanted = np.minimum(expected, budget.draws - made)
    return np.clip(-(-wanted // LANES), 1, max(_ROUND_GROUPS // len(below), 1))


class WarpSpeed(MonteCarlo):
    """One draw a series, to be pooled over the cell (Giacomini, Politis and White 2013)."""

    def judge(self, test: Test, trial: Trial, table: Records, stop_level: float | None) -> None:
        model = self.null_model(trial)
        if len(rows := np.flatnonzero(model.failures == failure.NONE)):
            table["warp_statistic"][rows] = self.drawn(test, trial, model, rows)[:, 0]
        table["draws"], table["bad_draws"] = 1, np.isnan(table["warp_statistic"])
        table["pvalue_kind"], table["status"] = records.POOLED, model.failures
