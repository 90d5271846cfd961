"""Series of one length, laid out for the kernels."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simstudy.core import failure
from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.kernels import LANES

if TYPE_CHECKING:
    from simstudy.unitroot.kernels.regression import Fits

Ints = NDArray[np.int64]
Failures = NDArray[np.uint8]


@dataclass(frozen=True)
class Stack:
    """The series that a statistic is computed on: the data, or draws from a null model.

    Each series is rescaled, and may have lost a constant or a line that the deterministic terms
    would absorb, so a statistic must not depend on those.

    Attributes
    ----------
    n, count
        The length of the series, and how many there are.
    terms
        The deterministic regressors: 0 for none, 1 for a constant, 2 for a constant and a trend.
    """

    lanes: Floats  # groups of eight series, of shape (groups, time, 8)
    count: int
    terms: int
    raw: Floats | None = None  # the rows before they were normalised, if they were
    width: int = 1  # how many series were taken together
    others: tuple["Stack", ...] = ()  # for a joint test, the further series of each data set

    @property
    def n(self) -> int:
        return self.lanes.shape[1]

    @functools.cached_property
    def rows(self) -> Floats:
        """The series as an array of shape (count, n)."""
        return np.ascontiguousarray(self.lanes.transpose(0, 2, 1).reshape(-1, self.n)[: self.count])

    @property
    def systems(self) -> Floats:
        """For a joint test, the data sets as an array of shape (count, n, series)."""
        return np.stack([each.rows for each in (self, *self.others)], axis=2)

    @property
    def each_lanes(self) -> list[Floats]:
        """For a joint test, the ``lanes`` of each series."""
        return [each.lanes for each in (self, *self.others)]

    def detrended(self, alpha: float = 0.0) -> tuple["Stack", Floats]:
        """The series less the terms fitted to ``x[t] - alpha x[t-1]``, and the RSS of that fit."""
        rest, rss = kernels.detrending.detrend(self.lanes, self.terms, alpha)
        return Stack(rest, self.count, 0), rss[: self.count]

    def plain_fit(self) -> tuple["Fits", Floats]:
        """The Dickey-Fuller regression, with the level's estimate, and its residuals in lanes."""
        regression, no_lags = kernels.regression, np.zeros(self.count, np.int64)
        fits = regression.regress(self.lanes, self.terms, no_lags, 0, [regression.LEVEL], True)
        return fits, regression.plain_residuals(self.lanes, self.terms, fits.coefficients)

    def by_lag(self, lags: Ints) -> Iterator[tuple[int, NDArray[np.bool_], "Stack"]]:
        """Yield each lag but -1, a mask of the data sets that have it, and a stack of those."""
        for lag in np.unique(lags[lags >= 0]).tolist():
            if (rows := lags == lag).all():
                yield lag, rows, self
            else:
                own = [stacked(each.rows[rows], self.terms) for each in (self, *self.others)]
                yield lag, rows, joined(own)

    def squares(self, stop: int) -> Floats:
        """The sum of squares of the first values."""
        return kernels.long_run.squares(self.lanes, 0, stop)[: self.count]


def stacked(rows: Floats, terms: int, raw: Floats | None = None) -> Stack:
    count, n = rows.shape
    whole = np.concatenate([rows, rows[[-1] * (-count % LANES)]]) if count % LANES else rows
    return Stack(whole.reshape(-1, LANES, n).transpose(0, 2, 1).copy(), count, terms, raw)


def normalised(series: Floats, terms: int) -> tuple[Stack, Failures]:
    """Stack data at a scale where sums neither overflow nor cancel, and flag the unusable rows."""
    rows, failures = kernels.detrending.normalise(series, terms)
    return stacked(rows, terms, series), failures


def joined(series: Sequence[Stack]) -> Stack:
    """The stack of a joint test, from one stack for each series."""
    return replace(series[0], width=len(series), others=tuple(series[1:]))


def centred_terms(rows: int, terms: int) -> Floats:
    """Return the deterministic regressors as the kernels fit them: ones, then a centred trend."""
    return np.vander(np.arange(rows, dtype=float) - (rows - 1) / 2, terms, increasing=True)


def first_failure(earlier: Failures, later: Failures) -> Failures:
    return np.where(earlier != failure.NONE, earlier, later)
