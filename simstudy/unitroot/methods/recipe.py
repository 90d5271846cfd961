"""What the shipped tests share: flat options, from which each puts a test together from parts."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats, Keys, Method
from simstudy.core.records import Records
from simstudy.core.units import Risk
from simstudy.unitroot.parts import lag_rules
from simstudy.unitroot.parts.inference import Test
from simstudy.unitroot.parts.lag_rules import TERMS, Formula, Lag, Trend
from simstudy.unitroot.parts.monte_carlo import at_risk
from simstudy.unitroot.parts.null_models import SIEVE_SCHEMES, Resampling, Scheme
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, normalised
from simstudy.unitroot.parts.tuning import Balc

Residuals = Literal["unrestricted", "restricted"]
TREND = "deterministic terms: none, constant, constant and trend"


class Recipe(Method):
    trend: Trend = Field("n", description=TREND)
    draws: int = Field(1000, ge=1, le=10**7, description="simulated or bootstrap series (B)")

    @abstractmethod
    def values(self, x: Stack, lags: Ints) -> Floats:
        """The statistic of each series at its lag."""

    @abstractmethod
    def test(self, n: int) -> Test:
        """The parts of a resolved method."""

    def stack(self, series: Floats) -> tuple[Stack, Failures]:
        return normalised(series, TERMS[self.trend])

    def run(
        self, series: Floats, keys: Keys, stop_level: float | None, risk: Risk | None = None
    ) -> Records:
        test = at_risk(self.test(series.shape[1]), risk)
        if isinstance(test.tuning, Balc):
            test = replace(test, tuning=replace(test.tuning, test=at_risk(test.tuning.test, risk)))
        return test.run(*self.stack(series), keys, stop_level)

    def rows_used(self, n: int, lag: int) -> int:
        return n - lag - 1

    def check_levels(self, levels: Sequence[float]) -> None:
        require_draws("draws", self.draws, levels)

    def reset(self, *options: str) -> Self:
        """With those of these options that it has at their defaults, as they have no effect."""
        fields = type(self).model_fields
        unused = {o: self.unwritten.get(o, fields[o].default) for o in options if o in fields}
        return self.model_copy(update=unused)


class Bootstrapping(Method):
    """The options of the residual bootstrap."""

    unwritten: ClassVar[dict[str, Any]] = {"residuals": "unrestricted"}

    residuals: Residuals | None = Field(
        None,
        description="bootstrap the fit with, or without, the lagged level; by default restricted, "
        "but for moving blocks and the paper's own test: tau with trend n",
    )
    resampling: Scheme = Field("iid", description="the bootstrap's scheme")
    multipliers: Literal["signs", "normal"] = Field(
        "signs", description="of the wild schemes: the signs of normal variables, or those"
    )
    block_length: int | None = Field(
        None, ge=1, description="of the block and dependent schemes; default round(1.75 n^(1/3))"
    )

    def resolve(self, n: int) -> Self:
        unused: dict[str, Any] = {} if "wild" in self.resampling else {"multipliers": "signs"}
        if self.resampling in SIEVE_SCHEMES:
            unused["block_length"] = None
        elif self.block_length and self.block_length > n // 2:
            raise InputError(f"block_length = {self.block_length} is more than half of n = {n}")
        return super().resolve(n).model_copy(update=unused)

    def with_residuals(self, are_papers: bool) -> Self:
        """With deterministic terms and a long lag, the unrestricted fit is often explosive.

        Moving blocks use none of its lags, and without its level they are conservative.
        """
        with_level = self.resampling == "block" or (are_papers and self.resampling == "iid")
        default = "unrestricted" if with_level else "restricted"
        return self.model_copy(update={"residuals": self.residuals or default})

    def how(self, n: int) -> Resampling:
        length = self.block_length or min(round(1.75 * n ** (1 / 3)), n // 2)
        unrestricted, signs = self.residuals == "unrestricted", self.multipliers == "signs"
        return Resampling(self.resampling, length, unrestricted, signs)


class Lagged(Recipe):
    """The options that set a lag, and the one way in which they are resolved."""

    search_options: ClassVar[tuple[str, ...]] = ("a", "min_lag", "max_lag")

    lags: int | str
    a: float | None = Field(None, gt=0, lt=1, description="use floor(n^a) lags")
    max_lag: Lag | Formula | None = Field(None, description="the longest lag that may be chosen")

    def resolve(self, n: int) -> Self:
        if self.a is not None and self.lags != type(self).model_fields["lags"].default:
            raise InputError(f"a = {self.a} and lags = {self.lags} both set the lag: keep one")
        if self.a or isinstance(self.lags, int) or self.lags in lag_rules.FORMULAS:
            lag = lag_rules.whole_part(n**self.a) if self.a else lag_rules.lag_from(self.lags, n)
            resolved = self.at_lag(lag)
        else:
            lag = self.longest(n)
            if lag < self.shortest:
                raise InputError(f"max_lag = {lag} is less than min_lag = {self.shortest}")
            resolved = self.model_copy(update={"max_lag": lag})
        self.require_room(n, lag)
        return resolved

    def at_lag(self, lag: int) -> Self:
        return self.reset(*self.search_options).model_copy(update={"lags": int(lag)})

    @property
    def shortest(self) -> int:
        return 0

    def longest(self, n: int) -> int:
        rule = lag_rules.DEFAULT_MAX_LAG[str(self.lags)] if self.max_lag is None else self.max_lag
        return lag_rules.lag_from(rule, n)

    def require_room(self, n: int, lag: int) -> None:
        """Raise an InfeasibleTestError if ``lag``, or the choice up to it, needs more data."""
        lag_rules.require_room(n, lag, self.trend)


def require_draws(option: str, draws: int, levels: Sequence[float]) -> None:
    """One draw must weigh no more than the smallest level."""
    level = min(levels)
    needed = math.ceil(1 / level - 1e-9)
    if draws < needed:
        raise InputError(
            f"{option} = {draws} is too few for level {level:g}: use at least {needed}"
        )
