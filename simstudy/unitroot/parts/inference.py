"""A test put together from parts, and its p-value from a table."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from simstudy.core import failure, records
from simstudy.core.protocols import Floats, Keys
from simstudy.core.records import Records
from simstudy.unitroot.parts.lag_rules import LagRule
from simstudy.unitroot.parts.null_tables import Limit, Tail
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, first_failure

Statistic = Callable[[Stack, Ints], Floats]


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
