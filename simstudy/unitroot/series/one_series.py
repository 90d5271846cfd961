"""Apply one test to one series, and turn its record into a `Result`."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy.core import failure, records
from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.keys import key_of
from simstudy.core.protocols import Floats, Keys
from simstudy.core.records import extremeness
from simstudy.core.wording import counted
from simstudy.unitroot.methods.base import Details, Options, Procedure, SeriesTest, checked
from simstudy.unitroot.parts.inference import Tabled, Test, Trial
from simstudy.unitroot.parts.monte_carlo import MonteCarlo, critical_rank
from simstudy.unitroot.series import text
from simstudy.unitroot.series.reading import Observed
from simstudy.unitroot.series.result import NullLaw, Result
from simstudy.unitroot.series.seasonal import require_no_gap

SHORTEST = 7  # one lag, a constant and a trend leave one degree of freedom
_LEVELS = (0.01, 0.05, 0.1)  # of the critical values that every result has


def check_series(x: Floats) -> None:
    """Refuse a series that no test can make sense of, even if its formula would give a number."""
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
    """Return the shortest period that the steps go through three times, to within rounding."""
    rounding = 32 * np.finfo(np.float64).eps
    third = len(steps) // 3
    anchor = int(np.abs(steps[:third] - np.median(steps)).argmax())  # rare values rule out most
    echoes = np.abs(steps[anchor + 1 : anchor + third + 1] - steps[anchor]) <= rounding
    for period in (np.flatnonzero(echoes) + 1).tolist():
        if np.abs(steps[period:] - steps[:-period]).max() <= rounding:
            return period
    return None


@dataclass(frozen=True)
class Subject:
    """A series, with the level and the seed that all its tests share."""

    series: Observed
    level: float
    seed: int
    period: int = 0  # the number of its seasons, or 0 if it has none
    shortcut: Callable[[SeriesTest, Test, Trial], Test] | None = None  # gives a quicker inference

    @property
    def x(self) -> Floats:
        return self.series.values

    @property
    def keys(self) -> Keys:
        return np.array([key_of("test", self.seed)])


def run_test(subject: Subject, model: type[Procedure], options: Options) -> Result:
    """Apply the test that a user asked for, with its other statistics or with each trend."""
    check_series(subject.x)
    if subject.period and "period" in model.model_fields and "period" not in options:
        note = f"The period is taken to be {subject.period}, the number of the series' seasons."
        subject = replace(subject, series=subject.series.noting(note))
        options = options | {"period": subject.period}
    model, options = model.implied(options)
    expand = _with_each_trend if options["trend"] == "all" else _with_other_statistics
    result = expand(subject, model, options)
    if options.get("period"):  # only now is it known to be a valid one
        require_no_gap(subject.series, int(options["period"]))
    return result


def _with_other_statistics(subject: Subject, model: type[Procedure], options: Options) -> Result:
    """Return the main statistic and, unless the user chose one, the others as its parts."""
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
    return with_parts(head, parts, *notes)


def _with_each_trend(subject: Subject, model: type[Procedure], options: Options) -> Result:
    """Run the test with each of its trends. The most general one heads the result."""
    trends = model.choices("trend", options)
    parts = [examine(subject, model, options | {"trend": trend}) for trend in trends]
    notes = text.labelled_notes({f"With trend {part.trend}": part.notes for part in parts})
    conclusion = text.trends_conclusion(parts)
    return replace(parts[-1], parts=tuple(parts), notes=notes, conclusion=conclusion)


def with_parts(head: Result, parts: Sequence[Result], *notes: str, **changes: Any) -> Result:
    """Return ``head`` with a table of ``parts``. It has their notes and ``notes``, each once."""
    every = dict.fromkeys([*(note for part in parts for note in part.notes), *notes])
    return replace(head, parts=tuple(parts), notes=tuple(every), **changes)


def with_series_notes(result: Result) -> Result:
    """Put the notes on how the series was read and prepared before those of the test."""
    return replace(result, notes=(*result._series.notes, *result.notes))


def require_one_trend(options: Options) -> None:
    if options.get("trend") == "all":
        raise InputError("trend 'all' needs one method, such as adf")


def examine(subject: Subject, model: type[Procedure], options: Options) -> Result:
    """Compute one statistic of the series, with its p-value."""
    return described(subject, *attempted(subject, subject.x, model, options))


def examine_or_none(subject: Subject, model: type[Procedure], options: Options) -> Result | None:
    try:
        return examine(subject, model, options)
    except InputError:
        return None


def attempts(
    subject: Subject, data: Floats, model: type[Procedure], options: Options
) -> Iterator[tuple[Any, list[str]]]:
    """Return `Procedure.attempts`, with a lag search that covers the series' seasonal period."""
    options = model.extend_search(subject.series.seasonal_lag, options, len(data))
    return model.attempts(options, subject.level, data, subject.keys)


def attempted(subject: Subject, data: Floats, model: type[Procedure], options: Options) -> Any:
    """Run attempts until a null model does not explode, and return `described`'s arguments."""
    for method, notes in attempts(subject, data, model, options):
        test = method.test(len(data))
        trial = test.trial(*method.stack(data[None]), subject.keys)
        test = subject.shortcut(method, test, trial) if subject.shortcut else test
        outcome = method, test, trial, (table := test.judge(trial, None)), notes
        if table["status"][0] != failure.EXPLOSIVE:
            break
    return outcome


def described(
    subject: Subject,
    method: SeriesTest,
    test: Test,
    trial: Trial,
    table: records.Records,
    notes: Sequence[str] = (),
) -> Result:
    """Turn the one record of ``table`` into a result, or raise the reason why the test failed."""
    record, n, variant = checked(method.name, table), len(subject.x), method.variant
    law, critical = _null_law(test, trial, subject.level, method.name)
    pvalue, bound = _bounded(record)
    null, alternative = method.hypotheses
    details = method.details(trial, subject.series.labels)
    plain = plain_values(details)
    result = Result(
        method=method.name,
        statistic_name=method.statistic_name,
        statistic=float(record["statistic"]),
        pvalue=pvalue,
        pvalue_bound=bound,
        lags=int(record["lag"]),
        nobs=method.rows_used(n, int(record["lag"])),
        trend=method.trend,
        inference=variant.inference if law else "Student's t",
        resampling=variant.resampling,
        draws=int(record["draws"]),
        seed=subject.seed,
        null_hypothesis=null,
        alternative=alternative,
        level=subject.level,
        reject=bool(records.rejects(table, subject.level)[0]),
        break_index=plain.get("break_index"),
        break_date=plain.get("break_date"),
        details=plain,
        critical_values=critical,
        sizes=trial.sizes[0] if trial.sizes else {},
        _series=subject.series,
        _null=law,
        _family=method.title,
        _title=method.full_title,
        _curves=details.curves,
    )
    conclusion = text.printable(f"{text.conclusion(result)} {details.words}".strip())
    cautions = _cautions(result, method, int(record["bad_draws"]))
    cautions += method.cautions(n) if law else []  # they concern its own inference
    return replace(result, conclusion=conclusion, notes=(*notes, *cautions))


def plain_values(details: Details) -> dict[str, Any]:
    """Return the values that a test reports, with NumPy's arrays and numbers as Python's."""
    return json.loads(json.dumps(dict(details.values), default=lambda array: array.tolist()))


def _cautions(result: Result, method: SeriesTest, bad_draws: int) -> list[str]:
    """Return warnings about the lag and the draws behind this result."""
    name, level, notes = result._title, result.level, []
    longest, period = method.longest_tried(len(result._series.values)), result._series.seasonal_lag
    if longest is not None and longest < period - 1:
        notes.append(
            f"{result._family}: the search for the lag ends at {longest}, too soon for "
            f"{period} seasons. A seasonal unit root may pass for stationarity."
        )
    elif longest == result.lags:
        notes.append(
            f"{result._family}: the chosen lag, {longest}, is the longest that was tried, and may "
            "be too short. Compare the result with that of a larger max_lag."
        )
    if result.sizes:
        best = result.sizes[result.lags]
        if best > 1.5 * level + 2 * math.sqrt(level / method.options()["outer_draws"]):
            notes.append(
                f"No candidate gives {name} the right size on series like this one: the best "
                f"rejects {best:.0%} of them under the null. Distrust a rejection."
            )
    if bad_draws:
        notes.append(
            f"{name}: {bad_draws:,} draws or inner tests could not be fitted, and count as less "
            "extreme than the data."
        )
    if result.draws and abs(result.pvalue - level) < 2 * math.sqrt(level / result.draws):
        notes.append(
            f"{name}: the p-value is within simulation error of the level. "
            "More draws would settle it."
        )
    return notes


def _null_law(
    test: Test, trial: Trial, level: float, name: str
) -> tuple[NullLaw | None, dict[float, float]]:
    """Return the null distribution behind the p-value, as a histogram and as critical values."""
    levels, inference, tail = sorted({*_LEVELS, level}), test.inference, test.tail
    if isinstance(inference, Tabled):
        limit = inference.limit(trial.x)
        density = np.abs(np.diff(limit.levels) / np.diff(limit.critical))
        step = 1 if limit.tail == "lower" else -1
        critical = dict(zip(levels, limit.at(np.array(levels)).tolist(), strict=True))
        return NullLaw(limit.critical[::step], density[::step], limit.tail), critical
    if not isinstance(inference, MonteCarlo):
        return None, {}
    drawn = in_order = inference.null_statistics(test, trial)
    total, drawn = len(drawn), drawn[np.isfinite(drawn)]
    if len(drawn) <= total / 2:
        raise InfeasibleTestError(
            f"{name} cannot be computed: the fit fails in {total - len(drawn):,} of "
            f"{total:,} draws. The series is too short, or takes too few distinct values"
        )
    drawn = np.abs(drawn) if tail == "both" else drawn
    ranked = drawn[np.argsort(-extremeness(drawn, tail))]
    ranks = {level: critical_rank(level, total) for level in levels if level * total >= 1}
    critical = {level: float(ranked[min(rank, len(ranked)) - 1]) for level, rank in ranks.items()}
    low, high = np.quantile(drawn, [0.001, 0.999])
    counts, edges = np.histogram(drawn, 40, (low, max(high, low + 1e-6 * (1 + abs(low)))))
    return NullLaw(edges, counts / np.diff(edges) / len(drawn), tail, in_order), critical


def _bounded(record: Any) -> tuple[float, str | None]:
    """Return the p-value, and ``<`` or ``>`` if it is only a bound, as a share of 0 or 1 is."""
    pvalue, draws = float(record["pvalue"]), int(record["draws"])
    if draws and pvalue in (0, 1):
        return (1 - 1 / draws, ">") if pvalue else (1 / draws, "<")
    return pvalue, {records.AT_MOST: "<", records.AT_LEAST: ">"}.get(int(record["pvalue_kind"]))
