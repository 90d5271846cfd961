"""Tests of several series together. Their data have one column for each series."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import Field

from simstudy.core import failure, records
from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.keys import children
from simstudy.core.protocols import Floats, Keys
from simstudy.core.records import Records
from simstudy.unitroot.methods.classical import AutoregressiveTest
from simstudy.unitroot.parts import statistics
from simstudy.unitroot.parts.inference import Test, Trial
from simstudy.unitroot.parts.lag_rules import TERMS, Criterion, Formula, Lag
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import FromShocks, Gaussian, NullModel, Resampling
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, first_failure, stacked


class JointTest(AutoregressiveTest):
    """The base class of a test of several series together.

    ``values`` finds the data sets in ``x.systems``, and returns one statistic for each. The null is
    independent walks, unless ``null_series`` makes another of shocks of shape (rows, n, series).
    A lag criterion looks at the first series, unless ``rule`` gives another.
    """

    takes_several = True

    lags: Lag | Criterion | Formula = Field("aic", description="a lag, a criterion or a formula")
    null_model: Literal["own"] = Field("own", description="independent random walks")
    inference: Literal["asymptotic", "simulated"] = Field(
        "asymptotic", description="where the p-value comes from"
    )

    def stack(self, series: Floats) -> tuple[Stack, Failures]:
        x, failures = self.stack_in_turn(series)
        first, *others = (
            stacked(x.rows[i :: x.width], x.terms, series[:, :, i]) for i in range(x.width)
        )
        return replace(first, width=x.width, others=tuple(others)), of_sets(failures, x.width)

    def stack_in_turn(self, series: Floats) -> tuple[Stack, Failures]:
        """One stack that holds the series of the first data set, then those of the next."""
        if series.ndim != 3 or series.shape[2] < 2:
            raise InputError(f"{self.name} needs two series or more, one a column")
        x, failures = super().stack(series.transpose(0, 2, 1).reshape(-1, series.shape[1]))
        return replace(x, width=series.shape[2]), failures

    def simulation(self, trial: Trial) -> NullModel:
        return FromShocks(trial.x, trial.keys, self._stack_under_null)

    def combined(self, data: Floats, names: list[str]) -> tuple[Floats, str]:
        """Return the one series that the figure shows of the columns of ``data``, and its name."""
        return data.mean(axis=1), f"the mean of {_listed(names)}"


def _listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 5 else f"{len(names):,} series"


class EngleGranger(JointTest):
    """The Engle-Granger test, whose null is that the series are not cointegrated.

    The first series is regressed on the deterministic terms and the others. The statistic is tau
    of the residuals, with no terms of its own. Its null law depends on the number of series.

    References
    ----------
    Engle, R. F. and Granger, C. W. J. (1987). Co-integration and error correction: representation,
    estimation, and testing. Econometrica 55, 251-276.
    """

    name = "engle_granger"
    title = "Engle-Granger"
    null_hypothesis = "no cointegration"
    alternative = "cointegration"

    statistic: Literal["tau"] = Field("tau", description="of the regression's residuals")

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
        return cointegrating_errors([x, *x.others]), failures

    def values(self, x: Stack, lags: Ints) -> Floats:
        return statistics.tau(x, lags)

    def combined(self, data: Floats, names: list[str]) -> tuple[Floats, str]:
        terms = np.vander(np.linspace(-1, 1, len(data)), TERMS[self.trend])
        design = np.column_stack([data[:, 1:], terms])
        residuals = data[:, 0] - design @ np.linalg.lstsq(design, data[:, 0])[0]
        return residuals, f"the residuals of {names[0]} on {_listed(names[1:])}"

    def simulation(self, trial: Trial) -> NullModel:
        return SpuriousRegressions(trial.x, trial.keys, TERMS[self.trend])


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

    name = "panel"
    title = "Group mean"
    null_hypothesis = "unit roots in all"
    alternative = "stationarity around {around} in some of the series"
    needs_every_draw = True

    statistic: Literal["mean_tau"] = Field("mean_tau", description="over the series")
    inference: Literal["simulated", "prepivoted"] = Field(  # type: ignore[assignment]
        "prepivoted", description="where the p-value comes from"
    )

    def stack(self, series: Floats) -> tuple[Stack, Failures]:
        return self.stack_in_turn(series)

    def values(self, x: Stack, lags: Ints) -> Floats:
        return statistics.tau(x, lags)

    def simulation(self, trial: Trial) -> NullModel:
        return Gaussian(trial.x, trial.keys, drift=self.null_drift)

    def resampling_plan(self, n: int) -> Resampling:
        """One sample for all the fits, so that an index is the same time in every series."""
        start = self.longest(n) + 1 if self.is_chosen and self.resampling == "iid" else 0
        return super().resampling_plan(n)._replace(start=start)

    def test(self, n: int) -> Test:
        test = super().test(n)
        assert isinstance(test.inference, MonteCarlo)
        loop = MeanDraws(**vars(test.inference))
        return GroupMean(
            self.values, test.lag_rule, loop, self.tail, shared=self.inference == "prepivoted"
        )


_COLLINEAR = 1e-11  # the share of a series' sum of squares that the others must leave


class MeanDraws(MonteCarlo):
    """The Monte Carlo loop for the mean statistic of a set of series."""

    def means(self, test: Test, trial: Trial, model: NullModel, sets: Ints) -> Floats:
        rows = (trial.x.width * sets[:, None] + np.arange(trial.x.width)).ravel()
        return self.drawn(test, trial, model, rows).reshape(len(sets), -1, self.draws).mean(axis=1)

    def null_statistics(self, test: Test, trial: Trial) -> Floats:
        return self.means(test, trial, self.null_model(trial), np.array([0]))[0]


@dataclass(frozen=True)
class GroupMean(Test):
    """The mean statistic of each set of series, with one record for the set."""

    shared: bool = True  # its series draw the same numbers, which keeps their dependence

    def trial(self, x: Stack, failures: Failures, keys: Keys) -> Trial:
        own = np.repeat(keys, x.width)
        own = own if self.shared else children(own, np.arange(x.count) % x.width)
        return super().trial(x, failures, own)

    def observed(self, x: Stack, failures: Failures) -> Floats:
        return super().observed(x, failures).reshape(-1, x.width).mean(axis=1)

    def judge(self, trial: Trial, stop_level: float | None) -> Records:
        loop, width = self.inference, trial.x.width
        assert isinstance(loop, MeanDraws)
        model, observed = (
            loop.null_model(trial),
            self.values(trial.x, trial.lags).reshape(-1, width),
        )
        table = records.blank(len(observed))
        table["lag"] = trial.lags.reshape(-1, width).max(axis=1)
        table["status"] = of_sets(first_failure(trial.failures, model.failures), width)
        loop.compare_all(
            table,
            self.tail,
            width,
            lambda sets: (observed[sets].mean(axis=1), loop.means(self, trial, model, sets)),
        )
        return records.mark_failures(table, table["status"].copy())


def of_sets(failures: Failures, width: int) -> Failures:
    """A set fails as the first of its series that does."""
    by_set = failures.reshape(-1, width)
    return by_set[np.arange(len(by_set)), (by_set != failure.NONE).argmax(axis=1)]


def cointegrating_errors(series: list[Stack]) -> Stack:
    """The first series less its fit on the terms and the others; NaN if any are collinear."""
    left = [each.detrended()[0].lanes for each in series[::-1]]
    totals = [_dot(each, each) for each in left]
    with np.errstate(all="ignore"):
        for i, regressor in enumerate(left):
            squares = _dot(regressor, regressor)
            regressor *= np.where(squares > _COLLINEAR * totals[i], 1, np.nan)
            for later in left[i + 1 :]:
                later -= _dot(later, regressor) / squares * regressor
    return Stack(left[-1], series[0].count, 0, width=len(series))


def _dot(a: Floats, b: Floats) -> Floats:
    return (a * b).sum(axis=1, keepdims=True)


class SpuriousRegressions:
    """The errors of the cointegrating regression of independent Gaussian random walks."""

    def __init__(self, x: Stack, keys: Keys, terms: int) -> None:
        like = replace(x, terms=terms)
        self._walks = [Gaussian(like, children(keys, i)) for i in range(x.width)]
        self.failures = self._walks[0].failures

    def draws(self, rows: Ints, firsts: Ints) -> Stack:
        return cointegrating_errors([walks.draws(rows, firsts) for walks in self._walks])
