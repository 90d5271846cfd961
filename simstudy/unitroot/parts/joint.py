"""Parts for tests of several series together: their group mean, and a cointegrating regression."""

from dataclasses import dataclass, replace

import numpy as np

from simstudy.core import failure, records
from simstudy.core.keys import children
from simstudy.core.protocols import Floats, Keys
from simstudy.core.records import Records
from simstudy.unitroot.parts.inference import Test, Trial
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import Gaussian, NullModel
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, first_failure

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
