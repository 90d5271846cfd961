"""Tests for unit roots in a panel, which pool a statistic of each member."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from simstudy.core import failure, records
from simstudy.core.errors import InputError
from simstudy.core.keys import children
from simstudy.core.protocols import Floats, Keys
from simstudy.core.records import Records
from simstudy.core.units import Tail
from simstudy.unitroot.kernels import LANES
from simstudy.unitroot.methods.base import INFERENCE
from simstudy.unitroot.methods.joint import JointTest, listed, of_sets, units
from simstudy.unitroot.parts import panel_statistics, statistics
from simstudy.unitroot.parts.inference import Test, Trial
from simstudy.unitroot.parts.lag_rules import TERMS, Criterion, Formula, Lag, require_length
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import (
    Gaussian,
    NullModel,
    Resampling,
    StationaryBootstrap,
    in_parts,
)
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, first_failure, normalised

# The title of each statistic, and the function that gives a member's contribution to it.
_STATISTICS = {
    "mean_tau": ("Group mean", statistics.tau),
    "cips": ("CIPS", panel_statistics.augmented_tau),
    "fisher": ("Fisher", panel_statistics.fisher),
    "llc": ("Levin-Lin-Chu", panel_statistics.llc_sums),
    "hadri": ("Hadri", statistics.kpss),
}


class Panel(JointTest):
    """Tests of the null that every series has a unit root, or for ``hadri`` that none has.

    A criterion gives each series its own lag, and the record holds the longest. ``mean_tau`` is the
    mean of the ADF taus. ``cips`` is that mean when each regression also has the lagged
    cross-section mean and its differences. ``fisher`` is ``-2 sum(log(p))`` of the taus' asymptotic
    p-values. ``llc`` is the adjusted t ratio of one slope for all the series. ``hadri`` is the
    standardised mean of the KPSS statistics, whose bandwidth is ``lags``.

    In the bootstrap all series draw the same times or multipliers, which keeps their dependence.
    Simulated inference takes them to be independent.

    References
    ----------
    Im, K. S., Pesaran, M. H. and Shin, Y. (2003). Testing for unit roots in heterogeneous panels.
    Journal of Econometrics 115, 53-74.

    Palm, F. C., Smeekes, S. and Urbain, J.-P. (2011). Cross-sectional dependence robust block
    bootstrap panel unit root tests. Journal of Econometrics 163, 85-104.

    The other statistics are from Pesaran (2007), Maddala and Wu (1999), Levin, Lin and Chu (2002),
    and Hadri (2000).
    """

    name = "panel"
    title = "Panel"
    is_panel = True
    needs_every_draw = True
    unwritten: ClassVar[dict[str, Any]] = JointTest.unwritten | {"lags": "aic"}
    compile_options = ({}, {"statistic": "cips"}, {"statistic": "hadri"}, {"resampling": "wild"})

    statistic: Literal["mean_tau", "cips", "fisher", "llc", "hadri"] = Field(
        "mean_tau", description="how the series are pooled; the null of hadri is stationarity"
    )
    lags: Lag | Criterion | Formula | None = Field(  # type: ignore[assignment]
        None, description="by default sqrt; for llc maic, and for hadri the bandwidth schwert4"
    )
    inference: Literal["simulated", "prepivoted"] = Field(  # type: ignore[assignment]
        "prepivoted", description=INFERENCE
    )

    @property
    def tail(self) -> Tail:  # type: ignore[override]
        return "upper" if self.statistic in ("fisher", "hadri") else "lower"

    @property
    def null_hypothesis(self) -> str:  # type: ignore[override]
        return "stationarity of all" if self.statistic == "hadri" else "unit roots in all"

    @property
    def alternative(self) -> str:  # type: ignore[override]
        if self.statistic == "hadri":
            return "a unit root in some of the series"
        return "stationarity around {around} in some of the series"

    @property
    def full_title(self) -> str:
        return _STATISTICS[self.statistic][0]

    @property
    def takes_unbalanced(self) -> bool:
        return self.statistic in ("mean_tau", "fisher")

    def _with_default_lags(self, n: int) -> Self:
        """Fix a long lag, since the bias of a chosen one adds up over the members.

        Levin-Lin-Chu has no power at such a lag, so it gets a search, as does a user who sets
        the ends of one.
        """
        if self.lags is not None or self.a:
            return self
        lags: int | str = min(math.isqrt(n), n // (8 if self.statistic == "cips" else 5))
        if self.statistic == "hadri":
            lags = "schwert4"
        elif self.statistic == "llc" or self.min_lag or self.max_lag is not None:
            lags = "maic"
        return self.model_copy(update={"lags": lags})

    def resolve_capped(self, n: int) -> tuple[Self, list[str]]:
        return super(Panel, self._with_default_lags(n)).resolve_capped(n)

    def resolve(self, n: int) -> Self:
        resolved = super(Panel, self._with_default_lags(n)).resolve(n)
        if self.statistic == "hadri":
            if self.trend == "n" or resolved.is_chosen:
                raise InputError("hadri needs trend c or ct, and a number or a formula for lags")
            if self.null_drift or self.resampling != "iid":
                raise InputError("hadri takes neither null_drift nor resampling")
        return resolved

    def require_room(self, n: int, lag: int) -> None:
        super().require_room(n, lag)
        if self.statistic == "cips":
            require_length(n, 3 * lag + TERMS[self.trend] + 5, f"cips with {lag} lags")

    def stack(self, series: Floats) -> tuple[Stack, Failures]:
        x, failures = self.stack_in_turn(series)
        if self.statistic != "cips":
            return x, failures
        means = normalised(np.repeat(series.mean(axis=2), x.width, axis=0), x.terms)[0]
        return replace(x, others=(means,)), failures

    def values(self, x: Stack, lags: Ints) -> Floats:
        return _STATISTICS[self.statistic][1](x, lags)

    def pool(self, n: int, values: Floats) -> Floats:
        """The statistic of each panel of length ``n``, whose members lie along axis 1."""
        if self.statistic == "llc":
            return panel_statistics.llc(values, n, TERMS[self.trend])
        if self.statistic == "hadri":
            return panel_statistics.hadri(values, TERMS[self.trend])
        return values.sum(axis=1) if self.statistic == "fisher" else values.mean(axis=1)

    def simulation(self, trial: Trial) -> NullModel:
        model = Gaussian(trial.x, trial.keys, self.statistic != "hadri", self.null_drift)
        if self.statistic != "cips":
            return model
        return WithMeans(model, np.ones(trial.x.count), trial.x.width)

    def bootstrap(self, trial: Trial) -> NullModel:
        if self.statistic == "hadri":
            return StationaryBootstrap(trial.x, trial.lags, trial.keys)
        model = super().bootstrap(trial)
        return WithMeans(model, units(trial.x), trial.x.width) if trial.x.others else model

    def resampling_plan(self, n: int) -> Resampling:
        """Fit all the series on one sample, so that a resampled index is the same time in each."""
        start = self.longest(n) + 1 if self.is_chosen and self.resampling == "iid" else 0
        return super().resampling_plan(n)._replace(start=start)

    def test(self, n: int) -> Test:
        test = super().test(n)
        return PooledTest(
            self.values,
            test.lag_rule,
            PooledDraws(**vars(test.inference)),
            self.tail,
            pool=functools.partial(self.pool, n),
            shared=self.inference == "prepivoted",
        )

    def data_cautions(self, data: Floats) -> list[str]:
        if self.inference != "simulated":
            return []
        assumed = []
        if self.statistic != "cips" and panel_statistics.are_dependent(data):
            assumed.append("independent series, but their shocks are correlated")
        if self.statistic == "hadri":
            assumed.append("that stationary series are close to white noise")
        return [
            f"{self.full_title} with simulated inference assumes {each}. It may reject far too "
            "often: use inference=prepivoted."
            for each in assumed
        ]

    def why_it_fails(self, trial: Trial, data: Floats, names: list[str]) -> str | None:
        test = self.test(len(data))
        assert isinstance(test.inference, MonteCarlo)
        values = test.values(trial.x, trial.lags).reshape(len(names), -1)
        singular = np.where(np.isnan(values).any(axis=1), failure.SINGULAR, 0).astype(np.uint8)
        failures = first_failure(singular, test.inference.null_model(trial).failures)
        if not failures.any():
            return None
        reason = failure.REASONS[failures[failures > 0][0]]
        failed = listed([names[i] for i in np.flatnonzero(failures)])
        return f"it fails on {failed} ({reason}). Try a shorter lag, or test the others"


class WithMeans:
    """A null model whose draws carry their panel's cross-section mean, in the data's units."""

    def __init__(self, model: NullModel, weights: Floats, width: int) -> None:
        self._model, self._weights, self._width = model, weights, width
        self.failures = model.failures

    def draws(self, rows: Ints, firsts: Ints) -> Stack:
        """``rows`` holds all the members of one panel after another."""
        x, weights = self._model.draws(rows, firsts), self._weights[rows].reshape(-1, self._width)
        weights = weights / weights.max(axis=1, keepdims=True)
        means = (x.lanes.reshape(*weights.shape, x.n, LANES) * weights[:, :, None, None]).sum(1)
        return replace(x, others=(replace(x, lanes=np.repeat(means, self._width, axis=0)),))


class PooledDraws(MonteCarlo):
    """The Monte Carlo loop for a statistic that pools the members of a panel."""

    def pooled(self, test: "PooledTest", trial: Trial, model: NullModel, panels: Ints) -> Floats:
        """Return the statistics of all the draws, with a row for each of these panels."""
        width, found = trial.x.width, []
        for own, firsts in in_parts(panels, 0, -(-self.draws // LANES), trial.x.n * width):
            rows = (width * own[:, None] + np.arange(width)).ravel()
            values = self.values(test, trial, model.draws(rows, np.repeat(firsts, width)), rows)
            found.append(test.pool(values.reshape(len(own), width, LANES, *values.shape[1:])))
        return np.concatenate(found).reshape(len(panels), -1)[:, : self.draws]

    def null_statistics(self, test: Test, trial: Trial) -> Floats:
        assert isinstance(test, PooledTest)
        return self.pooled(test, trial, self.null_model(trial), np.array([0]))[0]


@dataclass(frozen=True, kw_only=True)
class PooledTest(Test):
    """A test that pools a statistic of each member, with one record for the panel."""

    pool: Callable[[Floats], Floats]
    shared: bool  # the members draw the same numbers, which keeps their dependence

    def trial(self, x: Stack, failures: Failures, keys: Keys) -> Trial:
        own = np.repeat(keys, x.width)
        own = own if self.shared else children(own, np.arange(x.count) % x.width)
        return super().trial(x, failures, own)

    def _pooled(self, x: Stack, lags: Ints) -> Floats:
        values = self.values(x, lags)
        return self.pool(values.reshape(-1, x.width, *values.shape[1:]))

    def observed(self, x: Stack, failures: Failures) -> Floats:
        return np.where(of_sets(failures, x.width), np.nan, self._pooled(x, self.lag_rule(x)))

    def judge(self, trial: Trial, stop_level: float | None) -> Records:
        loop, width = self.inference, trial.x.width
        assert isinstance(loop, PooledDraws)
        model, observed = loop.null_model(trial), self._pooled(trial.x, trial.lags)
        table = records.blank(len(observed))
        table["lag"] = trial.lags.reshape(-1, width).max(axis=1)
        table["status"] = of_sets(first_failure(trial.failures, model.failures), width)
        loop.compare_all(
            table, self.tail, width, lambda at: (observed[at], loop.pooled(self, trial, model, at))
        )
        return records.mark_failures(table, table["status"].copy())
