"""Lag rules: a number, a formula in the length of the series, or a criterion."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy.core.errors import InfeasibleTestError
from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.parts.stack import Ints, Stack

Lag = Annotated[int, Field(ge=0)]
Trend = Literal["n", "c", "ct"]
TERMS: dict[str, int] = {"n": 0, "c": 1, "ct": 2, "restricted_c": 1, "restricted_t": 2}
# GLS detrending's local alternative for 0, 1 and 2 terms (Elliott, Rothenberg and Stock 1996).
C_BAR = (-7.0, -7.0, -13.5)

Criterion = Literal["aic", "bic", "maic", "maic_rescaled", "gts"]
Formula = Literal["sqrt", "schwert4", "schwert12", "schwert12_plus1", "tseries", "atsa"]
FORMULAS: dict[str, Callable[[int], float]] = {
    "sqrt": math.sqrt,
    "schwert4": lambda n: 4 * (n / 100) ** (1 / 4),
    "schwert12": lambda n: 12 * (n / 100) ** (1 / 4),
    "schwert12_plus1": lambda n: 12 * ((n + 1) / 100) ** (1 / 4),
    "tseries": lambda n: (n - 1) ** (1 / 3),
    "atsa": lambda n: 4 * (n / 100) ** (2 / 9),
}
# The limits for AIC, BIC and MAIC are from Section 5.2 of Maitra and Politis (2024).
DEFAULT_MAX_LAG = {
    "aic": "sqrt",
    "bic": "sqrt",
    "balc": "sqrt",
    "maic": "schwert12_plus1",
    "gts": "schwert12",
    "maic_gls": "schwert12",
    "maic_rescaled": "schwert12_plus1",
}


def whole_part(value: float) -> int:
    """The floor, allowing for rounding.

    >>> whole_part(1000 ** (1 / 3))
    10
    """
    return math.floor(value + 1e-9)


def lag_from(rule: int | str, n: int) -> int:
    """A fixed lag, or a formula's lag at length ``n``.

    >>> lag_from("schwert4", 499), lag_from("tseries", 130), lag_from(3, 130)
    (5, 5, 3)
    """
    return rule if isinstance(rule, int) else whole_part(FORMULAS[rule](n))


def longest_lag(n: int, trend: str) -> int:
    """The longest lag that leaves the ADF regression a degree of freedom."""
    return (n - TERMS[trend] - 3) // 2


def longest_fair_lag(n: int, trend: str) -> int:
    """The lag that leaves two rows for each regressor. With fewer, criteria favour long lags."""
    return max((n - TERMS[trend] - 2) // 3, 1)


def require_length(n: int, needed: int, purpose: str, advice: str = "") -> None:
    """Raise an InfeasibleTestError if ``n`` observations are too few for ``purpose``."""
    if n < needed:
        raise InfeasibleTestError(
            f"n = {n} is too short for {purpose}: that needs at least {needed} observations{advice}"
        )


def require_room(n: int, lag: int, trend: str) -> None:
    require_length(n, 2 * lag + TERMS[trend] + 3, f"{lag} lags with trend '{trend}'")


LagRule = Callable[[Stack], Ints]  # the lag of each series; -1 where its fit is singular


@dataclass(frozen=True)
class Fixed:
    lag: int

    def __call__(self, x: Stack) -> Ints:
        return np.full(x.count, self.lag)


@dataclass(frozen=True)
class ByCriterion:
    name: str
    low: int
    high: int
    common_sample: bool = True  # compare all lags on the rows of the longest

    def __call__(self, x: Stack) -> Ints:
        if self.name == "maic_gls":
            x = gls_detrended(x)[0]
        if self.name == "maic_rescaled":  # Cavaliere, Phillips, Smeekes and Taylor (2015)
            rescaled = kernels.volatility.rescaled(x.detrended()[0].lanes, x.plain_fit()[1])
            x = Stack(rescaled, x.count, x.terms)
        criterion = kernels.lag_choice.CRITERIA[self.name.partition("_")[0]]
        search = kernels.lag_choice.Search(criterion, self.low, self.high, self.common_sample)
        return kernels.lag_choice.choose(x.lanes, x.terms, search)[: x.count]


def gls_alpha(x: Stack) -> float:
    return 1 + C_BAR[x.terms] / x.n


def gls_detrended(x: Stack) -> tuple[Stack, Floats]:
    return x.detrended(gls_alpha(x))
