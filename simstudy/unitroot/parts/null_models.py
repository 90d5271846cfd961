"""Null models: the numbered draws that each series is compared with.

Draw ``i`` of a series depends on that series, its key and ``i`` alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

import numpy as np

from simstudy.core import failure
from simstudy.core.keys import children
from simstudy.core.protocols import Keys
from simstudy.unitroot import kernels
from simstudy.unitroot.kernels import LANES
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, normalised, stacked

if TYPE_CHECKING:
    from simstudy.unitroot.kernels.garch_fit import Fits

_PART_VALUES = 2**18  # in the draws that are made at once: two megabytes
_BLOCK_VALUES = 2**20  # part of the streams of a `Resampling` that is `in_blocks`

# Once glibc has freed a block of this size it keeps freed memory, instead of handing it back and
# faulting it in again for every part, which would cost three times what the draws do.
np.empty(2**21)

Scheme = Literal["iid", "wild", "block", "block_wild", "dependent_wild", "autoregressive_wild"]
# These are filtered through the fitted lags. The others keep the serial correlation in blocks.
SIEVE_SCHEMES = ("iid", "wild")


class NullModel(Protocol):
    """Makes series for which the null hypothesis holds, to compare the data with."""

    failures: Failures  # of the series that have no null model

    def draws(self, rows: Ints, firsts: Ints) -> Stack:
        """Return eight draws for each of ``rows``, from number ``firsts`` on. Calls go in order."""


def in_parts(
    rows: Ints, made: Ints | int, groups: Ints | int, n: int
) -> Iterator[tuple[Ints, Ints]]:
    """Yield the arguments of ``draws`` for more groups of each row, in parts that fit the cache."""
    groups = np.broadcast_to(groups, rows.shape)
    earlier = np.repeat(made - LANES * (groups.cumsum() - groups), groups)
    rows, firsts = np.repeat(rows, groups), earlier + LANES * np.arange(len(earlier))
    size = max(_PART_VALUES // (LANES * n), 1)
    for start in range(0, len(rows), size):
        yield rows[start : start + size], firsts[start : start + size]


class Gaussian:
    """Random walks with standard normal steps, or those steps as white noise."""

    def __init__(self, x: Stack, keys: Keys, walks: bool = True, drift: float = 0.0) -> None:
        self._n, self._terms, self._walks, self._drift = x.n, x.terms, walks, drift
        self.streams = np.zeros((len(keys), 4), np.uint64)
        self.streams[:, 0] = keys
        self.failures = np.zeros(len(keys), np.uint8)

    def draws(self, rows: Ints, firsts: Ints) -> Stack:
        lanes = kernels.gaussian.walks(self.streams, rows, self._n, self._drift, self._walks)
        drawn = Stack(lanes, LANES * len(rows), self._terms)
        return normalised(drawn.rows, self._terms)[0] if self._drift else drawn


class Independent:
    """Data sets that ``build`` makes from one Gaussian walk, or white noise, for each series."""

    def __init__(
        self, x: Stack, keys: Keys, build: Callable[[list[Stack]], Stack], walks: bool = True
    ) -> None:
        self._series = [Gaussian(x, children(keys, i), walks) for i in range(x.width)]
        self._build, self.failures = build, self._series[0].failures

    def draws(self, rows: Ints, firsts: Ints) -> Stack:
        return self._build([each.draws(rows, firsts) for each in self._series])


class Resampling(NamedTuple):
    """How the residual bootstrap fits a series and draws from the fit."""

    scheme: str = "iid"
    length: int = 1  # of a block
    unrestricted: bool = True  # the fit has the lagged level
    signs: bool = True  # wild multipliers are 1 or -1, and not normal
    centre: bool = True
    burn_in: int = 0
    start: int = 0  # the first time of the fit, if that is not as early as its lag allows
    in_blocks: bool = False  # each block of draws has its own random stream


class ResidualBootstrap:
    """Residuals of the ADF regression, resampled, filtered through its lags, and summed."""

    _extra = 0  # values of the fitted series beyond those of a draw

    def __init__(self, x: Stack, lags: Ints, keys: Keys, how: Resampling) -> None:
        self.how, self._keys, self._terms = how, keys, x.terms
        if how.scheme not in SIEVE_SCHEMES:
            # Under the null the differences have one term less. Fitting that too would make them
            # negatively correlated within blocks, and the test conservative.
            fewer_terms = replace(x, terms=max(x.terms - 1, 0))
            x = _without_level(x, lags) if how.unrestricted else fewer_terms
            centre = how.centre and how.scheme == "block"
            lags, how = (
                np.minimum(lags, 0),
                how._replace(unrestricted=False, start=0, centre=centre),
            )
        self._block = max(_BLOCK_VALUES // (x.n - self._extra), 8) if how.in_blocks else 0
        self.conventions = kernels.sieve.Conventions(x.terms, how.centre, how.burn_in)
        fits = kernels.regression.regress(x.lanes, x.terms, lags, how.start, (), how.unrestricted)
        self.sieves = kernels.sieve.fit_sieves(x.rows, lags, how.start, fits, self.conventions)
        self.tau, self.failures = fits.tau, self.sieves.failures

    def draws(self, rows: Ints, firsts: Ints) -> Stack:
        shape = kernels.resampling.Shape(self.how.length, self.how.signs)
        lanes = kernels.resampling.null_series(
            self.how.scheme, shape, self.sieves, self.conventions, self._keys, self._block,
            rows, firsts,
        )  # fmt: skip
        return Stack(lanes, LANES * len(rows), self._terms)


def _without_level(x: Stack, lags: Ints) -> Stack:
    """The series whose differences are ``d[t] - b x[t-1]``, with the ADF regression's b."""
    level = [kernels.regression.LEVEL]
    b = kernels.regression.regress(x.lanes, x.terms, lags, wanted=level).estimates
    return stacked(x.rows - b * (x.rows.cumsum(axis=1) - x.rows), x.terms)


class StationaryBootstrap(ResidualBootstrap):
    """The bootstrap under stationarity. It resamples `partial_sums`, and differences the draws."""

    _extra = 1

    def __init__(self, x: Stack, lags: Ints, keys: Keys) -> None:
        super().__init__(
            partial_sums(x), lags, keys, Resampling(unrestricted=False, burn_in=x.n, in_blocks=True)
        )
        self._terms = x.terms

    def draws(self, rows: Ints, firsts: Ints) -> Stack:
        sums = super().draws(rows, firsts)
        return Stack(np.diff(sums.lanes, axis=1), sums.count, sums.terms)


def partial_sums(x: Stack) -> Stack:
    """Return the partial sums of the detrended series, starting from zero."""
    return stacked(np.pad(x.detrended()[0].rows.cumsum(axis=1), ((0, 0), (1, 0))), 0)


class GarchBootstrap:
    """Steps iii to ix of Zhong and Samaranayake, from each series' maximum likelihood fit."""

    def __init__(self, x: Stack, lag: int, keys: Keys) -> None:
        fits = garch_fits(x, lag)
        self._keys, self._n, self._terms, self.failures = keys, x.n, x.terms, fits.failures
        self._nulls = {}
        for r in np.flatnonzero(fits.failures == failure.NONE).tolist():
            self._nulls[r] = kernels.garch_draws.null_model(
                x.rows[r], lag, x.terms, fits.estimates[r]
            )
            ar = self._nulls[r].ar
            # The lags would multiply a shock by more than exp(10) within a draw's 2 n values.
            if np.abs(ar).sum() > 1 and np.abs(np.roots([1, *-ar])).max() > 1 + 5 / x.n:
                self.failures[r] = failure.EXPLOSIVE

    def draws(self, rows: Ints, firsts: Ints) -> Stack:
        out = np.empty((len(rows), self._n, LANES))
        for r, start, count in zip(*np.unique(rows, True, return_counts=True), strict=True):
            own = slice(start, start + count)
            kernels.garch_draws.null_series(self._nulls[r], self._keys[r], firsts[own], out[own])
        return Stack(out, LANES * len(rows), self._terms)


def garch_fits(x: Stack, lag: int) -> "Fits":
    garch = kernels.garch_fit
    return garch.fit(x.rows, lag, x.terms, garch.STARTS, garch.Rules())
