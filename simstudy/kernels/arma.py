"""The ARMA(1,1) recursion."""

import numpy as np
from numpy.typing import NDArray

from simstudy.kernels.jit import allocating


@allocating
def arma11(z: NDArray[np.float64], phi: float, theta: float, x0: float) -> NDArray[np.float64]:
    """``x[t] = phi x[t-1] + z[t] + theta z[t-1]`` for t = 1..len(z)-1."""
    x, previous = np.empty(len(z) - 1), x0
    for t in range(len(x)):
        x[t] = previous = phi * previous + (z[t + 1] + theta * z[t])
    return x
