"""The bootstrap unit-root test for autoregressions with GARCH(1,1) errors."""

from collections.abc import Iterator
from typing import Self

from pydantic import Field

from simstudy.core.protocols import Floats, Keys
from simstudy.unitroot.methods.adf import Adf
from simstudy.unitroot.methods.base import Options, SeriesTest, checked
from simstudy.unitroot.parts.inference import Test, Trial
from simstudy.unitroot.parts.lag_rules import TERMS, Fixed, require_length
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import GarchBootstrap, NullModel, garch_fits
from simstudy.unitroot.parts.stack import Ints, Stack

_LAG_OPTIONS = ("lags", "a", "min_lag", "max_lag")


class Garch(SeriesTest):
    """A bootstrap test that fits the ADF regression with GARCH(1,1) errors by maximum likelihood.

    The model is ``d[t] = r x[t-1] + sum(delta[j] d[t-j]) + e[t]``, where ``e[t]`` has conditional
    variance ``h[t] = omega + alpha e[t-1]**2 + beta h[t-1]``. The statistic is
    ``r sqrt(-d2 l / d r2)`` at the maximum of the Gaussian log likelihood ``l``. The p-value is
    the share of B bootstrap statistics, drawn under ``r = 0``, that lie strictly below it. A draw
    whose fit fails is counted in ``bad_draws``, and as not below.

    References
    ----------
    Zhong, X. and Samaranayake, V. A. Bootstrap-based unit root tests for higher order
    autoregressive models with GARCH(1,1) errors. Section 3.
    """

    name = "garch"
    title = "GARCH bootstrap"
    stops_early = True

    lags: int = Field(1, ge=0, description="lagged differences: p - 1 for an AR(p)")

    @classmethod
    def extend_search(cls, lag: int, options: Options, n: int) -> Options:
        rule = {k: v for k, v in options.items() if k in _LAG_OPTIONS}
        return options | Adf.extend_search(lag, rule, n)

    @classmethod
    def attempts(
        cls, options: Options, level: float, data: Floats, keys: Keys
    ) -> Iterator[tuple[Self, list[str]]]:
        """This test takes its lag as given, so a lag rule is applied to the ADF regression."""
        if isinstance(options.get("lags"), int):
            yield from super().attempts(options, level, data, keys)
            return
        rule = {k: v for k, v in options.items() if k in _LAG_OPTIONS}
        adf = next(Adf.attempts(rule | {"trend": options["trend"]}, level, data, keys))[0]
        chosen = int(checked(adf.name, adf.run(data[None], keys, None))["lag"])
        rest = {k: v for k, v in options.items() if k not in rule}
        held = "The lag rule is applied to the ADF regression, and its lag held in the bootstrap."
        for lag in range(chosen, -1, -1):
            cut = f"The lag is cut from {chosen} to {lag}: more give an explosive null model."
            method = cls.from_options(rest | {"lags": lag}, level).resolve(len(data))
            yield method, [held, cut] if lag < chosen else [held]

    def resolve(self, n: int) -> Self:
        parameters = self.lags + 1 + TERMS[self.trend] + 3
        purpose = f"a GARCH fit with lags = {self.lags} and trend = {self.trend}"
        require_length(n, parameters + 1 + self.lags + 1, purpose)
        return self

    def values(self, x: Stack, lags: Ints) -> Floats:
        return garch_fits(x, self.lags).statistic

    def bootstrap(self, trial: Trial) -> NullModel:
        return GarchBootstrap(trial.x, self.lags, trial.keys)

    def test(self, n: int) -> Test:
        return Test(self.values, Fixed(self.lags), MonteCarlo(self.bootstrap, self.draws, False))
