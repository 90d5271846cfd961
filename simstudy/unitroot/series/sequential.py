"""Report the sequential Dickey-Fuller procedure on one series, step by step."""

from dataclasses import replace

from simstudy.core import failure
from simstudy.unitroot.methods.base import Options, Procedure
from simstudy.unitroot.series.one_series import (
    Subject,
    attempts,
    check_series,
    described,
    require_one_trend,
    with_parts,
)
from simstudy.unitroot.series.order import second_unit_root
from simstudy.unitroot.series.residuals import ljung_box
from simstudy.unitroot.series.result import Result


def steps_of(subject: Subject, model: type[Procedure], options: Options) -> Result:
    """Show every step, then a check of the residuals. The tau that decided heads the result."""
    check_series(subject.x)
    model, options = model.implied(options)
    require_one_trend(options)
    for method, notes in attempts(subject, subject.x, model, options):  # noqa: B007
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
    if head.reject and (twice := second_unit_root(subject, method.trend)):
        name, head = "inconclusive", replace(head, reject=False)
        words.append(f"Verdict: inconclusive. {twice}")
    else:
        words.append(f"Verdict: {verdict}.")
    if check := ljung_box(head):
        parts.append(check)
    words.append(check.conclusion if check else "There are too few residuals to check.")
    result = with_parts(head, parts, *method.cautions(len(subject.x)), conclusion=" ".join(words))
    return replace(result, method=model.name, verdict=name, notes=(*notes, *result.notes))


def _step_words(tau: Result, second: Result) -> str:
    model, term = {"ct": ("a trend", "trend"), "c": ("a constant", "constant")}[tau.trend]
    if tau.reject:
        found = f"tau rejects and the {term} is {'' if second.reject else 'not '}significant"
    else:
        joint = "but {} does" if second.reject else "nor does {}"
        found = f"tau does not reject, {joint.format(second.statistic_name)}"
    return f"With {model}, {found}" + ("." if second.reject else f", so the {term} is dropped.")
