"""From a name and options to a method that fits one series."""

import contextlib
import re
from typing import Any

import numpy as np

from simstudy.core import registry
from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.protocols import Floats
from simstudy.core.validation import validated
from simstudy.core.wording import counted
from simstudy.unitroot.methods.bandwidth import BandwidthTest
from simstudy.unitroot.methods.garch import Garch
from simstudy.unitroot.methods.recipe import Lagged
from simstudy.unitroot.methods.sequential import Sequential
from simstudy.unitroot.parts import lag_rules
from simstudy.unitroot.parts.null_models import SIEVE_SCHEMES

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


def default_trend(name: str) -> str:
    return "ct" if name in ("sequential", "union", "zivot_andrews") else "c"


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


def by_its_other_name(name: str, options: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """What the options imply, such as the method for a lag rule that `prepivoted` lacks."""
    scheme = options.get("resampling", "iid")
    if "block_length" in options and scheme in SIEVE_SCHEMES:
        raise InputError(f"resampling = {scheme} has no blocks, so it takes no block_length")
    model = name in registry.METHODS and registry.METHODS[name]
    if scheme != "iid" and name != "kpss" and (not model or "inference" in model.model_fields):
        options = {"inference": "prepivoted"} | options  # a scheme asks for the bootstrap
    if name in ("prepivoted", "balc") and options.get("lags") == "balc":
        return "balc", {option: value for option, value in options.items() if option != "lags"}
    if name == "prepivoted" and options.get("lags") == "maic_gls":
        return "adf", {"inference": "prepivoted", "statistic": "tau", "min_lag": 1} | options
    if name == "balc" and {"lags", "a"} & set(options):
        raise InputError("balc chooses the lag itself: bound it with max_lag, or use prepivoted")
    return name, options


def build(name: str, options: dict[str, Any], level: float) -> Any:
    model = registry.METHODS[name]
    own = {"level": level} if "level" in model.model_fields else {}
    if name == "balc" or options.get("lags") == "balc":
        own |= {"draws": 1000, "outer_draws": 1000}  # the paper's advice for a single series
    own = {option: value for option, value in own.items() if option in model.model_fields}
    try:
        if options.get("warp_speed"):
            raise InputError("warp_speed pools a study's replications; one series has none")
        method: Any = validated(model, own | options)
        method.check_levels([level])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return method


def fitted(method: Any, n: int) -> tuple[Any, list[str]]:
    """Resolve the method, capping any lag that the user did not give as a number."""
    lagged = method.adf() if isinstance(method, Sequential) else method
    rule = lagged.lags if isinstance(lagged, Lagged) else "balc"
    is_given = isinstance(rule, int) or (isinstance(lagged, Lagged) and lagged.a)
    if is_given or isinstance(method, BandwidthTest | Garch):
        return method.resolve(n), []
    short = f"{n} values leave no room for"
    # About two rows for each regressor: with fewer, every criterion favours the longest lag.
    room = max((n - lag_rules.TERMS[method.trend] - 2) // 3, 1)
    room = max(room, lagged.shortest) if isinstance(lagged, Lagged) else room
    if rule in lag_rules.FORMULAS:
        with contextlib.suppress(InfeasibleTestError):
            return method.resolve(n), []
        note = f"The lag is capped at {room}: {short} the {lag_rules.lag_from(rule, n)} of {rule}."
        return method.model_copy(update={"lags": room}).resolve(n), [note]
    if method.max_lag is not None:
        return method.resolve(n), []
    wanted = lagged.longest(n)
    for longest in range(min(wanted, room), 0, -1):
        with contextlib.suppress(InfeasibleTestError):
            resolved = method.model_copy(update={"max_lag": longest}).resolve(n)
            note = f"The longest lag tried is capped at {longest}: {short} the usual {wanted}."
            return resolved, [note] if longest < wanted else []
    if isinstance(lagged, Lagged):
        return method.resolve(n), []
    resolved = method.model_copy(update={"max_lag": 1, "high_factor": 1.0}).resolve(n)
    return resolved, [f"The candidate lags are capped at 1: {short} more."]
