"""The union of the OLS- and GLS-detrended tests, with and without a trend."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field

from simstudy.core import failure
from simstudy.core.protocols import Floats
from simstudy.core.records import Records
from simstudy.unitroot.methods.base import Procedure
from simstudy.unitroot.methods.unit_root import ANY_LAGS, AnyLags, AutoregressiveTest
from simstudy.unitroot.parts import statistics
from simstudy.unitroot.parts.inference import Statistic, Test, Trial
from simstudy.unitroot.parts.monte_carlo import MonteCarlo, critical_rank
from simstudy.unitroot.parts.null_models import NullModel
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, normalised


@dataclass(frozen=True, kw_only=True)
class ScaledMinimum(MonteCarlo):
    """``U = min(-s[j] / c[j])``, where ``c[j]`` is a quantile of the draws of statistic ``j``."""

    statistics: Statistic  # returns a column for each of the statistics
    quantile: float

    def judge(self, test: Test, trial: Trial, table: Records, stop_level: float | None) -> None:
        model, each = self.null_model(trial), replace(test, statistic=self.statistics)
        observed = each.values(trial.x, trial.lags)
        singular = np.isnan(observed).any(axis=1) | (trial.lags < 0)
        table["status"] = np.where(singular, failure.SINGULAR, model.failures)

        def combined(rows: Ints) -> tuple[Floats, Floats]:
            scales, drawn = self._scaled(each, trial, model, rows)
            return (observed[rows] / scales).min(axis=1), drawn

        self.compare_all(table, test.tail, observed.shape[1], combined)

    def null_statistics(self, test: Test, trial: Trial) -> Floats:
        each = replace(test, statistic=self.statistics)
        return self._scaled(each, trial, self.null_model(trial), np.array([0]))[1][0]

    def _scaled(
        self, each: Test, trial: Trial, model: NullModel, rows: Ints
    ) -> tuple[Floats, Floats]:
        drawn = self.drawn(each, trial, model, rows)
        rank = critical_rank(self.quantile, self.draws)
        scales = np.abs(np.partition(drawn, rank - 1, axis=1)[:, rank - 1])
        return scales, (drawn / scales[:, None]).min(axis=2)


class Union(AutoregressiveTest):
    """The bootstrap union of ADF and DF-GLS, each with a constant and with a trend.

    It needs no guess about the trend or the initial value. The statistic is the least of the four
    taus, each divided by the size of its own bootstrap critical value. One set of draws gives those
    values and the p-value. A criterion chooses one lag for the two tests without a trend and one
    for those with; the record holds the second.

    References
    ----------
    Smeekes, S. and Taylor, A. M. R. (2012). Bootstrap union tests for unit roots in the presence
    of nonstationary volatility. Econometric Theory 28, 422-456.
    """

    name = "union"
    title = "Union"
    alternative = "stationarity, around a mean or a trend"
    needs_every_draw = True
    reversible_tails = ()  # its taus are scaled under a unit root

    trend: Literal["ct"] = Field("ct", description="of the fit that is resampled")
    statistic: Literal["u"] = Field("u", description="the least scaled tau")
    lags: AnyLags = Field("maic", description=ANY_LAGS)
    inference: Literal["simulated", "prepivoted"] = Field(
        "prepivoted", description="where the critical values and the p-value come from"
    )
    union_quantile: float = Field(0.05, gt=0, lt=0.5, description="the level of the scaling values")

    def stack(self, series: Floats) -> tuple[Stack, Failures]:
        x, failures = normalised(series, 1)  # two of the tests see the slope
        return replace(x, terms=2), failures

    def values(self, x: Stack, lags: Ints) -> Floats:
        """Tau stands in for the statistic until the draws have scaled all four."""
        return statistics.tau(x, lags)

    def statistics(self, series: Floats) -> Floats:
        return Procedure.statistics(self, series)  # refused, since the draws scale it

    def test(self, n: int) -> Test:
        test = super().test(n)
        if self.lags == "balc":
            return test
        loop = test.inference
        assert isinstance(loop, MonteCarlo)

        def four(x: Stack, lags: Ints) -> Floats:
            level = replace(x, terms=1)
            cases = [(level, test.lag_rule(level) if loop.reselect else lags), (x, lags)]
            return np.column_stack(
                [f(*case) for case in cases for f in (statistics.tau, statistics.gls_tau)]
            )

        inference = ScaledMinimum(**vars(loop), statistics=four, quantile=self.union_quantile)
        return replace(test, inference=inference)
