"""The public base classes of a test, which give it any lag rule and three kinds of p-value."""

import functools
import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Literal, Self

from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.core.units import Tail
from simstudy.unitroot.methods.base import TREND, require_draws
from simstudy.unitroot.methods.options import InferenceOptions, LagOptions
from simstudy.unitroot.parts import lag_rules, null_tables, size_audit
from simstudy.unitroot.parts.inference import Tabled, Test, Trial
from simstudy.unitroot.parts.lag_rules import (
    ByCriterion,
    Criterion,
    Formula,
    Lag,
    LagRule,
    Trend,
)
from simstudy.unitroot.parts.monte_carlo import MonteCarlo, simulated_table
from simstudy.unitroot.parts.null_models import Gaussian, Independent, NullModel, ResidualBootstrap
from simstudy.unitroot.parts.null_tables import Limit
from simstudy.unitroot.parts.stack import Stack, joined
from simstudy.unitroot.parts.tuning import Balc

AnyLags = Lag | Criterion | Literal["maic_gls", "balc"] | Formula
ANY_LAGS = "a lag, a criterion, a formula or balc"
_TABLES = ("asymptotic", "finite_sample")  # the kinds of inference that draw nothing for the data
_LONG = 1000


class UnitRootTest(InferenceOptions, LagOptions):
    """The base class of a statistic that gets every lag rule, inference and resampling scheme.

    Derive from `AutoregressiveTest`, `BandwidthTest` or `JointTest`, declare the field
    ``statistic``, and compute it in ``values``. Further fields become options.

    Attributes
    ----------
    name, title
        What configs and results call the test, and what sentences do.
    tail
        Which values reject: ``lower`` (the default), ``upper`` or ``both``.
    null_hypothesis, alternative
        In words. The defaults, a unit root and stationarity, hold for the lower tail only.
        ``{around}`` in the alternative stands for "zero", "a mean" or "a linear trend".
    compile_options
        Sets of options that together use all the test's kernels, for ``simstudy compile``.
    """

    limit_rate: ClassVar[float] = 1  # the null law nears its limit as n**-limit_rate
    # The tails that speak for stationarity, so that the other one can test a null of white noise.
    reversible_tails: ClassVar[tuple[Tail, ...]] = ("lower",)
    needs_every_draw: ClassVar[bool] = False  # true if the draws enter the statistic itself
    simulation_loop: ClassVar[type[MonteCarlo]] = MonteCarlo  # for Gaussian walks at a held lag

    trend: Trend = Field("c", description=TREND)
    statistic: str = Field(
        description='its name; in a class of yours, add: statistic: str = "NAME"'
    )
    null_model: Literal["own", "white_noise"] = Field(
        "own", description="simulate the test's own null, or white noise"
    )
    null_drift: float = Field(0.0, description="of simulated walks, in standard deviations a step")
    outer_draws: int = Field(250, ge=1, le=10**5, description="null series for lags=balc (B1)")
    level: float = Field(0.05, gt=0, lt=1, description="the size for lags=balc; set by `levels`")

    @property
    def stops_early(self) -> bool:  # type: ignore[override]
        return self.inference not in _TABLES and not self.needs_every_draw

    def resolve(self, n: int) -> Self:
        if self.inference != "simulated" and (self.null_model != "own" or self.null_drift):
            raise InputError("for null_model or null_drift, set inference to simulated")
        if self.null_model != "own" and (self.null_drift or self.lags == "balc"):
            raise InputError(
                "null_model = white_noise goes with neither null_drift nor lags = balc"
            )
        is_reversible = self.tail in self.reversible_tails and not self._overrides("null_series")
        if self.null_model != "own" and not is_reversible:
            raise InputError(f"{self.name} cannot test white noise, so it takes no null_model")
        if self.resampling != "iid" and self.inference != "prepivoted" and self.lags != "balc":
            raise InputError(f"for resampling = {self.resampling}, set inference to prepivoted")
        resamples = self.inference == "prepivoted" or self.lags == "balc"
        if resamples and self._overrides("null_series") and not self._overrides("bootstrap"):
            raise InputError(
                f"{self.name} has its own null_series, but the bootstrap draws under a unit root. "
                "Use simulated inference, or give the class its own bootstrap"
            )
        resolved = super().resolve(n).with_residuals(self.keeps_unrestricted)
        if self.inference in _TABLES:
            resolved = resolved.reset("draws")
        if self.lags != "balc":
            resolved = resolved.reset("outer_draws", "level")
        if self.inference != "simulated" or not resolved.is_chosen:
            return resolved.reset("simulated_lag")
        return resolved.model_copy(update={"simulated_lag": self.simulated_lag or "chosen"})

    def _overrides(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(UnitRootTest, method)

    @property
    def hypotheses(self) -> tuple[str, str]:
        if self.null_model == "white_noise":
            return "white noise", "a series more persistent than white noise"
        if self.null_drift:
            return f"a random walk with drift {self.null_drift:g}", "another model"
        return super().hypotheses

    def cautions(self, n: int) -> list[str]:
        if self.null_model != "own" or self.null_drift:
            return []
        if self.simulated_lag == "held" and self.is_chosen and self.inference == "simulated":
            return [f"{self.full_title}: simulated_lag=held rejects too often on short series."]
        if notes := self.residual_cautions(self.full_title):
            return notes
        simulated = self.variant._replace(resampling="iid", inference="simulated")
        is_cure = not self.takes_several and not size_audit.size_if_off(simulated, n)
        cure = " Simulated inference has the right size." if is_cure else ""
        return [note + cure for note in super().cautions(n)]

    @property
    def keeps_unrestricted(self) -> bool:
        """Whether ``residuals`` keeps its released default, as it does if nothing is resampled."""
        return self.inference != "prepivoted" and self.lags != "balc"

    def check_levels(self, levels: Sequence[float]) -> None:
        if self.inference not in _TABLES:
            super().check_levels(levels)
        elif min(levels) < null_tables.SMALLEST_LEVEL:
            drawing = "simulated" if "simulated" in self.choices("inference") else "prepivoted"
            raise InputError(
                f"the {self.inference} tables end at level {null_tables.SMALLEST_LEVEL:g}: "
                f"for level {min(levels):g}, set inference to {drawing}"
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
        rule = self.lag_rule(n)
        if self.inference == "asymptotic":
            return Test(self.values, rule, Tabled(lambda x: self.limit(x.width)), self.tail)
        if self.inference == "prepivoted":
            bootstrap = MonteCarlo(self.bootstrap, self.draws, self.is_chosen, "bounded")
            return Test(self.values, rule, bootstrap, self.tail)
        reselect = self.simulated_lag == "chosen"
        is_plain = self.null_model == "own" and not self.null_drift and not reselect
        loop = self.simulation_loop if is_plain else MonteCarlo
        simulated = loop(self.simulation, self.draws, reselect, "bounded")
        flipped: dict[Tail, Tail] = {"lower": "upper", "upper": "lower", "both": "both"}
        tail = self.tail if self.null_model == "own" else flipped[self.tail]
        return Test(self.values, rule, simulated, tail)

    def limit(self, width: int = 1) -> Limit:
        """Return the limiting null distribution: from a table, or simulated on long series."""
        tabled = null_tables.tabled(self.name, self.variant.statistic, self.trend, self.tail)
        return tabled or self.simulated_limit(width)

    def simulated_limit(self, width: int) -> Limit:
        return _simulated_limit(self.at_lag(0), width)

    def null_series(self, shocks: Floats) -> Floats:
        """Turn rows of standard normal shocks into series under the null: by default, walks."""
        return shocks.cumsum(axis=1)

    def simulation(self, trial: Trial) -> NullModel:
        """Return the null model of asymptotic and simulated inference."""
        if self.takes_several or self._overrides("null_series"):
            return Independent(trial.x, trial.keys, self._stack_under_null, walks=False)
        return Gaussian(trial.x, trial.keys, self.null_model == "own", self.null_drift)

    def _stack_under_null(self, noise: list[Stack]) -> Stack:
        shocks = joined(noise).systems if self.takes_several else noise[0].rows
        return self.stack(self.null_series(shocks + self.null_drift))[0]

    def bootstrap(self, trial: Trial) -> NullModel:
        """Return the null model of prepivoted inference and of ``lags="balc"``."""
        how = self.resampling_plan(trial.x.n)._replace(in_blocks=True)
        return ResidualBootstrap(trial.x, trial.lags, trial.keys, how)

    def first_rule(self, n: int) -> LagRule:
        """Return the rule that chooses the lag of the null model of ``lags="balc"``."""
        return ByCriterion("aic", self.shortest, self.longest(n))

    @abstractmethod
    def candidates(self, q: int, n: int) -> range:
        """Return the lags that ``lags="balc"`` chooses from, if the null model's lag is ``q``."""


@functools.lru_cache
def _simulated_limit(method: UnitRootTest, width: int) -> Limit:
    loop = MonteCarlo(method.simulation, 50_000, reselect=False)
    return simulated_table(loop, method.test(_LONG), _LONG, method.trend, width)


class AutoregressiveTest(UnitRootTest):
    """The base class of a test that corrects for serial correlation with lagged differences.

    Examples
    --------
    >>> class Breitung(AutoregressiveTest):
    ...     statistic: Literal["rho"] = "rho"
    ...
    ...     def values(self, x, lags):
    ...         y = x.detrended()[0].rows
    ...         return (y.cumsum(axis=1) ** 2).sum(axis=1) / (x.n**2 * (y**2).sum(axis=1))
    >>> import numpy as np, simstudy
    >>> noise = np.random.default_rng(0).standard_normal(200)
    >>> simstudy.test(noise, Breitung, inference="simulated").reject
    True
    """

    lags: AnyLags = Field("aic", description=ANY_LAGS)
    min_lag: Lag = Field(0, description="the shortest lag a criterion may choose")

    @property
    def shortest(self) -> int:
        return max(self.min_lag, 1) if self.lags == "balc" else self.min_lag

    def candidates(self, q: int, n: int) -> range:
        """The lags from half to one and a half times ``q``, as far as the series has room."""
        longest = min(math.ceil(1.5 * q), lag_rules.longest_lag(n, self.trend))
        return range(max(q // 2, self.min_lag), longest + 1)
