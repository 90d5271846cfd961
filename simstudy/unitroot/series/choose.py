"""Check a series, and find the test and the options that were asked for."""

import re
from typing import Any

import numpy as np

from simstudy.core import registry
from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.protocols import Floats, checked_class
from simstudy.core.wording import counted
from simstudy.unitroot.methods.base import Procedure

SHORTEST = 7  # one lag, a constant and a trend leave one degree of freedom


def check_series(x: Floats) -> None:
    """Refuse what no test can make sense of, even if its formula would give a number."""
    if len(x) < SHORTEST:
        raise InfeasibleTestError(
            f"the series has {counted(len(x), 'value')}; a test needs at least {SHORTEST}"
        )
    if (x == x[0]).all():
        raise InfeasibleTestError("the series is constant, so there is nothing to test")
    period = _period(np.diff(x / np.abs(x).max()))
    if period == 1:
        raise InfeasibleTestError("the series is an exact line, so there is nothing to test")
    if period:
        raise InfeasibleTestError(
            f"the series repeats exactly every {period} values, apart from any trend: "
            "its lags are collinear and it has no noise to test"
        )


def _period(steps: Floats) -> int | None:
    """The shortest period that the steps go through three times, to within rounding."""
    rounding = 32 * np.finfo(np.float64).eps
    third = len(steps) // 3
    anchor = int(np.abs(steps[:third] - np.median(steps)).argmax())  # rare values rule out most
    echoes = np.abs(steps[anchor + 1 : anchor + third + 1] - steps[anchor]) <= rounding
    for period in (np.flatnonzero(echoes) + 1).tolist():
        if np.abs(steps[period:] - steps[:-period]).max() <= rounding:
            return period
    return None


def class_of(method: Any) -> type[Procedure]:
    """Return the class of an installed name, of ``FILE.py:CLASS``, or ``method`` if it is one."""
    name = str(getattr(method, "__name__", method))
    if isinstance(method, str):
        method = registry.from_file(method) if ":" in method else registry.METHODS[method]
    if not (isinstance(method, type) and issubclass(method, Procedure)):
        raise InputError(
            f"{name} is not a test of a series: it must be a class derived from one of those in "
            "simstudy.unitroot, such as AutoregressiveTest"
        )
    return checked_class(method, Procedure, name)  # type: ignore[type-abstract]


def plain(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, as the methods' models take them."""
    given = {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in options.items()
        if value is not None
    }
    if power := re.fullmatch(r"n\^(\d*\.\d+)", str(given.get("lags"))):
        del given["lags"]
        given["a"] = float(power[1])
    return given


def requested(method: Any, given: dict[str, Any]) -> tuple[type[Procedure], dict[str, Any]]:
    """Return the class and the options that a call of ``simstudy.test`` stands for."""
    model = class_of(method)
    other, options = model.implied(plain(given))
    return (model, options) if other is model else requested(other, options)
