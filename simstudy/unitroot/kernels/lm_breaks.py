"""The least LM statistic of Lee and Strazicich over the dates of one or two breaks.

Time runs from 0, so a break after B observations has its impulse at time B. An impulse fits its
row exactly, which is the same as dropping that row. The impulses cut the series into regimes, in
each of which the detrended series is the series less a line. So a regime's cross products follow
from running sums that do not depend on the dates, apart from the few rows whose lags reach back
over a break. The cost of a date therefore does not grow with the length of the series.
"""

from typing import Any, NamedTuple

import numpy as np

from simstudy.unitroot.kernels.batch import Floats, Ints, aligned
from simstudy.unitroot.kernels.cross_products import add_row, clear, last_t_ratio
from simstudy.unitroot.kernels.jit import inlined, kernel, subroutine
from simstudy.unitroot.kernels.lanes import LANES, fma, load, splat, store, where_less


class _Work(NamedTuple):
    """The working arrays of one group of series."""

    lag: int
    slopes_break: bool
    edges: Ints  # regime r lies strictly between the times edges[r] and edges[r + 1]
    drifts: Floats  # each regime's mean difference
    # For each regime, the cross products of t, 1, the lagged differences, x[t-1] and d[t].
    sums: Floats
    spans: Ints  # the times from which and before which those sums run
    raw_row: Floats
    # The regression: one constant or one for each regime, the lags, the level, the difference.
    matrix: Floats
    factor: Floats
    row: Floats


def least_tau(x: Floats, lag: int, breaks: int, slopes_break: bool, dates: range) -> Floats:
    """Return a row for each series: its least tau, then the observations before each break.

    Tau is NaN if the fit is singular at any date.
    """
    raw, size = lag + 4, lag + 3 + breaks * slopes_break
    work = _Work(
        lag, slopes_break, np.array([0] * (breaks + 1) + [x.shape[1]]),
        aligned((breaks + 1, LANES)), aligned((breaks + 1, raw * raw, LANES)),
        np.zeros((breaks + 1, 2), np.int64), aligned((raw, LANES)),
        aligned((size * size, LANES)), aligned((size * size, LANES)), aligned((size, LANES)),
    )  # fmt: skip
    out = np.empty((len(x), 3, LANES))
    _search(x, dates.start, dates.stop, work, out)
    return out.transpose(0, 2, 1).reshape(-1, 3)[:, : breaks + 1]


@kernel
def _search(x: Floats, start: int, stop: int, work: _Work, out: Floats) -> None:
    breaks = len(work.edges) - 2
    gap = (breaks - 1) * (2 + work.slopes_break)  # from the first break to the last
    for g in range(len(x)):
        for r in range(breaks + 1):
            work.spans[r, 0] = work.spans[r, 1] = 0
        least = splat(x, np.inf)
        failed = best_first = best_last = splat(x, 0.0)
        for first in range(start, stop - gap):
            for last in range(first + gap, stop if breaks == 2 else first + 1):
                work.edges[1], work.edges[breaks] = first, last
                tau = _tau(x[g], work)
                failed += 0.0 * tau
                best_first = where_less(tau, least, first, best_first)
                best_last = where_less(tau, least, last, best_last)
                least = where_less(tau, least, tau, least)
        store(out[g], 0, least + failed)
        store(out[g], 1, best_first)
        store(out[g], 2, best_last)


@subroutine
def _tau(x: Floats, work: _Work) -> Any:
    lag, edges, regimes = work.lag, work.edges, len(work.edges) - 1
    _fit_drifts(x, work)
    clear(work.matrix)
    detrended, rows = splat(x, 0.0), 0  # the detrended series at the regime's first edge
    for r in range(regimes):
        edge, stop, drift = edges[r], edges[r + 1], load(work.drifts, r)
        offset = load(x, edge) - detrended - drift * (edge + 1.0)
        constant = r if work.slopes_break else 0
        if edge + 1 + lag < stop:
            _move_sums(x, work, r, edge + 1 + lag, stop)
            _add_sums(work, work.sums[r], constant, offset, drift)
        for t in range(max(edge, lag) + 1, min(edge + 1 + lag, stop)):
            _add_row_after_break(x, work, r, t, constant, load(x, t - 1) - offset - drift * t)
        rows += max(stop - max(edge, lag) - 1, 0)
        if work.slopes_break and stop <= lag + 1:  # it has no rows, so its constant is dropped
            store(work.matrix, r * len(work.row) + r, 1.0)
            rows += 1
        detrended = load(x, stop - 1) - offset - drift * stop
    return last_t_ratio(work.matrix, len(work.row), rows, work.factor)


@inlined
def _fit_drifts(x: Floats, work: _Work) -> None:
    edges, regimes, total = work.edges, len(work.edges) - 1, splat(x, 0.0)
    for r in range(regimes):
        rise = load(x, edges[r + 1] - 1) - load(x, edges[r])
        store(work.drifts, r, rise * (1 / (edges[r + 1] - edges[r] - 1)))
        total += rise
    for r in range(0 if work.slopes_break else regimes):
        store(work.drifts, r, total * (1 / (len(x) - regimes)))


@inlined
def _move_sums(x: Floats, work: _Work, r: int, start: int, stop: int) -> None:
    """Make the sums of regime ``r`` run from ``start`` to before ``stop``."""
    old_start, old_stop = work.spans[r, 0], work.spans[r, 1]
    if not old_start <= start < old_stop <= stop:
        clear(work.sums[r])
        old_start = old_stop = start
    for t in range(old_stop, stop):
        _add_raw_row(x, t, 1.0, work.raw_row, work.sums[r])
    for t in range(old_start, start):
        _add_raw_row(x, t, -1.0, work.raw_row, work.sums[r])
    work.spans[r, 0], work.spans[r, 1] = start, stop


@inlined
def _add_raw_row(x: Floats, t: int, weight: float, row: Floats, sums: Floats) -> None:
    lag = len(row) - 4
    store(row, 0, t)
    store(row, 1, 1.0)
    for j in range(1, lag + 1):
        store(row, 1 + j, load(x, t - j) - load(x, t - j - 1))
    store(row, lag + 2, load(x, t - 1))
    store(row, lag + 3, load(x, t) - load(x, t - 1))
    add_row(sums, row, weight)


@inlined
def _add_sums(work: _Work, sums: Floats, constant: int, offset: Any, drift: Any) -> None:
    """Add a regime's sums to the regression, with ``x[t-1] - offset - drift t`` as the level.

    The differences keep their drift, since the constant absorbs it.
    """
    raw, size, level = len(work.raw_row), len(work.row), work.lag + 2
    for i in range(1, raw):
        for j in range(1, i + 1):
            value = load(sums, i * raw + j)
            if i == level or j == level:
                other = i + j - level
                value -= _on_line(sums, raw, other, offset, drift)
                if other == level:
                    for column, weight in ((0, drift), (1, offset)):
                        on_level = load(sums, level * raw + column)
                        value -= weight * (on_level - _on_line(sums, raw, column, offset, drift))
            row = constant if i == 1 else i + size - raw
            entry = row * size + (constant if j == 1 else j + size - raw)
            store(work.matrix, entry, load(work.matrix, entry) + value)


@inlined
def _on_line(sums: Floats, raw: int, column: int, offset: Any, drift: Any) -> Any:
    """The cross product of a column with ``offset + drift t``."""
    on_one = load(sums, column * raw + 1 if column else raw)
    return fma(offset, on_one, drift * load(sums, column * raw))


@inlined
def _add_row_after_break(x: Floats, work: _Work, r: int, t: int, constant: int, level: Any) -> None:
    """Add a row whose lags reach an impulse, where the detrended series does not move."""
    row, size, drift = work.row, len(work.row), load(work.drifts, r)
    clear(row)
    store(row, constant, 1.0)
    for j in range(1, work.lag + 1):
        step = drift
        if t - j == work.edges[r]:
            r -= 1
        else:
            step += load(x, t - j) - load(x, t - j - 1) - load(work.drifts, r)
        store(row, size - work.lag - 3 + j, step)
    store(row, size - 2, level)
    store(row, size - 1, load(x, t) - load(x, t - 1))
    add_row(work.matrix, row, 1.0)
