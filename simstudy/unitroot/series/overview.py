"""The overview: a table of the main tests, and the rule that turns them into a verdict.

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
from typing import NamedTuple

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.registry import METHODS
from simstudy.unitroot import kernels
from simstudy.unitroot.methods.adf import Adf
from simstudy.unitroot.methods.base import AROUND, Options, Procedure, dated
from simstudy.unitroot.parts.lag_rules import TERMS, lag_from, longest_fair_lag
from simstudy.unitroot.parts.stack import normalised
from simstudy.unitroot.series import text
from simstudy.unitroot.series.one_series import (
    Subject,
    check_series,
    examine,
    examine_or_none,
    require_one_trend,
    with_parts,
)
from simstudy.unitroot.series.order import second_unit_root
from simstudy.unitroot.series.residuals import variance_changes
from simstudy.unitroot.series.result import Result

_MAIN_TESTS = ("prepivoted", "balc", "pp", "dfgls", "ngperron", "kpss")  # after adf
_LAG_OPTIONS = ("lags", "a", "min_lag", "max_lag")
_BOOTSTRAP_OPTIONS = ("residuals", "resampling", "block_length", "multipliers")
_SHARED_OPTIONS = ("trend", "inference", "draws", "outer_draws", *_LAG_OPTIONS, *_BOOTSTRAP_OPTIONS)
_LONGEST_FOR_BALC = 2000  # beyond this it would keep the overview waiting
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


def overview(subject: Subject, model: type[Procedure], options: Options) -> Result:
    """Run the main tests, each with the options that it accepts. ``model`` heads the result."""
    check_series(subject.x)
    model, options = model.implied(options)
    require_one_trend(options)
    parts, notes = [examine(subject, model, options)], []
    if special := [option for option in options if option not in _SHARED_OPTIONS]:
        raise InputError(f"the option '{special[0]}' needs one method, such as adf")
    deciding = _deciding_tests(subject, options)
    sets_lag = "a" in options or options.get("lags", "balc") != "balc"
    for name in _MAIN_TESTS:
        other = METHODS[name]
        always_tunes = other.tunes_lag({})
        if options["trend"] not in other.choices("trend") or (always_tunes and sets_lag):
            continue
        if always_tunes and len(subject.x) > _LONGEST_FOR_BALC:
            notes.append("BALC is left out, as it is slow on a long series. Ask for it by name.")
            continue
        try:
            parts.append(examine(subject, other, other.accepted(options)))
        except InputError as error:
            notes.append(f"Left out: {error}.")
    found = {part.method: part for part in parts}
    kpss = found.get("kpss")
    verdict = _verdict_of(subject, deciding, found.get("prepivoted", parts[0]), kpss)
    conclusion = f"Verdict: {verdict.name.replace('_', ' ')}. {verdict.words}"
    rejecting = [part.method for part in parts if part.reject and part is not kpss]
    if rejecting == ["pp"] and verdict.name != "stationary":
        conclusion += " Phillips-Perron rejects too often under negative moving-average errors."
    parts += filter(None, deciding)
    return with_parts(
        parts[0], parts, *notes, method="overview", conclusion=conclusion, verdict=verdict.name
    )


def _deciding_tests(subject: Subject, options: Options) -> DecidingTests:
    """Run the tests that the verdict needs. If ``options`` set the lag, one test decides."""
    given = {k: v for k, v in options.items() if v != "balc" and k != "outer_draws"}
    own = {"resampling": "wild"} | given | {"inference": "prepivoted"}
    name = "Wild ADF" if own["resampling"] == "wild" else "Bootstrap ADF"
    if {"lags", "a"} & set(own):
        return DecidingTests(_row(subject, Adf, own, "short_lag", name))
    n, period = len(subject.x), subject.series.seasonal_lag
    is_bounded = {"min_lag", "max_lag"} & set(own) or period > longest_fair_lag(n, "ct")
    if subject.series.seasons_drift and not is_bounded:
        own["min_lag"] = period - 1  # once the seasonal means are removed, the criteria may miss it
    # BIC seldom overfits, so it can search as far as MAIC, and find seasons that have no dates.
    bic = Adf.extend_search(max(lag_from("schwert12", n), period), own | {"lags": "bic"}, n)
    short = _row(subject, Adf, bic, "short_lag", f"{name} (BIC)")
    if not short or not short.reject:
        return DecidingTests(short)
    long = _row(subject, Adf, own | {"lags": "maic"}, "long_lag", f"{name} (MAIC)")
    if long and long.reject:
        return DecidingTests(short, long)
    kpss = {"trend": "ct" if short.trend == "ct" else "c", "lags": 1}
    return DecidingTests(
        short, long, _row(subject, METHODS["kpss"], kpss, "white_noise", "KPSS (1 lag)")
    )


def _row(
    subject: Subject, model: type[Procedure], options: Options, role: str, title: str
) -> Result | None:
    """Return a test under a name of its own, since the overview has that method already."""
    if not (test := examine_or_none(subject, model, options)):
        return None
    notes = tuple(re.sub(f"^({test._title}|{test._family})", title, note) for note in test.notes)
    test = replace(test, method=f"{model.name}_{role}", notes=notes, _family=title, _title=title)
    return replace(test, conclusion=text.conclusion(test))


def _verdict_of(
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
    twice = second_unit_root(subject, trend)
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


def _is_explosive(subject: Subject, deciding: Result) -> bool:
    if not deciding.reject:
        with_trend = examine_or_none(subject, Adf, {"trend": "ct", "lags": "bic"})
        return with_trend is not None and with_trend.statistic > _EXPLOSIVE_TAU
    # Tau rejects for swings that grow, too.
    x, lags = normalised(subject.x[None], TERMS[deciding.trend])[0], np.array([deciding.lags])
    fit = kernels.regression.regress(x.lanes, x.terms, lags, with_level=True)
    *ar, level = fit.coefficients[0, x.terms :]
    polynomial = np.convolve([1, -1], [1, *np.negative(ar)])
    polynomial[1] -= level
    return bool(np.abs(np.roots(polynomial)).max() > 1 + 3 / x.n)


def _shift(subject: Subject, trend: str) -> str:
    """Return advice if the series is stationary once a break or a trend is allowed."""
    strict = replace(subject, level=_HINT_LEVEL)
    options = {"trend": "ct"}
    for break_in in ("intercept", "both"):
        broken = examine_or_none(strict, METHODS["zivot_andrews"], options | {"break_in": break_in})
        if broken and broken.reject:
            break
    else:
        return ""
    if trend != "ct" and (trending := examine_or_none(strict, Adf, options)) and trending.reject:
        return (
            "With a trend, ADF rejects the unit root: test again with trend ct, and for a break "
            "with the method zivot_andrews."
        )
    place = text.printable(dated(broken.details["break_index"], broken.break_date))
    return (
        f"A break after {place} may only look like a unit root: with it, "
        f"Zivot-Andrews rejects ({text.p_equals(broken)}). See the method zivot_andrews."
    )
