"""Results made of several tests: the overview, the three trends, the sequential procedure."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from simstudy.core import failure, registry
from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.unitroot.methods.base import Procedure
from simstudy.unitroot.methods.sequential import Sequential
from simstudy.unitroot.series import text
from simstudy.unitroot.series.residuals import ljung_box
from simstudy.unitroot.series.result import Result
from simstudy.unitroot.series.seasonal import require_no_gap
from simstudy.unitroot.series.single import (
    Subject,
    attempts,
    check_series,
    described,
    examine,
    requested,
)
from simstudy.unitroot.series.verdict import (
    deciding_tests,
    of_differences,
    twice_integrated,
    verdict_of,
)

_MAIN_TESTS = ("prepivoted", "balc", "pp", "dfgls", "ngperron", "kpss")  # after adf
_LAG_OPTIONS = ("lags", "a", "min_lag", "max_lag")
_SHARED_OPTIONS = (
    "trend",
    *_LAG_OPTIONS,
    "inference",
    "draws",
    "outer_draws",
    "residuals",
    "resampling",
    "block_length",
    "multipliers",
)
_LONGEST_FOR_BALC = 2000  # beyond this it would keep the overview waiting


def by_name(subject: Subject, method: Any, given: dict[str, Any]) -> Result:
    """Run any method that ``simstudy.test`` takes. An option that is None takes its default."""
    check_series(subject.x)
    model, options = requested("adf" if method == "overview" else method, given)
    if method in PROCEDURES:
        if options["trend"] == "all":
            raise InputError("trend 'all' needs one method, such as adf")
        result = PROCEDURES[method](subject, options)
    elif options["trend"] == "all":
        result = all_trends(subject, model, options)
    else:
        result = with_other_statistics(subject, model, options)
    return replace(result, notes=(*subject.series.notes, *result.notes))


def with_period(subject: Subject, method: Any, given: dict[str, Any], period: int) -> Result:
    """Run a test that has the option ``period``, which defaults to the series' own."""
    if given.get("period") is None and period:
        note = f"The period is taken to be {period}, the number of the series' seasons."
        subject = replace(subject, series=subject.series.noting(note))
        given = given | {"period": period}
    result = by_name(subject, method, given)
    if given.get("period"):  # only now is it known to be a valid one
        require_no_gap(subject.series, int(given["period"]))
    return result


def _headed(head: Result, parts: Sequence[Result], *notes: str, **changes: Any) -> Result:
    every = dict.fromkeys([*(note for part in parts for note in part.notes), *notes])
    return replace(head, parts=tuple(parts), notes=tuple(every), **changes)


def with_other_statistics(
    subject: Subject, model: type[Procedure], options: dict[str, Any]
) -> Result:
    """A test's main statistic and, unless one was asked for, its others beside it."""
    head = examine(subject, model, options)
    names = [name for name in model.choices("statistic", options) if name != head.statistic_name]
    is_special = {"statistic", "null_model", "null_drift"} & set(options)
    if is_special or options.get("lags") == "balc" or not names:
        return head
    parts, notes = [head], []
    for other in names:
        try:
            parts.append(examine(subject, model, options | {"statistic": other}))
        except InfeasibleTestError as error:
            notes.append(f"{other} is left out: {error}.")
    return _headed(head, parts, *notes)


def without_other_statistics(result: Result) -> Result:
    """Reduce a result of `by_name` to its main statistic, for a table that shows no other."""
    if not result.parts or result.method == "order":
        return result
    return replace(result, parts=(), notes=(*result._series.notes, *result.parts[0].notes))


def all_trends(subject: Subject, model: type[Procedure], options: dict[str, Any]) -> Result:
    """The test with each of its deterministic cases; the most general one heads the result."""
    trends = model.choices("trend", options)
    parts = [examine(subject, model, options | {"trend": trend}) for trend in trends]
    notes = text.labelled_notes({f"With trend {part.trend}": part.notes for part in parts})
    conclusion = text.trends_conclusion(parts)
    return replace(parts[-1], parts=tuple(parts), notes=notes, conclusion=conclusion)


def overview(subject: Subject, options: dict[str, Any]) -> Result:
    """The main tests. Each takes those of the options that it knows; ADF heads the result."""
    parts, notes = [examine(subject, "adf", options)], []
    if special := [option for option in options if option not in _SHARED_OPTIONS]:
        raise InputError(f"the option '{special[0]}' needs one method, such as adf")
    deciding = deciding_tests(subject, options)  # first, while another process compiles BALC
    for name in _MAIN_TESTS:
        sets_lag = "a" in options or options.get("lags", "balc") != "balc"
        if options["trend"] not in registry.METHODS[name].choices("trend") or (
            name == "balc" and sets_lag
        ):
            continue
        if name == "balc" and len(subject.x) > _LONGEST_FOR_BALC:
            notes.append("BALC is left out, as it is slow on a long series. Ask for it by name.")
            continue
        own = {k: v for k, v in options.items() if _takes(name, k, v)}
        if name == "kpss":
            own = {k: v for k, v in own.items() if k not in ("resampling", "block_length")}
        try:
            parts.append(examine(subject, name, own))
        except InputError as error:
            notes.append(f"Left out: {error}.")
    found = {part.method: part for part in parts}
    kpss = found.get("kpss")
    verdict = verdict_of(subject, deciding, found.get("prepivoted", parts[0]), kpss)
    conclusion = f"Verdict: {verdict.name.replace('_', ' ')}. {verdict.words}"
    rejecting = [part.method for part in parts if part.reject and part is not kpss]
    if rejecting == ["pp"] and verdict.name != "stationary":
        conclusion += " Phillips-Perron rejects too often under negative moving-average errors."
    parts += filter(None, deciding)
    return _headed(
        parts[0], parts, *notes, method="overview", conclusion=conclusion, verdict=verdict.name
    )


def _takes(name: str, option: str, value: Any) -> bool:
    try:
        registry.METHODS[name].model_validate({option: value})
    except ValueError:
        return False
    return True


def sequential(subject: Subject, options: dict[str, Any]) -> Result:
    """Every step, then a check of the residuals. The tau that decided heads the result."""
    for method, notes in attempts(subject, subject.x, Sequential, options):  # noqa: B007
        [(steps, verdict)] = method.walk(subject.x[None], subject.keys)
        if steps[-1].record["status"][0] != failure.EXPLOSIVE:
            break
    parts = [
        described(subject, adf, test, test.trial(*adf.stack(subject.x[None]), subject.keys), record)
        for adf, test, record in steps
    ]
    head = next(part for part in reversed(parts) if part.statistic_name == "tau")
    words = [_step_words(tau, second) for tau, second in zip(parts[::2], parts[1::2], strict=False)]
    if head.trend == "n":
        words.append(f"With no terms, tau {'rejects' if head.reject else 'does not reject'}.")
    name = "stationary" if head.reject else "unit_root"
    differences = of_differences(subject, method.trend) if head.reject else None
    if differences and not differences.reject:
        name, head = "inconclusive", replace(head, reject=False)
        words.append(f"Verdict: inconclusive. {twice_integrated(differences)}")
    else:
        words.append(f"Verdict: {verdict}.")
    if check := ljung_box(head):
        parts.append(check)
    words.append(check.conclusion if check else "There are too few residuals to check.")
    result = _headed(head, parts, *method.cautions(len(subject.x)), conclusion=" ".join(words))
    return replace(result, method="sequential", verdict=name, notes=(*notes, *result.notes))


def _step_words(tau: Result, second: Result) -> str:
    model, term = {"ct": ("a trend", "trend"), "c": ("a constant", "constant")}[tau.trend]
    if tau.reject:
        found = f"tau rejects and the {term} is {'' if second.reject else 'not '}significant"
    else:
        joint = "but {} does" if second.reject else "nor does {}"
        found = f"tau does not reject, {joint.format(second.statistic_name)}"
    return f"With {model}, {found}" + ("." if second.reject else f", so the {term} is dropped.")


# These give several results for one series, and so have no row in a table of many series.
PROCEDURES = {"overview": overview, "sequential": sequential}
