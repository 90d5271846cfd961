"""Resampling schemes: from the residuals of one series to the shocks of eight draws.

A scheme is ``scheme(residuals, generators, shape, shocks)``. The wild ones multiply each residual
by a random number and keep it at its own time, so that the draws keep the changes of variance.
Smeekes and Wilms (2023), bootUR: an R package for bootstrap unit root tests, describe all six.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.unitroot.kernels.batch import Batch, Floats, Ints, aligned
from simstudy.unitroot.kernels.integer_intrinsics import pick
from simstudy.unitroot.kernels.jit import inlined, lane_kernel, subroutine
from simstudy.unitroot.kernels.lanes import LANES, fma, load, splat, store, where_less
from simstudy.unitroot.kernels.sieve import (
    Conventions,
    Sieve,
    Sieves,
    new_indices,
    new_sieve,
    simulate,
)
from simstudy.unitroot.kernels.streams import Generators, draw_indices, resampled, start_resampling

Keys = NDArray[np.uint64]
_KERNELS: dict[str, Any] = {}

# A normal variable is one of these equally likely quantiles, which is as quick as any resampling.
# Single precision keeps their bits from depending on the system's logarithm.
NORMALS = np.array([NormalDist().inv_cdf((i + 0.5) / 1024) for i in range(1024)])
NORMALS = (NORMALS / math.sqrt(np.mean(NORMALS**2))).astype(np.float32).astype(np.float64)


class Shape(NamedTuple):
    length: int  # of a block
    signs: bool  # a wild scheme takes only the sign of each normal multiplier


def null_series(
    name: str,
    shape: Shape,
    sieves: Sieves,
    conventions: Conventions,
    keys: Keys,
    block: int,
    rows: Ints,
    firsts: Ints,
) -> Floats:
    """Group ``g`` holds the eight draws of series ``rows[g]`` from number ``firsts[g]`` on."""
    n = sieves.pools.shape[1]
    count, out = n + conventions.burn_in, aligned((len(rows), n, LANES))
    sieve = new_sieve(n, conventions, sieves.ar.shape[1])._replace(pool=aligned((count, LANES)))
    generators = Generators(np.uint64(0), 0, block, new_indices(count + shape.length))
    _KERNELS[name](shape, sieves, keys, rows, firsts, generators, sieve, out)
    return out


def scheme(function: Callable[..., None]) -> None:
    """Give a scheme its own kernel, which is compiled only if it is used."""
    resample = subroutine(function)

    def draw(
        shape: Shape,
        sieves: Sieves,
        keys: Keys,
        rows: Ints,
        firsts: Ints,
        generators: Generators,
        room: Sieve,
        out: Floats,
    ) -> None:
        shocks, work, n = room.pool, room.batch, out.shape[1]
        burn_in = len(shocks) - n
        for g in range(len(out)):
            r, x = rows[g], out[g]
            own = Generators(keys[r], firsts[g], generators.block, generators.indices)
            resample(sieves.pools[r, : sieves.sizes[r]], own, shape, shocks)
            levels = work.x if burn_in else x  # `out` has no room for a burn-in
            batch = Batch(n, work.terms, levels, work.d, work.sums, work.matrix)
            simulate(Sieve(sieves.ar[r], shocks, batch), sieves.lags[r], None, burn_in)
            for t in range(n if burn_in else 0):
                store(x, t, load(levels, t))

    draw.__name__ = draw.__qualname__ = f"draw_{function.__name__}"
    _KERNELS[function.__name__] = lane_kernel(draw)


@scheme
def iid(residuals: Floats, generators: Generators, shape: Shape, shocks: Floats) -> None:
    resampler = start_resampling(generators, len(residuals))
    for t in range(len(shocks)):
        values, resampler = resampled(residuals, resampler, t)
        store(shocks, t, values)


@scheme
def block(residuals: Floats, generators: Generators, shape: Shape, shocks: Floats) -> None:
    """Moving blocks of consecutive residuals."""
    draw_indices(generators, len(residuals) - shape.length + 1, len(shocks) // shape.length + 1)
    for t in range(len(shocks)):
        store(shocks, t, pick(residuals[t % shape.length :], generators.indices, t // shape.length))


@inlined
def _multiply(residuals: Floats, t: int, multipliers: Any, shape: Shape, shocks: Floats) -> None:
    """The shock of time ``t``. Times before the first residual mirror those after it."""
    e = residuals[min(abs(t + len(residuals) - len(shocks)), len(residuals) - 1)]
    store(shocks, t, where_less(multipliers, 0.0, -e, e) if shape.signs else multipliers * e)


@scheme
def wild(residuals: Floats, generators: Generators, shape: Shape, shocks: Floats) -> None:
    draw_indices(generators, len(NORMALS), len(shocks))
    for t in range(len(shocks)):
        _multiply(residuals, t, pick(NORMALS, generators.indices, t), shape, shocks)


@scheme
def block_wild(residuals: Floats, generators: Generators, shape: Shape, shocks: Floats) -> None:
    """One multiplier for each block."""
    draw_indices(generators, len(NORMALS), len(shocks) // shape.length + 1)
    for t in range(len(shocks)):
        _multiply(residuals, t, pick(NORMALS, generators.indices, t // shape.length), shape, shocks)


@scheme
def dependent_wild(residuals: Floats, generators: Generators, shape: Shape, shocks: Floats) -> None:
    """The multipliers are a moving average, whose weights form a trapezoid."""
    draw_indices(generators, len(NORMALS), len(shocks) + shape.length)
    for t in range(len(shocks)):
        total, squares = splat(shocks, 0.0), 0.0
        for j in range(shape.length):
            weight = min(j + 0.5, 0.43 * shape.length, shape.length - j - 0.5)
            total = fma(weight, pick(NORMALS, generators.indices, t + j), total)
            squares += weight * weight
        _multiply(residuals, t, total * (1 / math.sqrt(squares)), shape, shocks)


@scheme
def autoregressive_wild(
    residuals: Floats, generators: Generators, shape: Shape, shocks: Floats
) -> None:
    """The multipliers are an AR(1), whose correlation is 0.01 a block apart."""
    draw_indices(generators, len(NORMALS), len(shocks) + 1)
    rho, multipliers = 0.01 ** (1 / shape.length), pick(NORMALS, generators.indices, len(shocks))
    for t in range(len(shocks)):
        normals = pick(NORMALS, generators.indices, t)
        multipliers = rho * multipliers + math.sqrt(1 - rho * rho) * normals
        _multiply(residuals, t, multipliers, shape, shocks)
