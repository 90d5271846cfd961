"""Lags that follow from the length of the series alone."""

import math
from collections.abc import Callable
from typing import Literal

from simstudy.core.errors import InfeasibleTestError

Trend = Literal["n", "c", "ct"]
TERMS: dict[str, int] = {"n": 0, "c": 1, "ct": 2}

Criterion = Literal["aic", "bic", "maic", "gts"]
Formula = Literal["sqrt", "schwert4", "schwert12", "schwert12_plus1", "tseries", "atsa"]
FORMULAS: dict[str, Callable[[int], float]] = {
    "sqrt": math.sqrt,
    "schwert4": lambda n: 4 * (n / 100) ** (1 / 4),
    "schwert12": lambda n: 12 * (n / 100) ** (1 / 4),
    "schwert12_plus1": lambda n: 12 * ((n + 1) / 100) ** (1 / 4),
    "tseries": lambda n: (n - 1) ** (1 / 3),
    "atsa": lambda n: 4 * (n / 100) ** (2 / 9),
}
# Those of AIC, BIC and MAIC are from Section 5.2 of Maitra and Politis (2024).
DEFAULT_MAX_LAG = {"aic": "sqrt", "bic": "sqrt", "maic": "schwert12_plus1", "gts": "schwert12"}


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


def require_room(n: int, lag: int, trend: str) -> None:
    if lag > longest_lag(n, trend):
        raise InfeasibleTestError(
            f"n = {n} is too short for {lag} lags with trend '{trend}': "
            f"that needs at least {2 * lag + TERMS[trend] + 3} observations"
        )
