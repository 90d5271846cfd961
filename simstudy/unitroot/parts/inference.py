"""A test put together from parts, and its p-value from a table."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from simstudy.core import failure, records
from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats, Keys
from simstudy.core.records import Records
from simstudy.core.units import Tail
from simstudy.unitroot.parts.lag_rules import LagRule
from simstudy.unitroot.parts.null_tables import Limit
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, first_failure

Statistic = Callable[[Stack, Ints], Floats]


@dataclass(frozen=True)
class Trial:
    """Series that are about to be tested.

    Attributes
    ----------
    x
        The series.
    lags
        The lag of each, or -1 where the lag rule failed.
    keys
        The key of each one's random draws.
    """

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
    """A statistic, the rule that chooses its lag, and the source of its p-value."""

    statistic: Statistic
    lag_rule: LagRule
    inference: Inference
    tail: Tail = "lower"
    tuning: Callable[[Trial], Trial] | None = None  # refines the rule's lag by a bootstrap

    def run(self, x: Stack, failures: Failures, keys: Keys, stop_level: float | None) -> Records:
        return self.judge(self.trial(x, failures, keys), stop_level)

    def trial(self, x: Stack, failures: Failures, keys: Keys) -> Trial:
        first = Trial(x, np.where(failures == failure.NONE, self.lag_rule(x), -1), keys, failures)
        return self.tuning(first) if self.tuning else first

    def judge(self, trial: Trial, stop_level: float | None) -> Records:
        table = records.blank(trial.x.count)
        if (observed := self.values(trial.x, trial.lags)).shape != table.shape:
            raise InputError("a test's `values` must return one number for each series")
        table["statistic"], table["lag"] = observed, trial.lags
        singular = np.isnan(table["statistic"]) | (trial.lags < 0)
        trial = replace(trial, lags=np.where(singular, -1, trial.lags))
        self.inference.judge(self, trial, table, stop_level)
        later = first_failure(table["status"], singular * np.uint8(failure.SINGULAR))
        records.mark_failures(table, first_failure(trial.failures, later))
        table["bad_draws"] += trial.bad_tests
        return table

    def observed(self, x: Stack, failures: Failures) -> Floats:
        """The statistic of each data set at its own lag, with NaN where there is none."""
        return np.where(failures, np.nan, self.values(x, self.lag_rule(x)))

    def values(self, x: Stack, lags: Ints) -> Floats:
        with np.errstate(all="ignore"):
            values = self.statistic(x, lags)
        return np.where(np.isfinite(values), values, np.nan)


@dataclass(frozen=True)
class Tabled:
    """Inference from a table of the limiting null distribution."""

    limit: Callable[[Stack], Limit]

    def judge(self, test: Test, trial: Trial, table: Records, stop_level: float | None) -> None:
        table["pvalue"], table["pvalue_kind"] = self.limit(trial.x).pvalues(table["statistic"])
