"""What the classical tests share: a statistic at a lag, and three ways to get its p-value."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from simstudy import kernels
from simstudy.core import failure, records
from simstudy.core.errors import InputError
from simstudy.core.keys import children
from simstudy.core.protocols import Floats, Keys, Method
from simstudy.methods.draws import require_draws
from simstudy.methods.sieve import Lags, States, first_failure
from simstudy.methods.tuning import tune
from simstudy.parts import lag_rules, null_tables
from simstudy.parts.lag_rules import TERMS, Formula, Trend
from simstudy.parts.null_tables import Limit, Tail, extremeness

Lag = Annotated[int, Field(ge=0)]
Inference = Literal["asymptotic", "simulated", "prepivoted"]
Residuals = Literal["unrestricted", "restricted"]

_BLOCK_VALUES = 2**20  # null series are made in blocks of about this many values
_OUTER, _INNER, _FINAL = range(3)


class Measured(NamedTuple):
    values: Floats
    lags: Lags
    states: States


class _NoNullModelError(Exception):
    """The fit that the bootstrap draws from failed. The argument is the status."""


class UnitRootTest(Method):
    """A subclass declares ``statistic`` and ``lags``, and computes the one at the other."""

    trend: Trend = Field("c", description="deterministic terms: none, constant, constant and trend")
    statistic: str
    lags: int | str
    a: float | None = Field(None, gt=0, lt=1, description="use floor(n^a) lags")
    max_lag: Lag | Formula | None = Field(None, description="the longest lag that may be chosen")
    inference: Inference = Field("asymptotic", description="where the p-value comes from")
    draws: int = Field(1000, ge=1, le=10**7, description="simulated or bootstrap series")
    null_model: Literal["own", "white_noise"] = Field(
        "own", description="simulate the test's own null, or white noise"
    )
    null_drift: float = Field(0.0, description="of simulated walks, in standard deviations a step")
    residuals: Residuals = Field(
        "unrestricted", description="bootstrap the fit with, or without, the lagged level"
    )
    outer_draws: int = Field(250, ge=1, le=10**5, description="null series for lags=balc (B1)")
    level: float = Field(0.05, gt=0, lt=1, description="the size for lags=balc; set by `levels`")

    tests_stationarity: ClassVar[bool] = False

    @abstractmethod
    def measure(self, series: Floats) -> Measured:
        """The statistic of each row, at the lag that the rule gives for it."""

    @abstractmethod
    def default_max_lag(self, n: int) -> int:
        """The longest lag of a rule that looks at the data."""

    @abstractmethod
    def require_room(self, n: int, lag: int) -> None:
        """Raise an InfeasibleTestError if ``lag``, or the choice up to it, needs more data."""

    @abstractmethod
    def candidates(self, row: Floats) -> tuple[int, range]:
        """For ``lags="balc"``: the lag of the null model, and the values to choose from."""

    def sieve_lag(self, row: Floats, lag: int) -> int:
        """The lag of the null model that the bootstrap draws from."""
        return lag

    def draws_unrestricted(self) -> bool:
        return self.residuals == "unrestricted"

    def limit(self) -> Limit:
        return null_tables.limit(self.name, self.statistic, self.trend)

    def tail(self) -> Tail:
        own = null_tables.tail_of(self.statistic)
        if self.null_model == "own" or own == "both":
            return own
        return "upper" if own == "lower" else "lower"

    def resolve(self, n: int) -> Self:
        if self.a is not None and self.lags != type(self).model_fields["lags"].default:
            raise InputError(f"a = {self.a} and lags = {self.lags} both set the lag: keep one")
        if self.inference != "simulated" and (self.null_model != "own" or self.null_drift):
            raise InputError("for null_model or null_drift, set inference to simulated")
        if self.null_model != "own" and (self.null_drift or self.lags == "balc"):
            raise InputError(
                "null_model = white_noise goes with neither null_drift nor lags = balc"
            )
        if self.a or isinstance(self.lags, int) or self.lags in lag_rules.FORMULAS:
            lag = lag_rules.whole_part(n**self.a) if self.a else lag_rules.lag_from(self.lags, n)
            resolved = self.at_lag(lag)
        else:
            rule = self.default_max_lag(n) if self.max_lag is None else self.max_lag
            lag = lag_rules.lag_from(rule, n)
            resolved = self.model_copy(update={"max_lag": lag})
        resolved.require_room(n, lag)
        unused = ["draws"] * (self.inference == "asymptotic")
        return resolved._without(*unused, *["outer_draws", "level"] * (self.lags != "balc"))

    def at_lag(self, lag: int) -> Self:
        return self._without("a", "min_lag", "max_lag").model_copy(update={"lags": int(lag)})

    def _without(self, *options: str) -> Self:
        fields = type(self).model_fields
        return self.model_copy(update={o: fields[o].default for o in options if o in fields})

    def check_levels(self, levels: Sequence[float]) -> None:
        level = min(levels)
        if self.inference == "asymptotic" and level < null_tables.SMALLEST_LEVEL:
            raise InputError(
                f"the asymptotic tables end at level {null_tables.SMALLEST_LEVEL:g}: "
                f"for level {level:g}, set inference to simulated"
            )
        if self.inference != "asymptotic":
            require_draws("draws", self.draws, levels)
        if self.lags == "balc":
            require_draws("outer_draws", self.outer_draws, levels)

    def run(self, series: Floats, keys: Keys, stop_level: float | None) -> records.Records:
        if self.lags == "balc":
            rows = zip(series, keys, strict=True)
            return np.concatenate([self.tuned(row, key, stop_level)[0] for row, key in rows])
        values, lags, states = self.measure(series)
        table = records.blank(len(series))
        table["statistic"], table["lag"] = values, lags
        if self.inference == "asymptotic":
            table["pvalue"], table["pvalue_kind"] = self.limit().pvalues(values)
            return records.mark_failures(table, states)
        for r in np.flatnonzero(states == failure.NONE):
            try:
                self._compare(table[r], self.null_statistics(series[r], keys[r], lags[r]))
            except _NoNullModelError as error:
                states[r] = error.args[0]
        return records.mark_failures(table, states)

    def _compare(self, record: Any, drawn: Floats) -> None:
        """The p-value is the share of draws strictly more extreme than the statistic."""
        tail = self.tail()
        beyond = int((extremeness(drawn, tail) > extremeness(record["statistic"], tail)).sum())
        record["draws"], record["bad_draws"] = self.draws, np.isnan(drawn).sum()
        record["pvalue"] = max(beyond, 1) / self.draws
        record["pvalue_kind"] = records.EXACT if beyond else records.AT_MOST

    def null_statistics(self, row: Floats, key: np.uint64, lag: int) -> Floats:
        """The draws behind the p-value of one series, which ``run`` tested at ``lag``.

        Simulation holds that lag. The bootstrap applies the lag rule again to every draw.
        """
        if self.lags == "balc":
            return self.at_lag(lag).null_statistics(row, children(key, _FINAL)[0], lag)
        if self.inference == "simulated":
            test, blocks = self.at_lag(lag), self._simulated(len(row), key)
        else:
            test, blocks = self, self._bootstrapped(row, self.sieve_lag(row, lag), key, self.draws)
        return np.concatenate([test.measure(block).values for block in blocks])

    def _simulated(self, n: int, key: np.uint64) -> Iterator[Floats]:
        rng = np.random.Generator(np.random.Philox(key=int(key)))
        for count in _block_sizes(self.draws, n):
            noise = rng.standard_normal((count, n))
            is_walk = self.null_model == "own" and not self.tests_stationarity
            yield np.cumsum(noise + self.null_drift, axis=1) if is_walk else noise

    def _bootstrapped(self, row: Floats, lag: int, key: np.uint64, draws: int) -> Iterator[Floats]:
        for block, count in enumerate(_block_sizes(draws, len(row))):
            if lag < 0:
                raise _NoNullModelError(failure.SINGULAR)
            nulls, state = self.null_series(row, lag, children(key, block)[0], count)
            if state != failure.NONE:
                raise _NoNullModelError(state)
            yield nulls

    def null_series(self, row: Floats, lag: int, key: np.uint64, count: int) -> tuple[Floats, int]:
        """Series with a unit root, from the residual AR bootstrap of one row; and a status."""
        scheme = kernels.sieve.Scheme(TERMS[self.trend], True, self.draws_unrestricted())
        return kernels.sieve.null_series(self.normalised(row[None])[0][0], lag, scheme, key, count)

    def tuned(
        self, row: Floats, key: np.uint64, stop_level: float | None
    ) -> tuple[records.Records, dict[int, float]]:
        """The general tuning algorithm on one series: its record, and each candidate's size."""
        states = self.normalised(row[None])[1]
        if states[0] != failure.NONE:
            return records.mark_failures(records.blank(1), states), {}

        # 1. An information criterion gives the first fit.
        first_lag, values = self.candidates(row)

        # 2 and 3. Its residuals give B1 series under the null.
        nulls = self._bootstrapped(row, first_lag, children(key, _OUTER)[0], self.outer_draws)

        # 4 to 6. The value with the best size on them.
        tests = {value: self.at_lag(value) for value in values}
        try:
            chosen = tune(tests, nulls, children(key, _INNER)[0], self.level)
        except _NoNullModelError as error:
            return records.mark_failures(records.blank(1), np.array(error.args, np.uint8)), {}

        # 7 and 8. The test of the data at that value.
        table = tests[chosen.best].run(row[None], children(key, _FINAL), stop_level)
        table["bad_draws"] += chosen.failed
        return table, chosen.sizes

    def normalised(self, series: Floats) -> tuple[Floats, States]:
        return kernels.batch.normalise(np.ascontiguousarray(series), TERMS[self.trend])

    def rows_used(self, n: int, lag: int) -> int:
        return n - lag - 1


def measured(values: Floats, lags: Lags, states: States) -> Measured:
    """Mark the rows without a finite statistic as singular."""
    singular = np.where(np.isfinite(values), failure.NONE, failure.SINGULAR).astype(np.uint8)
    states = first_failure(states, singular)
    return Measured(np.where(states == failure.NONE, values, np.nan), lags, states)


def chosen_lags(x: Floats, terms: int, criterion: str, low: int, high: int) -> Lags:
    """Each normalised row's lag by a criterion, compared on a common sample; -1 if singular."""
    search = kernels.lag_choice.Search(kernels.lag_choice.CRITERIA[criterion], low, high)
    return kernels.lag_choice.choose_rows(x, terms, search)[0]


def _block_sizes(total: int, n: int) -> list[int]:
    size = max(_BLOCK_VALUES // n, 8)
    return [min(size, total - start) for start in range(0, total, size)]
