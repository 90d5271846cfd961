"""The rule that turns the tests of a series into a verdict.

1. *Explosive*, if tau with a trend is far above 0, or the fitted autoregression has a root well
   outside the unit circle although tau rejects.
2. *Stationary*, if the deciding test rejects a unit root, and ADF rejects one in the differences
   too: the tests of the level assume that there is at most one (Dickey and Pantula 1987).
3. *Unit root*, if it does not reject, KPSS rejects stationarity, and no break explains that.
4. Otherwise *inconclusive*.

The deciding test is prepivoted ADF, with the wild bootstrap if the errors' variance changes.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from simstudy.core.errors import InfeasibleTestError
from simstudy.unitroot import kernels
from simstudy.unitroot.methods.base import AROUND, dated
from simstudy.unitroot.parts.lag_rules import TERMS
from simstudy.unitroot.parts.stack import normalised
from simstudy.unitroot.series import text
from simstudy.unitroot.series.reading import Observed
from simstudy.unitroot.series.residuals import variance_changes
from simstudy.unitroot.series.result import Result
from simstudy.unitroot.series.single import Subject, examine

_EXPLOSIVE_TAU = 2.0  # a twice-integrated series seldom gets that far
_HINT_LEVEL = 0.01


class Verdict(NamedTuple):
    name: str
    words: str


def for_changing_variance(subject: Subject, test: Result, options: dict[str, Any]) -> Result | None:
    """The wild bootstrap, if the residuals of ``test`` call for it and no scheme was chosen."""
    if "resampling" in options or not variance_changes(test, _HINT_LEVEL):
        return None
    own = {k: v for k, v in options.items() if k in ("trend", "draws")} | {"resampling": "wild"}
    if "a" in options or isinstance(options.get("lags"), int):
        own["lags"] = test.lags
    return _tried(subject, "prepivoted", own)


def decide(subject: Subject, deciding: Result, kpss: Result | None) -> Verdict:
    if _is_explosive(subject, deciding):
        return Verdict(
            "explosive",
            "The series is explosive: it moves away faster than a unit root allows. If it grows by "
            "a steady percentage, test its logarithm.",
        )
    differences = of_differences(subject, deciding.trend)
    twice = "" if not differences or differences.reject else twice_integrated(differences)
    if deciding.reject and twice:
        return Verdict("inconclusive", f"The rejection cannot be trusted. {twice}")
    if deciding.reject:
        words = f"The series looks stationary around {AROUND[deciding.trend]}."
        if kpss and kpss.reject:
            words += " KPSS also rejects when a stationary series is persistent or its mean shifts."
        return Verdict("stationary", words)
    if not twice and (shift := _shift(subject, deciding.trend)):
        return Verdict("inconclusive", shift)
    advice = twice or ("" if deciding.trend == "ct" else "If it has a trend, use trend ct.")
    if kpss and not kpss.reject:
        words = "The data cannot tell a unit root from stationarity."
        return Verdict("inconclusive", f"{words} {advice}".strip())
    return Verdict("unit_root", f"The series is consistent with a unit root. {advice}".strip())


def of_differences(subject: Subject, trend: str) -> Result | None:
    differences = replace(subject, series=Observed(np.diff(subject.x)))
    return _tried(differences, "adf", {"trend": "n" if trend == "n" else "c", "lags": "bic"})


def twice_integrated(differences: Result) -> str:
    return (
        f"ADF does not reject a unit root in the differences ({text.p_equals(differences)}), so "
        "the series may be integrated twice: see the method order."
    )


def _is_explosive(subject: Subject, deciding: Result) -> bool:
    if not deciding.reject:
        with_trend = _tried(subject, "adf", {"trend": "ct", "lags": "bic"})
        return with_trend is not None and with_trend.statistic > _EXPLOSIVE_TAU
    # Tau rejects for swings that grow, too.
    x, lags = normalised(subject.x[None], TERMS[deciding.trend])[0], np.array([deciding.lags])
    fit = kernels.regression.regress(x.lanes, x.terms, lags, with_level=True)
    *ar, level = fit.coefficients[0, x.terms :]
    polynomial = np.convolve([1, -1], [1, *np.negative(ar)])
    polynomial[1] -= level
    return bool(np.abs(np.roots(polynomial)).max() > 1 + 3 / x.n)


def _shift(subject: Subject, trend: str) -> str:
    """Words for a series that is stationary once a break, or just a trend, is allowed for."""
    strict = replace(subject, level=_HINT_LEVEL)
    options = {"trend": "ct"}
    tests = (
        _tried(strict, "zivot_andrews", options | {"break_in": b}) for b in ("intercept", "both")
    )
    broken = next((test for test in tests if test and test.reject), None)
    if not broken:
        return ""
    if trend != "ct" and (trending := _tried(strict, "adf", options)) and trending.reject:
        return (
            "With a trend, ADF rejects the unit root: test again with trend ct, and for a break "
            "with the method zivot_andrews."
        )
    place = text.printable(dated(broken.details["break_index"], broken.break_date))
    return (
        f"A break after {place} may only look like a unit root: with it, "
        f"Zivot-Andrews rejects ({text.p_equals(broken)}). See the method zivot_andrews."
    )


def _tried(subject: Subject, name: str, options: dict[str, Any]) -> Result | None:
    try:
        return examine(subject, name, options)
    except InfeasibleTestError:
        return None
