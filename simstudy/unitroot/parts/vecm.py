"""The vector error-correction model: its reduced-rank fit, its lag, and its bootstrap.

If the model is ``restricted``, the last deterministic term stands among the lagged levels.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from simstudy.core import failure
from simstudy.core.keys import children
from simstudy.core.protocols import Floats, Keys
from simstudy.unitroot import kernels
from simstudy.unitroot.kernels import LANES
from simstudy.unitroot.parts.stack import Ints, Stack, centred_terms, joined


@dataclass(frozen=True)
class Fit:
    """The fits of several data sets at one lag. A singular one has NaN for its ``odds``."""

    # The R of X = Q R, whose columns are the free terms, the lagged differences, any restricted
    # term, the lagged levels, and the differences.
    r: Floats
    lag: int
    rows: int
    width: int
    free: int  # how many terms are free

    @property
    def _levels(self) -> slice:
        return slice(self.free + self.lag * self.width, -self.width)

    @functools.cached_property
    def _whitening(self) -> Floats:
        """Turns the residuals of the full-rank fit into orthonormal ones."""
        return np.asarray(np.linalg.inv(self.r[:, -self.width :, -self.width :]), np.float64)

    @functools.cached_property
    def _eigen(self) -> tuple[Floats, Floats]:
        explained = self.r[:, self._levels, -self.width :] @ self._whitening
        values, vectors = np.linalg.eigh(np.nan_to_num(explained.mT @ explained))
        values[np.isnan(self.r[:, -1, -1])] = np.nan
        return values[:, ::-1].copy(), self._whitening @ vectors[:, :, ::-1].copy()

    @property
    def odds(self) -> Floats:
        """``l / (1 - l)`` for each squared canonical correlation, from the largest down."""
        return self._eigen[0]

    @property
    def max_eigenvalue_statistics(self) -> Floats:
        return self.rows * np.log1p(self.odds)

    @property
    def vectors(self) -> Floats:
        """The cointegrating vectors as columns, the strongest first, on no particular scale."""
        levels = self.r[:, self._levels]
        return np.asarray(np.linalg.solve(levels[:, :, self._levels], self._directions), np.float64)

    @property
    def _directions(self) -> Floats:
        return self.r[:, self._levels, -self.width :] @ self._eigen[1]

    def coefficients(self, rank: int) -> Floats:
        """Return all the coefficients of the fit at this rank, with a column for each equation."""
        m, fitted = self.width, self.r[:, : -self.width, -self.width :].copy()
        basis = self._directions[:, :, :rank] / np.sqrt(self.odds[:, None, :rank])
        fitted[:, self._levels.start :] = basis @ (basis.mT @ fitted[:, self._levels.start :])
        return np.asarray(np.linalg.solve(self.r[:, :-m, :-m], fitted), np.float64)

    def drift(self, rank: int) -> Floats:
        """The size of the last free term in the common trends, as a t ratio."""
        short, last = self._levels.start, self.free - 1
        found = np.linalg.solve(self.r[:, :short, :short], self.r[:, :short, -self.width :])
        ratios = (found[:, last, None] @ self._eigen[1])[:, 0] * self.r[:, last, last, None]
        return np.sqrt(self.rows * (ratios**2 / (1 + self.odds))[:, rank:].sum(axis=1))


def _of_all(kind: int, width: int, lags: range) -> list[tuple[int, int, int]]:
    return [(kind, series, lag) for lag in lags for series in range(width)]


def fits(x: Stack, lags: Ints, restricted: bool) -> Iterator[tuple[Ints, Fit]]:
    """Yield the data sets that share a lag, with their fits."""
    triangular, m, free = kernels.triangular, x.width, x.terms - restricted
    terms, levels = triangular.terms(x.terms), _of_all(triangular.LEVEL, m, range(1, 2))
    for lag, rows, own in x.by_lag(lags):
        steps = _of_all(triangular.DIFFERENCE, m, range(lag + 1))
        columns = [*terms[:free], *steps[m:], *terms[free:], *levels, *steps[:m]]
        r = triangular.factor(own.each_lanes, columns, lag + 1)[: own.count]
        yield np.flatnonzero(rows), Fit(r, lag, x.n - lag - 1, m, free)


def chosen_lags(x: Stack, criterion: str, low: int, high: int) -> Ints:
    """The lag with the least AIC or BIC at full rank, on a common sample; -1 if it is singular."""
    triangular, m, rows = kernels.triangular, x.width, x.n - high - 1
    steps = _of_all(triangular.DIFFERENCE, m, range(high + 1))
    first = [*triangular.terms(x.terms), *_of_all(triangular.LEVEL, m, range(1, 2))]
    columns = [*first, *steps[m:], *steps[:m]]
    r = triangular.factor(x.each_lanes, columns, high + 1)[: x.count, :, -m:]
    penalty = (2 if criterion == "aic" else math.log(rows)) * m * m / rows
    with np.errstate(invalid="ignore"):
        left = [r[:, len(first) + lag * m :] for lag in range(low, high + 1)]
        scores = [np.linalg.slogdet(e.mT @ e)[1] + penalty * i for i, e in enumerate(left)]
    return np.where(np.isnan(r[:, -1, -1]), -1, low + np.argmin(scores, axis=0))


def last_term(rows: int, count: int) -> Floats:
    """The constant or the centred trend, with unit length."""
    term = centred_terms(rows, count)[:, -1]
    return term / np.linalg.norm(term)


@dataclass(frozen=True)
class _Recursion:
    """A fitted model as a VAR in levels."""

    start: Floats  # the first values of the data
    slopes: Floats  # of the earlier values, oldest first
    terms: Floats  # what the deterministic terms add at each time
    residuals: Floats
    held: Floats  # the weights that estimate the drift from shocks, or zeros if it is not held


class Bootstrap:
    """Series rebuilt from the fit at the null's rank, from the data's first values on.

    A free constant or trend is taken out of each draw's shocks. Every draw then has the drift that
    was estimated, and the test is conditional on it, whether or not the true drift is zero.
    """

    def __init__(
        self, x: Stack, lags: Ints, keys: Keys, rank: int, restricted: bool, wild: bool
    ) -> None:
        self._x, self._keys, self._wild = x, keys, wild
        holds_drift = bool(x.terms) and not restricted
        self.failures = np.full(x.count, failure.SINGULAR, np.uint8)
        self._models: dict[int, _Recursion] = {}
        systems = x.systems
        for rows, fit in fits(x, lags, restricted):
            for row, coefficients in zip(rows.tolist(), fit.coefficients(rank), strict=True):
                if np.isfinite(coefficients).all():
                    model = _in_levels(systems[row], coefficients, fit)
                    self._models[row] = self._holding_drift(model) if holds_drift else model
                    self.failures[row] = failure.EXPLOSIVE * _is_explosive(model.slopes, x.n)

    def _holding_drift(self, model: _Recursion) -> _Recursion:
        """Estimate the last term again. The wild bootstrap weights it by the local precision."""
        errors = model.residuals
        term = weights = last_term(len(errors), self._x.terms)
        if self._wild:
            sizes, ones = np.square(np.linalg.qr(errors)[0]).sum(axis=1), np.ones(len(errors))
            window = np.bartlett(2 * (len(errors) // 10) + 3)[1:-1]
            local = np.convolve(sizes, window, "same") / np.convolve(ones, window, "same")
            weights = term / local / (term / local @ term)
        shift = np.outer(term, weights @ errors)
        return replace(model, terms=model.terms + shift, residuals=errors - shift, held=weights)

    def draws(self, rows: Ints, firsts: Ints) -> Stack:
        x = self._x
        out = np.empty((len(rows), x.n, LANES, x.width))
        orders = np.array([len(self._models[row].start) for row in rows.tolist()])
        for order in np.unique(orders).tolist():
            at = np.flatnonzero(orders == order)
            out[at] = self._rebuilt(rows[at], firsts[at], order)
        lanes = np.moveaxis(out, 3, 0).copy()
        return joined([Stack(each, LANES * len(rows), x.terms) for each in lanes])

    def _rebuilt(self, rows: Ints, firsts: Ints, order: int) -> Floats:
        """Draws of shape (groups, time, LANES, series), from models with this many first values."""
        models = [self._models[row] for row in rows.tolist()]
        start, slopes, terms, residuals, held = (
            np.array([getattr(model, name) for model in models]) for name in vars(models[0])
        )
        (groups, count, m), each = residuals.shape, np.arange(len(rows))[:, None, None]
        draws = children(self._keys[rows, None], firsts[:, None] + np.arange(LANES))
        words = (children(draws[:, :, None], np.arange(count)) >> np.uint64(32)).astype(np.int64)
        if self._wild:
            shocks = residuals[:, None] * (1 - 2 * (words & 1))[..., None]
        else:
            shocks = (residuals - residuals.mean(axis=1, keepdims=True))[each, words * count >> 32]
        if held.any():
            shocks -= last_term(count, self._x.terms)[:, None] * (held[:, None, None] @ shocks)
        y = np.concatenate([start[:, None].repeat(LANES, 1), shocks + terms[:, None]], axis=2)
        flat = y.reshape(groups, LANES, -1)
        for t in range(order, order + count):
            y[:, :, t] += flat[:, :, (t - order) * m : t * m] @ slopes
        return y.swapaxes(1, 2)


def _in_levels(y: Floats, coefficients: Floats, fit: Fit) -> _Recursion:
    m, order, short = fit.width, fit.lag + 1, fit.free + fit.lag * fit.width
    of_terms = np.concatenate([coefficients[: fit.free], coefficients[short:-m]])
    gammas = coefficients[fit.free : short].reshape(fit.lag, m, m)
    padded = np.concatenate([[-np.eye(m) - coefficients[-m:]], gammas, np.zeros((1, m, m))])
    slopes = np.diff(padded, axis=0)[::-1].reshape(-1, m)
    terms = centred_terms(fit.rows, len(of_terms)) @ of_terms
    earlier = np.hstack([y[i : i + fit.rows] for i in range(order)])
    residuals = y[order:] - terms - earlier @ slopes
    return _Recursion(y[:order], slopes, terms, residuals, np.zeros(fit.rows))


def _is_explosive(slopes: Floats, n: int) -> bool:
    size, m = slopes.shape
    companion = np.hstack([np.eye(size)[:, m:], slopes])
    return bool(np.abs(np.linalg.eigvals(companion)).max() > 1 + kernels.sieve.GROWTH / n)
