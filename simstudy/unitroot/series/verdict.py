"""The rule that turns the tests of a series into a verdict.

The unit root counts as *rejected* if the wild bootstrap rejects it at the BIC's lag, and a second
test confirms that. The wild bootstrap allows for a changing variance. The BIC's short lag gives
power, but also false rejections under negative moving-average errors. So either the bootstrap must
reject at the MAIC's longer lag too, or KPSS at bandwidth 1 must find the series close to white
noise, where the MAIC has little power.

1. *Explosive*, if tau with a trend is far above 0, or the fitted autoregression has a root well
   outside the unit circle although tau rejects.
2. *Stationary*, if the unit root is rejected, and ADF rejects one in the differences too: the tests
   of the level assume that there is at most one (Dickey and Pantula 1987).
3. *Unit root*, if it is not rejected, KPSS rejects stationarity, and no break explains that. If the
   BIC's lag gave a rejection, neither the AIC's nor the MAIC's may.
4. Otherwise *inconclusive*.
"""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from simstudy.core.errors import InputError
from simstudy.unitroot import kernels
from simstudy.unitroot.methods.adf import Adf
from simstudy.unitroot.methods.base import AROUND, dated
from simstudy.unitroot.parts.lag_rules import TERMS, lag_from, longest_fair_lag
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


class DecidingTests(NamedTuple):
    """The tests behind a verdict. One is None if it was not needed, or could not be computed."""

    short_lag: Result | None
    long_lag: Result | None = None
    white_noise: Result | None = None


def deciding_tests(subject: Subject, options: dict[str, Any]) -> DecidingTests:
    """Run those that are needed. If ``options`` set the lag, one test at that lag decides."""
    given = {k: v for k, v in options.items() if v != "balc" and k != "outer_draws"}
    own = {"resampling": "wild"} | given | {"inference": "prepivoted"}
    name = "Wild ADF" if own["resampling"] == "wild" else "Bootstrap ADF"
    if {"lags", "a"} & set(own):
        return DecidingTests(_row(subject, "adf", own, "short_lag", name))
    n, period = len(subject.x), subject.series.seasonal_lag
    is_bounded = {"min_lag", "max_lag"} & set(own) or period > longest_fair_lag(n, "ct")
    if subject.series.seasons_drift and not is_bounded:
        own["min_lag"] = period - 1  # once the seasonal means are removed, the criteria may miss it
    # BIC seldom overfits, so it can search as far as MAIC, and find seasons that have no dates.
    bic = Adf.extend_search(max(lag_from("schwert12", n), period), own | {"lags": "bic"}, n)
    short = _row(subject, "adf", bic, "short_lag", f"{name} (BIC)")
    if not short or not short.reject:
        return DecidingTests(short)
    long = _row(subject, "adf", own | {"lags": "maic"}, "long_lag", f"{name} (MAIC)")
    if long and long.reject:
        return DecidingTests(short, long)
    kpss = {"trend": "ct" if short.trend == "ct" else "c", "lags": 1}
    return DecidingTests(short, long, _row(subject, "kpss", kpss, "white_noise", "KPSS (1 lag)"))


def _row(
    subject: Subject, method: str, options: dict[str, Any], role: str, title: str
) -> Result | None:
    """Return a test under a name of its own, since the overview has that method already."""
    if not (test := _tried(subject, method, options)):
        return None
    notes = tuple(re.sub(f"^({test._title}|{test._family})", title, note) for note in test.notes)
    test = replace(test, method=f"{method}_{role}", notes=notes, _family=title, _title=title)
    return replace(test, conclusion=text.conclusion(test))


def verdict_of(
    subject: Subject, deciding: DecidingTests, usual: Result, kpss: Result | None
) -> Verdict:
    """Return the verdict. ``usual`` is the overview's prepivoted ADF, or else its plain one."""
    short, long, noise = deciding
    short = short or usual
    if _is_explosive(subject, usual) or (short.reject and _is_explosive(subject, short)):
        return Verdict(
            "explosive",
            "The series is explosive: it moves away faster than a unit root allows. If it grows by "
            "a steady percentage, test its logarithm. The method bubble dates the episodes.",
        )
    words = [_findings(short, long, noise, kpss)]
    if short.resampling == "wild" and variance_changes(short, _HINT_LEVEL):
        words.append(
            "The variance of the errors changes over time, which the wild bootstrap allows for "
            "and the other tests do not."
        )
    is_unconfirmed = noise is not None and noise.reject
    if is_unconfirmed:
        words.append(
            "A rejection at a short lag alone is common with a unit root and negative "
            "moving-average errors."
        )
    if is_unconfirmed and usual.reject:
        verdict = Verdict("inconclusive", "It also happens to persistent stationary series.")
    else:
        verdict = _verdict(subject, short.trend, short.reject and not is_unconfirmed, kpss)
    return Verdict(verdict.name, " ".join([*words, verdict.words]))


def _findings(first: Result, *others: Result | None) -> str:
    """Say what the tests found, naming together those that found the same."""
    found: dict[tuple[bool, str], list[str]] = {}
    for test in filter(None, (first, *others)):
        found.setdefault((test.reject, text.null_words(test)), []).append(test._family)
    said = []
    for (rejects, null), names in found.items():
        verbs = ("do not reject", "reject") if len(names) > 1 else ("does not reject", "rejects")
        said.append(f"{' and '.join(names)} {verbs[rejects]} {null}")
    return f"At the {text.percent(first.level)} level, {'; '.join(said)}."


def _verdict(subject: Subject, trend: str, is_rejected: bool, kpss: Result | None) -> Verdict:
    differences = of_differences(subject, trend)
    twice = "" if not differences or differences.reject else twice_integrated(differences)
    if is_rejected and twice:
        return Verdict("inconclusive", f"The rejection cannot be trusted. {twice}")
    if is_rejected:
        words = f"The series looks stationary around {AROUND[trend]}."
        if kpss and kpss.reject:
            words += " KPSS also rejects when a stationary series is persistent or its mean shifts."
        return Verdict("stationary", words)
    if not twice and (shift := _shift(subject, trend)):
        return Verdict("inconclusive", shift)
    advice = twice or ("" if trend == "ct" else "If it has a trend, use trend ct.")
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
    except InputError:
        return None
