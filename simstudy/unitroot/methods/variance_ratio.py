"""The variance-ratio test of a random walk."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Literal

import numpy as np
from pydantic import Field

from simstudy.core.protocols import Floats
from simstudy.unitroot.methods.base import INFERENCE, Details
from simstudy.unitroot.methods.unit_root import AutoregressiveTest
from simstudy.unitroot.parts.inference import Trial
from simstudy.unitroot.parts.lag_rules import require_length
from simstudy.unitroot.parts.null_tables import SMALLEST_LEVEL, Limit
from simstudy.unitroot.parts.stack import Ints, Stack


class VarianceRatio(AutoregressiveTest):
    """The Lo-MacKinlay test, whose null is that the changes of a series are uncorrelated.

    The ratio is the variance of the overlapping changes over ``q = horizon`` steps, divided by q
    times that of the T single changes. The statistic is ``(ratio - 1) sqrt(T / v)``. For ``z_iid``,
    ``v = 2 (2q - 1) (q - 1) / (3q)``. For ``z_robust``, with ``s`` the squared centred changes,

        v = T sum over j < q of 4 (1 - j / q)**2 sum(s[t] s[t-j]) / sum(s)**2.

    References
    ----------
    Lo, A. W. and MacKinlay, A. C. (1988). Stock market prices do not follow random walks: evidence
    from a simple specification test. Review of Financial Studies 1, 41-66.
    """

    name = "variance_ratio"
    title = "Variance ratio"
    tail = "both"
    null_hypothesis = "a random walk"
    alternative = "correlated changes"

    trend: Literal["c"] = Field("c", description="the changes may have a constant mean")
    statistic: Literal["z_robust", "z_iid"] = Field(
        "z_robust", description="z_robust allows for a changing variance"
    )
    horizon: int = Field(2, ge=2, description="the steps of the long changes (q)")
    debiased: bool = Field(True, description="use the unbiased estimates of both variances")
    # Lags in the bootstrap would give its draws the very correlation that is tested for.
    lags: Literal[0] = Field(0, description="none: set the horizon")
    a: None = Field(None, description="none: set the horizon")
    inference: Literal["simulated", "prepivoted", "asymptotic"] = Field(
        "simulated", description=INFERENCE
    )
    resampling: Literal["iid", "wild"] = Field("iid", description="wild for a changing variance")

    def require_room(self, n: int, lag: int) -> None:
        require_length(n, 2 * self.horizon + 1, f"a horizon of {self.horizon}")

    def ratios(self, x: Stack) -> Floats:
        q, steps = self.horizon, x.n - 1
        y = x.rows - np.outer(x.rows[:, -1] - x.rows[:, 0], np.arange(x.n) / steps)
        long, short = ((y[:, q:] - y[:, :-q]) ** 2).sum(axis=1), (np.diff(y) ** 2).sum(axis=1)
        if self.debiased:
            return long / short * (steps - 1) / (q * (steps - q + 1) * (1 - q / steps))
        return long / short / q

    def values(self, x: Stack, lags: Ints) -> Floats:
        q, steps = self.horizon, x.n - 1
        excess = self.ratios(x) - 1
        if self.statistic == "z_iid":
            return excess * np.sqrt(steps * 3 * q / (2 * (2 * q - 1) * (q - 1)))
        changes = np.diff(x.rows)
        s = (changes - changes.mean(axis=1, keepdims=True)) ** 2
        products = sum((1 - j / q) ** 2 * (s[:, j:] * s[:, :-j]).sum(axis=1) for j in range(1, q))
        return excess * s.sum(axis=1) / (2 * np.sqrt(products))

    def limit(self, width: int = 1) -> Limit:
        """The standard normal law."""
        extreme = np.log(1 / SMALLEST_LEVEL - 1)
        levels = (1 / (1 + np.exp(np.linspace(extreme, -extreme, 401)))).round(9)
        return Limit(levels, np.array([-NormalDist().inv_cdf(p / 2) for p in levels]), "both")

    def details(self, trial: Trial, dates: Sequence[str] | None) -> Details:
        ratio = float(self.ratios(trial.x)[0])
        words = (
            f"Changes over {self.horizon} steps have {ratio:.3f} times the variance that a random "
            "walk would give them. Below 1 they tend to reverse, and above 1 to continue."
        )
        return Details({"ratio": ratio, "horizon": self.horizon}, words)
