"""The HEGY test for unit roots at the seasonal frequencies."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.core.records import extremeness
from simstudy.core.units import Tail
from simstudy.unitroot import kernels
from simstudy.unitroot.methods.base import AROUND, Details
from simstudy.unitroot.methods.unit_root import AutoregressiveTest
from simstudy.unitroot.parts.inference import Trial
from simstudy.unitroot.parts.lag_rules import Formula, Lag, LagRule, require_length
from simstudy.unitroot.parts.stack import Ints, Stack

_MAIN_STATISTICS = ("f_seasonal", "f_all", "t_zero", "t_half")
_LONGEST_LISTED = 12  # a longer period has too many pairs to give each a row of the table
_LONGEST_DEFAULT_LAG = 24
_FEW_CYCLES = 10


class Hegy(AutoregressiveTest):
    """The test of Hylleberg, Engle, Granger and Yoo, for any even period S.

    The seasonal difference ``y[t] - y[t-S]`` is regressed on the deterministic terms, its own lags,
    and S filters ``sum(c[j] y[t-j])`` over j = 1..S. Their weights are 1, for the frequency zero;
    ``cos(pi j)``, for a cycle of two observations; and for k = 1..S/2 - 1 the pair
    ``cos(2 pi k j / S)`` and ``sin(2 pi k j / S)``, for a cycle of S / k observations.

    ``t_zero`` and ``t_half`` are the t ratios of the first two. ``f_pair1``, ``f_pair2``, ... are
    the F statistics of the pairs, ``f_seasonal`` of all filters but the first, and ``f_all`` of
    all. The null is simulated as ``y[t] = y[t-S] + e[t]`` from zeros.

    References
    ----------
    Hylleberg, S., Engle, R. F., Granger, C. W. J. and Yoo, B. S. (1990). Seasonal integration and
    cointegration. Journal of Econometrics 44, 215-238.
    """

    name = "hegy"
    title = "HEGY"
    compile_options = ({"period": 4},)

    period: int = Field(
        0,
        ge=0,
        le=400,
        description="the observations in a cycle, which must be even; dates can give it",
    )
    trend: Literal["c", "ct"] = Field("c", description="a constant, or a constant and a trend")
    seasonal_dummies: bool = Field(True, description="give each season its own constant")
    statistic: str = Field(
        "f_seasonal", description="also f_all, t_zero, t_half, and f_pair1, f_pair2, ..."
    )
    lags: Lag | Literal["aic", "bic"] | Formula = Field(
        "aic", description="lagged seasonal differences: a number, a criterion or a formula"
    )
    inference: Literal["simulated"] = Field("simulated", description="from seasonal random walks")
    resampling: Literal["iid"] = Field("iid", description="there is no bootstrap")

    @classmethod
    def choices(cls, option: str, given: Mapping[str, Any] = {}) -> tuple[str, ...]:
        if option != "statistic":
            return super().choices(option)
        period = given.get("period", 0)
        return _MAIN_STATISTICS + (_pairs(period) if period <= _LONGEST_LISTED else ())

    @property
    def tail(self) -> Tail:  # type: ignore[override]
        return _tail(self.statistic)

    @property
    def hypotheses(self) -> tuple[str, str]:
        if self.statistic == "f_seasonal":
            return "all seasonal unit roots", "no unit root at one seasonal frequency or more"
        if self.statistic == "f_all":
            return "all unit roots", "no unit root at one frequency or more"
        if self.statistic == "t_zero":
            return "unit root", f"a long-run level that returns to {AROUND[self.trend]}"
        cycle = f"a cycle of {self._cycle(self.statistic)}"
        return f"a unit root at {cycle}", f"no unit root at {cycle} observations"

    def _cycle(self, statistic: str) -> str:
        """The length of the cycle that a seasonal statistic tests."""
        return (
            "2" if statistic == "t_half" else f"{self.period / (_columns(statistic)[0] // 2):.3g}"
        )

    def resolve(self, n: int) -> Self:
        if not self.period:
            raise InputError(
                "hegy needs the number of observations in a cycle, such as period=4 for quarters "
                "or period=12 for months"
            )
        if self.period % 2:
            raise InputError(f"hegy needs an even period, not {self.period}")
        if self.statistic not in (known := _MAIN_STATISTICS + _pairs(self.period)):
            raise InputError(
                f"statistic = {self.statistic!r}: with period {self.period} it must be one of "
                + ", ".join(known)
            )
        return super().resolve(n)

    @property
    def _regressors(self) -> int:
        """The number of regressors other than the lags."""
        return self.period + (self.period if self.seasonal_dummies else 1) + (self.trend == "ct")

    def longest(self, n: int) -> int:
        if self.max_lag is not None:
            return super().longest(n)
        fair = (n - self.period - 2 * self._regressors) // 3  # two rows for each regressor
        return max(min(super().longest(n), fair, _LONGEST_DEFAULT_LAG), self.min_lag)

    def require_room(self, n: int, lag: int) -> None:
        needed = self.period + self._regressors + 2 * lag + 1
        require_length(n, needed, f"period {self.period} and {lag} lags")

    def rows_used(self, n: int, lag: int) -> int:
        return n - self.period - lag

    def null_series(self, shocks: Floats) -> Floats:
        count, n = shocks.shape
        cycles = np.pad(shocks, ((0, 0), (0, -n % self.period))).reshape(count, -1, self.period)
        return cycles.cumsum(axis=1).reshape(count, -1)[:, :n]

    def _cross_products(self, x: Stack, lag: int) -> Floats:
        """Return the cross products of the trend, filters, lags and response, net of the means."""
        lanes, means = x.lanes, self.period if self.seasonal_dummies else 1
        if self.seasonal_dummies:  # so that large seasonal means cancel no digits
            lanes = np.ascontiguousarray(lanes - lanes[:, np.arange(x.n) % self.period])
        return kernels.seasonal.cross_products(lanes, _weights(self.period), lag, means)

    def rule(self, n: int) -> LagRule:
        longest = self.longest(n)
        rows, lags = self.rows_used(n, longest), np.arange(self.min_lag, longest + 1)
        penalty = lags * (2 if self.lags == "aic" else np.log(rows)) / rows

        def choose(x: Stack) -> Ints:
            order = list(range(self.trend == "c", self.period + longest + 2))
            parts = kernels.cross_products.projections(self._cross_products(x, longest), order)
            rss = (parts[: x.count, ::-1] ** 2).cumsum(axis=1)[:, longest - lags]
            scores = np.log(rss) + penalty
            return np.where(np.isnan(scores).any(axis=1), -1, lags[scores.argmin(axis=1)])

        return choose

    def statistics_named(self, names: Sequence[str], x: Stack, lags: Ints) -> Floats:
        """Compute these statistics, with a row for each series and a column for each name."""
        found = np.full((x.count, len(names)), np.nan)
        every = {"f_all": range(1, self.period + 1), "f_seasonal": range(2, self.period + 1)}
        for lag, rows, own in x.by_lag(lags):
            products, response = self._cross_products(own, lag), self.period + lag + 1
            freedom = self.rows_used(x.n, lag) - self._regressors - lag
            for i, name in enumerate(names):
                tested = every.get(name) or _columns(name)
                others = [j for j in range(self.trend == "c", response) if j not in tested]
                parts = kernels.cross_products.projections(products, [*others, *tested, response])
                t = parts[: own.count, len(others) : -1] / parts[: own.count, -1:] * freedom**0.5
                found[rows, i] = t[:, 0] if name.startswith("t_") else (t**2).mean(axis=1)
        return found

    def values(self, x: Stack, lags: Ints) -> Floats:
        return self.statistics_named([self.statistic], x, lags)[:, 0]

    def details(self, trial: Trial, dates: Sequence[str] | None) -> Details:
        """For ``f_seasonal``, report on each frequency too, and advise on a seasonal difference."""
        if self.statistic != "f_seasonal":
            return Details({"period": self.period})
        seasonal = (*_pairs(self.period), "t_half")
        names = ("f_seasonal", "t_zero", *seasonal)
        compute = functools.partial(self.statistics_named, names)
        [observed], drawn = compute(trial.x, trial.lags), self.null_values(trial, compute)
        pvalues = {
            name: np.mean(extremeness(drawn[:, i], _tail(name)) > extremeness(value, _tail(name)))
            for i, (name, value) in enumerate(zip(names, observed, strict=True))
        }
        stands = {name: bool(pvalue >= self.level) for name, pvalue in pvalues.items()}
        cycles = ", ".join(self._cycle(name) for name in seasonal if stands[name])
        if stands["f_seasonal"]:
            words = f"Take a seasonal difference, at lag {self.period}."
            if trial.x.n < _FEW_CYCLES * self.period:
                words += f" But with under {_FEW_CYCLES} cycles, the test has little power."
        elif cycles:
            words = (
                f"A seasonal difference, at lag {self.period}, would remove more unit roots than "
                f"there are, though one is not rejected at cycles of length {cycles}."
            )
        else:
            words = "Every seasonal unit root is rejected, so take no seasonal difference."
        if not stands["f_seasonal"] and trial.lags[0] < 2 * self.period:
            words += (
                " Negative seasonal moving-average errors make HEGY reject too often: check it "
                f"with lags={2 * self.period}."
            )
        values = {
            "period": self.period,
            "seasonal_difference": stands["f_seasonal"],
            "unit_roots": [name for name in names[1:] if stands[name]],
            "advice": words,
        }
        zero = f"The ordinary unit root, at frequency zero, is {'not ' * stands['t_zero']}rejected."
        return Details(values, f"{zero} {words}")


def _tail(statistic: str) -> Tail:
    return "lower" if statistic.startswith("t_") else "upper"


def _pairs(period: int) -> tuple[str, ...]:
    return tuple(f"f_pair{k}" for k in range(1, period // 2))


def _columns(statistic: str) -> range:
    """The filters that a statistic of one frequency tests, counted from 1."""
    if statistic.startswith("t_"):
        return range(1, 2) if statistic == "t_zero" else range(2, 3)
    k = int(statistic.removeprefix("f_pair"))
    return range(2 * k + 1, 2 * k + 3)


@functools.cache
def _weights(period: int) -> Floats:
    """Return the weights of the filters, one in each row, in the order of `_columns`."""
    j = np.arange(1, period + 1)
    angles = 2 * np.pi / period * np.outer(range(1, period // 2), j)
    pairs = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, period)
    return np.vstack([np.ones(period), (-1.0) ** j, pairs])
