"""The tests of Maitra and Politis (2024): prepivoted ADF, and bootstrap-assisted lag choice."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self, get_args

import numpy as np
from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.unitroot.methods.adf import Adf
from simstudy.unitroot.methods.base import Options, Procedure, SeriesTest, require_draws
from simstudy.unitroot.methods.options import LAGS, BootstrapOptions, LagOptions, capped_search
from simstudy.unitroot.parts import lag_rules, statistics, tuning
from simstudy.unitroot.parts.fused import bootstrap_tau, with_balc
from simstudy.unitroot.parts.inference import Test, Trial
from simstudy.unitroot.parts.lag_rules import ByCriterion, Criterion, Formula, Lag, LagRule
from simstudy.unitroot.parts.monte_carlo import MonteCarlo, WarpSpeed
from simstudy.unitroot.parts.null_models import NullModel, Resampling, ResidualBootstrap, Scheme
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, stacked


class PaperTest(BootstrapOptions, SeriesTest):
    """The bootstrap options of Maitra and Politis (2024). With trend n, the defaults are theirs."""

    stops_early = True

    centre: bool = Field(True, description="centre the residuals")
    draw_burn_in: int = Field(0, ge=0, le=10**6, description="start-up values dropped from a draw")
    pvalue_rule: Literal["share", "plus_one"] = Field(
        "share", description="draws strictly below over B, or with 1 added to both"
    )
    detrend: Literal["every_draw", "once"] = Field(
        "every_draw", description="'once' detrends the data but not the draws: an invalid test"
    )

    def resolve(self, n: int) -> Self:
        return super().resolve(n).with_residuals(self.trend == "n" or self.detrend == "once")

    def stack(self, series: Floats) -> tuple[Stack, Failures]:
        stack, failures = super().stack(series)
        if self.detrend == "every_draw" or self.trend == "n":
            return stack, failures
        x = stack.rows - stack.rows.mean(axis=1, keepdims=True)
        if self.trend == "ct":
            time = np.arange(stack.n) - (stack.n - 1) / 2
            x -= (x * time).sum(axis=1, keepdims=True) / (time**2).sum() * time
        return stacked(x, 0, series), failures

    def values(self, x: Stack, lags: Ints) -> Floats:
        return statistics.tau(x, lags)

    def bootstrap(self, trial: Trial) -> NullModel:
        how = self.resampling_plan(trial.x.n)._replace(
            centre=self.centre, burn_in=self.draw_burn_in
        )
        return ResidualBootstrap(trial.x, trial.lags, trial.keys, how)

    def at_held_lag(self, rule: LagRule) -> Test:
        loop = MonteCarlo(self.bootstrap, self.draws, False, self.pvalue_rule)
        return bootstrap_tau(self.values, rule, loop, self.resampling)

    def cautions(self, n: int) -> list[str]:
        notes = self.residual_cautions(self.title) or super().cautions(n)
        if self.detrend == "once" and self.trend != "n":
            notes += [
                "detrend=once is not a valid test: it rejects a true unit root far too often."
            ]
        return notes


class Prepivoted(PaperTest, LagOptions):
    """The ADF test with a p-value from the residual AR bootstrap.

    The statistic is the t ratio of ``b`` in the regression of the difference ``d[t]`` on
    ``b x[t-1]``, ``q`` lagged differences and the deterministic terms. The p-value is the share of
    B bootstrap statistics, drawn under the unit root, that lie strictly below it.

    References
    ----------
    Maitra, S. and Politis, D. N. (2024). Prepivoted augmented Dickey-Fuller test with
    bootstrap-assisted lag length selection. Stats 7, 1226-1243. Section 3.
    """

    name = "prepivoted"
    title = "Prepivoted ADF"
    compile_options = ({}, *({"resampling": scheme, "lags": 1} for scheme in get_args(Scheme)))
    search_options: ClassVar[tuple[str, ...]] = (
        *LagOptions.search_options,
        "reselect",
        "common_sample",
        "refit",
        "draw_sample",
    )
    unwritten: ClassVar[dict[str, Any]] = PaperTest.unwritten | {"held_sample": "longest"}

    lags: Lag | Criterion | Formula = Field("aic", description=LAGS)
    min_lag: Lag = Field(1, description="the shortest lag a criterion may choose")
    reselect: bool = Field(True, description="choose the lag again inside every draw")
    common_sample: bool = Field(True, description="compare all lags on the same rows")
    refit: bool = Field(True, description="refit the chosen lag on its longest sample")
    held_sample: Literal["common", "longest"] | None = Field(
        None, description="the rows of a held lag with refit=false; by default common"
    )
    draw_sample: Literal["longest", "common"] = Field(
        "longest", description="the rows of the fit that is resampled, if a criterion chose its lag"
    )
    variance_divisor: Literal["dof", "rows"] = Field(
        "dof", description="divide the residual sum of squares by rows less regressors, or by rows"
    )
    warp_speed: bool = Field(
        False, description="approximate: one draw a replication, pooled over the cell"
    )

    @classmethod
    def implied(cls, options: Options) -> tuple[type[Procedure], Options]:
        """For two lag rules that this class lacks, turn to the class that has the same test."""
        if options.get("lags") == "balc":
            return Balc.implied(options)
        if options.get("lags") == "maic_gls":
            same = {"inference": "prepivoted", "statistic": "tau", "min_lag": 1}
            return Adf.implied(same | options)
        return super().implied(options)

    def resolve(self, n: int) -> Self:
        resolved = super().resolve(n)
        if resolved.reselect or resolved.refit or not resolved.common_sample:
            return resolved.reset("held_sample")
        return resolved.model_copy(update={"held_sample": self.held_sample or "common"})

    @property
    def shortest(self) -> int:
        return self.min_lag

    def check_levels(self, levels: Sequence[float]) -> None:
        if not self.warp_speed:
            super().check_levels(levels)

    def resampling_plan(self, n: int) -> Resampling:
        start = self.longest(n) + 1 if self.draw_sample == "common" else 0
        return super().resampling_plan(n)._replace(start=start)

    def first_row(self, n: int, is_held: bool = False) -> int:
        """Return the first time of the regression, or 0 if it starts as early as its lag allows."""
        is_common = self.common_sample and not self.refit
        if not is_common or (is_held and self.held_sample == "longest"):
            return 0
        return self.longest(n) + 1

    def rows_used(self, n: int, lag: int) -> int:
        return n - max(self.first_row(n, not self.reselect), lag + 1)

    def values(self, x: Stack, lags: Ints) -> Floats:
        # With warp speed, only the draw's lag counts as held.
        start = self.first_row(
            x.n, not self.reselect and not (self.warp_speed and x.raw is not None)
        )
        tau = statistics.tau(x, lags, start)
        if self.variance_divisor == "dof":
            return tau
        rows = x.n - np.maximum(lags + 1, start)
        return tau * np.sqrt(rows / (rows - lags - x.terms - 1))

    def rule(self, n: int) -> LagRule:
        return ByCriterion(str(self.lags), self.min_lag, self.longest(n), self.common_sample)

    def test(self, n: int) -> Test:
        rule, reselect = self.lag_rule(n), self.is_chosen and self.reselect
        if self.warp_speed:
            return Test(self.values, rule, WarpSpeed(self.bootstrap, 1, reselect))
        if not reselect and not self.first_row(n, is_held=True) and self.draw_sample == "longest":
            return self.at_held_lag(rule)
        return Test(
            self.values, rule, MonteCarlo(self.bootstrap, self.draws, reselect, self.pvalue_rule)
        )


class _AroundAic(PaperTest):
    """A prepivoted test at one of the candidate lags around the AIC's choice."""

    draws: int = Field(100, ge=1, le=10**7, description="bootstrap draws of one test (B2)")
    max_lag: int | Formula | None = Field(None, description="the AIC's longest lag; default sqrt")
    low_factor: float = Field(0.5, ge=0, le=1, description="candidates start at floor(this * q)")
    high_factor: float = Field(1.5, ge=1, description="candidates end at ceil(this * q)")

    def resolve(self, n: int) -> Self:
        longest = self.longest(n)
        if longest < 1:
            raise InputError(f"max_lag = {longest}: the AIC needs at least one lag to choose from")
        lag_rules.require_room(n, self.candidates(longest)[-1], self.trend)
        return super().resolve(n).model_copy(update={"max_lag": longest})

    def resolve_capped(self, n: int) -> tuple[Self, list[str]]:
        if capped := capped_search(self, n, lag_rules.longest_fair_lag(n, self.trend)):
            return capped
        resolved = self.model_copy(update={"max_lag": 1, "high_factor": 1.0}).resolve(n)
        return resolved, [f"The candidate lags are capped at 1: {n} values leave no room for more."]

    def longest(self, n: int) -> int:
        return lag_rules.lag_from("sqrt" if self.max_lag is None else self.max_lag, n)

    def at_aic(self, n: int) -> Test:
        return self.at_held_lag(ByCriterion("aic", 1, self.longest(n)))

    def candidates(self, q: int) -> range:
        low, high = self.low_factor * q, self.high_factor * q
        return range(lag_rules.whole_part(low), math.ceil(high - 1e-9) + 1)


class Balc(_AroundAic):
    """The prepivoted ADF test at the lag with the best size on null series drawn from the data."""

    name = "balc"
    title = "BALC"

    outer_draws: int = Field(250, ge=1, le=10**5, description="null series (B1)")
    level: float = Field(0.05, gt=0, lt=1, description="the size to aim for; set by `levels`")
    tie: Literal["smallest", "largest"] = Field("smallest", description="the lag that wins a tie")

    @classmethod
    def implied(cls, options: Options) -> tuple[type[Procedure], Options]:
        if "a" in options or options.get("lags", "balc") != "balc":
            raise InputError(
                "balc chooses the lag itself: bound it with max_lag, or use prepivoted"
            )
        return super().implied({k: v for k, v in options.items() if k != "lags"})

    def check_levels(self, levels: Sequence[float]) -> None:
        super().check_levels(levels)
        require_draws("outer_draws", self.outer_draws, levels)

    def test(self, n: int) -> Test:
        prefer_short = self.tie == "smallest"
        return with_balc(
            self.at_aic(n), self.candidates, self.outer_draws, self.level, prefer_short
        )


class RandomCandidate(_AroundAic):
    """A control for BALC: the prepivoted test at one of its candidates (but not 0), at random."""

    name = "random_candidate"
    title = "Random candidate"

    def test(self, n: int) -> Test:
        return replace(self.at_aic(n), tuning=functools.partial(tuning.at_random, self.candidates))
