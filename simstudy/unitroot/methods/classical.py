"""What the classical tests share: any lag rule, and three ways to get a p-value."""

import functools
import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.unitroot.kernels import LANES
from simstudy.unitroot.methods.recipe import TREND, Bootstrapping, Lagged, require_draws
from simstudy.unitroot.parts import lag_rules, null_tables
from simstudy.unitroot.parts.inference import Tabled, Test, Trial
from simstudy.unitroot.parts.lag_rules import (
    ByCriterion,
    Criterion,
    Fixed,
    Formula,
    Lag,
    LagRule,
    Trend,
)
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import Gaussian, NullModel, ResidualBootstrap
from simstudy.unitroot.parts.null_tables import Limit, Tail
from simstudy.unitroot.parts.stack import Stack
from simstudy.unitroot.parts.tuning import Balc

AnyLags = Lag | Criterion | Literal["maic_gls", "balc"] | Formula
ANY_LAGS = "a lag, a criterion, a formula or balc"
_LONG = 1000


class Inferring(Bootstrapping):
    """The options that say where a p-value comes from."""

    unwritten: ClassVar[dict[str, Any]] = Bootstrapping.unwritten | {"simulated_lag": "held"}

    inference: Literal["asymptotic", "simulated", "prepivoted"] = Field(
        "asymptotic", description="where the p-value comes from"
    )
    simulated_lag: Literal["chosen", "held"] | None = Field(
        None,
        description="choose each simulated series' lag (default), or hold the data's",
    )


class ClassicalTest(Inferring, Lagged):
    """A subclass declares ``statistic``, and computes it in ``values``."""

    tests_stationarity: ClassVar[bool] = False
    needs_every_draw: ClassVar[bool] = False

    trend: Trend = Field("c", description=TREND)
    statistic: str
    null_model: Literal["own", "white_noise"] = Field(
        "own", description="simulate the test's own null, or white noise"
    )
    null_drift: float = Field(0.0, description="of simulated walks, in standard deviations a step")
    outer_draws: int = Field(250, ge=1, le=10**5, description="null series for lags=balc (B1)")
    level: float = Field(0.05, gt=0, lt=1, description="the size for lags=balc; set by `levels`")

    @property
    def stops_early(self) -> bool:  # type: ignore[override]
        return self.inference != "asymptotic" and not self.needs_every_draw

    def resolve(self, n: int) -> Self:
        if self.inference != "simulated" and (self.null_model != "own" or self.null_drift):
            raise InputError("for null_model or null_drift, set inference to simulated")
        if self.null_model != "own" and (self.null_drift or self.lags == "balc"):
            raise InputError(
                "null_model = white_noise goes with neither null_drift nor lags = balc"
            )
        if self.resampling != "iid" and self.inference != "prepivoted" and self.lags != "balc":
            raise InputError(f"for resampling = {self.resampling}, set inference to prepivoted")
        resolved = super().resolve(n).with_residuals(self.keeps_unrestricted)
        if self.inference == "asymptotic":
            resolved = resolved.reset("draws")
        if self.lags != "balc":
            resolved = resolved.reset("outer_draws", "level")
        if self.inference != "simulated" or not resolved.is_chosen:
            return resolved.reset("simulated_lag")
        return resolved.model_copy(update={"simulated_lag": self.simulated_lag or "chosen"})

    @property
    def keeps_unrestricted(self) -> bool:
        """Where nothing is resampled, ``residuals`` has no effect."""
        return self.inference != "prepivoted" and self.lags != "balc"

    @property
    def over_walks(self) -> type[MonteCarlo]:
        """The loop for Gaussian walks at a held lag, or a shortcut for this statistic."""
        return MonteCarlo

    @property
    def is_chosen(self) -> bool:
        """Whether a resolved method has a rule that can be applied to every draw."""
        return isinstance(self.lags, str) and self.lags != "balc"

    def check_levels(self, levels: Sequence[float]) -> None:
        if self.inference != "asymptotic":
            super().check_levels(levels)
        elif min(levels) < null_tables.SMALLEST_LEVEL:
            raise InputError(
                f"the asymptotic tables end at level {null_tables.SMALLEST_LEVEL:g}: "
                f"for level {min(levels):g}, set inference to simulated"
            )
        if self.lags == "balc":
            require_draws("outer_draws", self.outer_draws, levels)

    def test(self, n: int) -> Test:
        if self.lags == "balc":
            inner = self.at_lag(0).test(n)
            balc = Balc(
                inner, self.bootstrap, lambda q: self.candidates(q, n), self.outer_draws, self.level
            )
            return Test(self.values, self.first_rule(n), inner.inference, inner.tail, balc)
        rule = Fixed(self.lags) if isinstance(self.lags, int) else self.rule(n)
        if self.inference == "asymptotic":
            return Test(self.values, rule, Tabled(lambda x: self.limit(x.width)), self.tail)
        if self.inference == "prepivoted":
            bootstrap = MonteCarlo(self.bootstrap, self.draws, self.is_chosen, "bounded")
            return Test(self.values, rule, bootstrap, self.tail)
        reselect = self.simulated_lag == "chosen"
        is_plain = self.null_model == "own" and not self.null_drift and not reselect
        loop = self.over_walks if is_plain else MonteCarlo
        simulated = loop(self.simulation, self.draws, reselect, "bounded")
        flipped: dict[Tail, Tail] = {"lower": "upper", "upper": "lower", "both": "both"}
        tail = self.tail if self.null_model == "own" else flipped[self.tail]
        return Test(self.values, rule, simulated, tail)

    @property
    def tail(self) -> Tail:  # type: ignore[override]
        return null_tables.tail_of(self.statistic)

    def limit(self, width: int = 1) -> Limit:
        """As tabled; for a statistic that has no table, as simulated on long series."""
        return null_tables.tabled(self.name, self.statistic, self.trend) or self.simulated_limit(
            width
        )

    def simulated_limit(self, width: int) -> Limit:
        return _simulated_limit(self.at_lag(0), width)

    def simulation(self, trial: Trial) -> NullModel:
        walks = self.null_model == "own" and not self.tests_stationarity
        return Gaussian(trial.x, trial.keys, walks, self.null_drift)

    def bootstrap(self, trial: Trial) -> NullModel:
        how = self.how(trial.x.n)._replace(in_blocks=True)
        return ResidualBootstrap(trial.x, trial.lags, trial.keys, how)

    def rule(self, n: int) -> LagRule:
        return ByCriterion(str(self.lags), self.shortest, self.longest(n))

    def first_rule(self, n: int) -> LagRule:
        """For ``lags="balc"``: the lag of the null model."""
        return ByCriterion("aic", self.shortest, self.longest(n))

    @abstractmethod
    def candidates(self, q: int, n: int) -> range:
        """For ``lags="balc"``: the values to choose from, given the null model's lag."""


@functools.lru_cache
def _simulated_limit(method: ClassicalTest, width: int) -> Limit:
    simulation = {"inference": "simulated", "draws": 50_000, "simulated_lag": "held"}
    test, keys = method.model_copy(update=simulation).test(_LONG), np.zeros(1, np.uint64)
    x = Stack(np.zeros((1, _LONG, LANES)), 1, lag_rules.TERMS[method.trend], width=width)
    assert isinstance(test.inference, MonteCarlo)
    trial = Trial(x, np.zeros(1, np.int64), keys, np.zeros(1, np.uint8))
    return null_tables.from_draws(test.inference.null_statistics(test, trial), method.tail)


class AutoregressiveTest(ClassicalTest):
    """A test that corrects for serial correlation with lagged differences."""

    lags: AnyLags = Field("aic", description=ANY_LAGS)
    min_lag: Lag = Field(0, description="the shortest lag a criterion may choose")

    @property
    def shortest(self) -> int:
        return max(self.min_lag, 1) if self.lags == "balc" else self.min_lag

    def candidates(self, q: int, n: int) -> range:
        """Those of the paper, as far as the series has room for them."""
        longest = min(math.ceil(1.5 * q), lag_rules.longest_lag(n, self.trend))
        return range(max(q // 2, self.min_lag), longest + 1)
