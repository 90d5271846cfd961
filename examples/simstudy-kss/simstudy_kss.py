"""The nonlinear unit-root test of Kapetanios, Shin and Snell, as a plug-in for simstudy."""

from typing import Literal

import numpy as np

from simstudy.unitroot import AutoregressiveTest, Stack


class Kss(AutoregressiveTest):
    """The KSS test of a unit root against exponential smooth-transition mean reversion.

    With ``v`` the raw, demeaned or detrended series, the statistic is the t ratio of ``b`` in

        d[t] = b v[t-1]**3 + a_1 d[t-1] + ... + a_q d[t-q] + error,  where d[t] = v[t] - v[t-1].

    A criterion chooses the lag ``q`` in the linear ADF regression.

    References
    ----------
    Kapetanios, G., Shin, Y. and Snell, A. (2003). Testing for a unit root in the nonlinear STAR
    framework. Journal of Econometrics 112, 359-379.
    """

    name = "kss"
    title = "KSS"
    alternative = "nonlinear mean reversion around {around}"

    statistic: Literal["t_nl"] = "t_nl"

    def values(self, x: Stack, lags: np.ndarray) -> np.ndarray:
        v, found = x.detrended()[0].rows, np.full(x.count, np.nan)
        for lag in np.unique(lags[lags >= 0]):
            found[lags == lag] = _t_ratio(v[lags == lag], lag)
        return found


def _t_ratio(v: np.ndarray, lag: int) -> np.ndarray:
    """Fit all rows at once, by projecting each lagged difference out of the later columns."""
    d, level = np.diff(v), v[:, lag:-1]
    columns = [d[:, lag - j : -j].copy() for j in range(1, lag + 1)]
    columns += [cube := level * level * level, y := d[:, lag:].copy()]
    for j, regressor in enumerate(columns[:lag]):
        for later in columns[j + 1 :]:
            slope = np.vecdot(later, regressor) / np.vecdot(regressor, regressor)
            later -= slope[:, None] * regressor
    explained = np.vecdot(cube, y) / np.sqrt(np.vecdot(cube, cube))
    variance = (np.vecdot(y, y) - explained**2) / (y.shape[1] - lag - 1)
    return explained / np.sqrt(variance)
