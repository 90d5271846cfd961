"""Series of one length, laid out for the kernels."""

import functools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simstudy.core import failure
from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.kernels import LANES

if TYPE_CHECKING:
    from simstudy.unitroot.kernels.estimates import Fits

Ints = NDArray[np.int64]
Failures = NDArray[np.uint8]


@dataclass(frozen=True)
class Stack:
    """The data or the draws that a statistic is computed on."""

    lanes: Floats  # groups of eight series, of shape (groups, time, 8)
    count: int
    terms: int  # deterministic regressors: 0 none, 1 a constant, 2 a constant and a trend
    raw: Floats | None = None  # the rows before they were normalised, if they were
    width: int = 1  # how many series were taken together

    @property
    def n(self) -> int:
        return self.lanes.shape[1]

    @functools.cached_property
    def rows(self) -> Floats:
        """One series a row. The unit, and what the terms absorb, may differ from the data's."""
        return np.ascontiguousarray(self.lanes.transpose(0, 2, 1).reshape(-1, self.n)[: self.count])

    def detrended(self, alpha: float = 0.0) -> tuple["Stack", Floats]:
        """Net of the terms fitted to ``x[t] - alpha x[t-1]``, and the RSS of that fit."""
        rest, rss = kernels.detrending.detrend(self.lanes, self.terms, alpha)
        return Stack(rest, self.count, 0), rss[: self.count]

    def plain_fit(self) -> tuple["Fits", Floats]:
        """The Dickey-Fuller regression, with the level's estimate, and its residuals in lanes."""
        estimates, no_lags = kernels.estimates, np.zeros(self.count, np.int64)
        fits = estimates.regress(self.lanes, self.terms, no_lags, 0, [estimates.LEVEL], True)
        return fits, estimates.plain_residuals(self.lanes, self.terms, fits.coefficients)

    def squares(self, stop: int) -> Floats:
        """The sum of squares of the first values."""
        return kernels.long_run.squares(self.lanes, 0, stop)[: self.count]


def stacked(rows: Floats, terms: int, raw: Floats | None = None) -> Stack:
    count, n = rows.shape
    whole = np.concatenate([rows, rows[[-1] * (-count % LANES)]]) if count % LANES else rows
    return Stack(whole.reshape(-1, LANES, n).transpose(0, 2, 1).copy(), count, terms, raw)


def normalised(series: Floats, terms: int) -> tuple[Stack, Failures]:
    """Data on a scale at which their sums neither overflow nor cancel, and which rows are unfit."""
    rows, failures = kernels.normalising.normalise(series, terms)
    return stacked(rows, terms, series), failures


def normalised_together(series: Floats, terms: int) -> tuple[Stack, Failures]:
    """From an array of shape (sets, time, series): the series of each set in turn."""
    _, n, width = series.shape
    x, failures = normalised(series.transpose(0, 2, 1).reshape(-1, n), terms)
    return replace(x, width=width), failures


def first_failure(earlier: Failures, later: Failures) -> Failures:
    return np.where(earlier != failure.NONE, earlier, later)
