"""Resampling schemes: from the residuals of one series to the shocks of eight draws.

A scheme is ``scheme(residuals, dice, length, shocks)``, where ``length`` is the block length.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.kernels.batch import Floats, Ints
from simstudy.kernels.jit import hot, kernel
from simstudy.kernels.lanes import LANES, load, pick, store
from simstudy.kernels.sieve import Conventions, Sieve, Sieves, new_indices, new_sieve, simulate
from simstudy.kernels.streams import Dice, roll

Keys = NDArray[np.uint64]
_KERNELS: dict[str, Any] = {}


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
