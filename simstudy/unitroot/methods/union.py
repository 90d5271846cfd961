"""The union of the OLS- and GLS-detrended tests, with and without a trend."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from simstudy.core.protocols import Floats
from simstudy.unitroot.methods.classical import ANY_LAGS, AnyLags, AutoregressiveTest
from simstudy.unitroot.parts import union
from simstudy.unitroot.parts.inference import Test
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, normalised
from simstudy.unitroot.parts.statistics import dickey_fuller, gls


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

    name: ClassVar[str] = "union"
    needs_every_draw: ClassVar[bool] = True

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
        """Stands in until the draws have scaled all four."""
        return dickey_fuller.tau(x, lags)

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
                [f(*case) for case in cases for f in (dickey_fuller.tau, gls.tau)]
            )

        inference = union.Union(**vars(loop), statistics=four, quantile=self.union_quantile)
        return replace(test, inference=inference)
