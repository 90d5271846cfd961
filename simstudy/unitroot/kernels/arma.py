"""The ARMA(1,1) recursion."""

import numpy as np
from numpy.typing import NDArray

from simstudy.unitroot.kernels.jit import kernel

Floats = NDArray[np.float64]


def arma11(z: Floats, phi: float, theta: float, x0: Floats | float) -> Floats:
    """``x[t] = phi x[t-1] + z[t] + theta z[t-1]`` for t from 1, along each row of ``z``."""
    x = z[:, 1:] + theta * z[:, :-1]
    x[:, 0] += phi * x0
    _recurse(x, phi)
    return x


@kernel
def _recurse(x: Floats, phi: float) -> None:
    for first in range(0, len(x), 4):  # four rows at a time, as each step waits for the last
        for t in range(1, x.shape[1]):
            for r in range(first, min(first + 4, len(x))):
                x[r, t] += phi * x[r, t - 1]
