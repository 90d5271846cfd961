"""Resampling schemes: from the residuals of one series to the shocks of eight draws.

A scheme is ``scheme(residuals, dice, length, shocks)``, where ``length`` is the block length. The
wild ones multiply each residual by a normal variable and leave it at its own time, so that the
draws keep the data's changes of variance. Smeekes and Wilms (2023), bootUR: an R package for
bootstrap unit root tests, describe all six.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.kernels.batch import Floats, Ints
from simstudy.kernels.jit import hot, inlined, kernel
from simstudy.kernels.lanes import LANES, fma, load, pick, splat, store
from simstudy.kernels.sieve import Conventions, Sieve, Sieves, new_indices, new_sieve, simulate
from simstudy.kernels.streams import Dice, roll

Keys = NDArray[np.uint64]
_KERNELS: dict[str, Any] = {}

# A normal variable is one of these equally likely quantiles, which is as quick as any resampling.
# Single precision keeps their bits from depending on the system's logarithm.
NORMALS = np.array([NormalDist().inv_cdf((i + 0.5) / 1024) for i in range(1024)])
NORMALS = (NORMALS / math.sqrt(np.mean(NORMALS**2))).astype(np.float32).astype(np.float64)


def null_series(
    name: str,
    length: int,
    sieves: Sieves,
    conventions: Conventions,
    keys: Keys,
    block: int,
    rows: Ints,
    firsts: Ints,
) -> Floats:
    """Group ``g`` holds the eight draws of series ``rows[g]`` from number ``firsts[g]`` on."""
    n = sieves.pools.shape[1]
    count, out = n + conventions.burn_in, np.empty((len(rows), n, LANES))
    sieve = new_sieve(n, conventions, sieves.ar.shape[1])._replace(pool=np.empty((count, LANES)))
    dice = Dice(np.uint64(0), 0, block, new_indices(count + length))
    _KERNELS[name](length, sieves, keys, rows, firsts, dice, sieve, out)
    return out


def scheme(function: Callable[..., None]) -> None:
    """Give a scheme its own kernel, which is compiled only if it is used."""
    resample = hot(function)

    def draw(
        length: int,
        sieves: Sieves,
        keys: Keys,
        rows: Ints,
        firsts: Ints,
        dice: Dice,
        room: Sieve,
        out: Floats,
    ) -> None:
        shocks, n = room.pool, out.shape[1]
        for g in range(len(out)):
            r, x = rows[g], out[g]
            own = Dice(keys[r], firsts[g], dice.block, dice.indices)
            resample(sieves.pools[r, : sieves.sizes[r]], own, length, shocks)
            simulate(Sieve(sieves.ar[r], shocks, room.batch), sieves.lags[r], None, len(shocks) - n)
            for t in range(n):
                store(x, t, load(room.batch.x, t))

    draw.__name__ = draw.__qualname__ = f"draw_{function.__name__}"
    _KERNELS[function.__name__] = kernel(draw)


@scheme
def iid(residuals: Floats, dice: Dice, length: int, shocks: Floats) -> None:
    roll(dice, len(residuals), len(shocks))
    for t in range(len(shocks)):
        store(shocks, t, pick(residuals, dice.indices, t))


@scheme
def block(residuals: Floats, dice: Dice, length: int, shocks: Floats) -> None:
    """Moving blocks of consecutive residuals."""
    roll(dice, len(residuals) - length + 1, len(shocks) // length + 1)
    for t in range(len(shocks)):
        store(shocks, t, pick(residuals[t % length :], dice.indices, t // length))


@inlined
def _dated(residuals: Floats, shocks: Floats, t: int) -> float:
    """The residual of time ``t``. Times before the first residual mirror those after it."""
    return residuals[min(abs(t + len(residuals) - len(shocks)), len(residuals) - 1)]


@scheme
def wild(residuals: Floats, dice: Dice, length: int, shocks: Floats) -> None:
    roll(dice, len(NORMALS), len(shocks))
    for t in range(len(shocks)):
        store(shocks, t, pick(NORMALS, dice.indices, t) * _dated(residuals, shocks, t))


@scheme
def block_wild(residuals: Floats, dice: Dice, length: int, shocks: Floats) -> None:
    """One multiplier for each block."""
    roll(dice, len(NORMALS), len(shocks) // length + 1)
    for t in range(len(shocks)):
        store(shocks, t, pick(NORMALS, dice.indices, t // length) * _dated(residuals, shocks, t))


@scheme
def dependent_wild(residuals: Floats, dice: Dice, length: int, shocks: Floats) -> None:
    """The multipliers are a moving average, whose weights form a trapezoid."""
    roll(dice, len(NORMALS), len(shocks) + length)
    for t in range(len(shocks)):
        total, squares = splat(shocks, 0.0), 0.0
        for j in range(length):
            weight = min(j + 0.5, 0.43 * length, length - j - 0.5)
            total = fma(weight, pick(NORMALS, dice.indices, t + j), total)
            squares += weight * weight
        store(shocks, t, total * (_dated(residuals, shocks, t) / math.sqrt(squares)))


@scheme
def autoregressive_wild(residuals: Floats, dice: Dice, length: int, shocks: Floats) -> None:
    """The multipliers are an AR(1), whose correlation is 0.01 a block apart."""
    roll(dice, len(NORMALS), len(shocks) + 1)
    rho, multiplier = 0.01 ** (1 / length), pick(NORMALS, dice.indices, len(shocks))
    for t in range(len(shocks)):
        multiplier = rho * multiplier + math.sqrt(1 - rho * rho) * pick(NORMALS, dice.indices, t)
        store(shocks, t, multiplier * _dated(residuals, shocks, t))
