"""Tests of several series together. Their data have one column a series."""

from typing import ClassVar, Literal, Self

from pydantic import Field

from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.protocols import Floats
from simstudy.unitroot.methods.classical import AutoregressiveTest
from simstudy.unitroot.parts import joint
from simstudy.unitroot.parts.inference import Test, Trial
from simstudy.unitroot.parts.lag_rules import TERMS, Criterion, Formula, Lag
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import NullModel, Resampling
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, normalised_together, stacked
from simstudy.unitroot.parts.statistics import dickey_fuller


class JointTest(AutoregressiveTest):
    takes_several: ClassVar[bool] = True

    lags: Lag | Criterion | Formula = Field("aic", description="a lag, a criterion or a formula")
    null_model: Literal["own"] = Field("own", description="independent random walks")

    def values(self, x: Stack, lags: Ints) -> Floats:
        return dickey_fuller.tau(x, lags)

    def stack(self, series: Floats) -> tuple[Stack, Failures]:
        if series.ndim != 3 or series.shape[2] < 2:
            raise InputError(f"{self.name} needs two series or more, one a column")
        return normalised_together(series, TERMS[self.trend])


class EngleGranger(JointTest):
    """The Engle-Granger test, whose null is that the series are not cointegrated.

    The first series is regressed on the deterministic terms and the others. The statistic is tau
    of the residuals, with no terms of its own. Its null law depends on the number of series.

    References
    ----------
    Engle, R. F. and Granger, C. W. J. (1987). Co-integration and error correction: representation,
    estimation, and testing. Econometrica 55, 251-276.
    """

    name: ClassVar[str] = "engle_granger"

    statistic: Literal["tau"] = Field("tau", description="of the regression's residuals")
    inference: Literal["asymptotic", "simulated"] = Field(
        "asymptotic", description="where the p-value comes from"
    )

    def resolve(self, n: int) -> Self:
        if self.null_drift or self.resampling != "iid":
            raise InputError("engle_granger takes neither null_drift nor resampling")
        return super().resolve(n)

    def stack(self, series: Floats) -> tuple[Stack, Failures]:
        x, failures = super().stack(series)
        if x.n < 2 * (x.width + x.terms):
            raise InfeasibleTestError(
                f"n = {x.n} is too short for a regression of {x.width} series"
            )
        each = [stacked(x.rows[i :: x.width], x.terms) for i in range(x.width)]
        return joint.cointegrating_errors(each), joint.of_sets(failures, x.width)

    def simulation(self, trial: Trial) -> NullModel:
        return joint.SpuriousRegressions(trial.x, trial.keys, TERMS[self.trend])


class Panel(JointTest):
    """The group-mean test, whose null is that every series has a unit root.

    The statistic is the mean of the series' ADF taus, each at its own lag; the record holds the
    longest. In the bootstrap all series draw the same times or multipliers, which keeps their
    dependence. Simulated inference takes them to be independent, as Im, Pesaran and Shin do.

    References
    ----------
    Im, K. S., Pesaran, M. H. and Shin, Y. (2003). Testing for unit roots in heterogeneous panels.
    Journal of Econometrics 115, 53-74.

    Palm, F. C., Smeekes, S. and Urbain, J.-P. (2011). Cross-sectional dependence robust block
    bootstrap panel unit root tests. Journal of Econometrics 163, 85-104.
    """

    name: ClassVar[str] = "panel"
    needs_every_draw: ClassVar[bool] = True

    statistic: Literal["mean_tau"] = Field("mean_tau", description="over the series")
    inference: Literal["simulated", "prepivoted"] = Field(
        "prepivoted", description="where the p-value comes from"
    )

    def how(self, n: int) -> Resampling:
        """One sample for all the fits, so that an index is the same time in every series."""
        start = self.longest(n) + 1 if self.is_chosen and self.resampling == "iid" else 0
        return super().how(n)._replace(start=start)

    def test(self, n: int) -> Test:
        test = super().test(n)
        assert isinstance(test.inference, MonteCarlo)
        loop = joint.MeanDraws(**vars(test.inference))
        return joint.GroupMean(
            self.values, test.lag_rule, loop, shared=self.inference == "prepivoted"
        )
