"""Statistics built on a long-run variance. `methods.bandwidth` has their formulas."""

import numpy as np

from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.parts.stack import Ints, Stack


def phillips_perron(name: str, x: Stack, bandwidths: Ints) -> Floats:
    (fits, errors), rows = x.plain_fit(), x.n - 1
    g, v = fits.rss / rows, kernels.long_run.bartlett(errors, bandwidths)
    scaled_se = rows * np.sqrt(fits.covariance[:, 0, 0])
    if name == "z_t":
        return np.sqrt(g / v) * fits.tau - (v - g) * scaled_se / (2 * np.sqrt(v))
    return rows * fits.estimates[:, 0] - (v - g) * scaled_se**2 / 2


def kpss(x: Stack, bandwidths: Ints) -> Floats:
    errors = x.detrended()[0].lanes
    sums = Stack(errors.cumsum(axis=1), x.count, 0)
    return sums.squares(x.n) / (x.n**2 * kernels.long_run.bartlett(errors, bandwidths))
