"""Apply one test to one series, and describe what it found."""

import json
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy.core import failure, records, registry
from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.keys import key_of
from simstudy.core.protocols import Floats, Keys, checked_class
from simstudy.core.records import extremeness
from simstudy.core.wording import counted
from simstudy.unitroot.methods.base import Procedure, SeriesTest, checked
from simstudy.unitroot.parts.inference import Tabled, Test, Trial
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.series import text
from simstudy.unitroot.series.reading import Observed
from simstudy.unitroot.series.result import NullLaw, Result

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
    return model.implied(plain(given))


_LEVELS = (0.01, 0.05, 0.1)


@dataclass(frozen=True)
class Subject:
    """A series, with the level and the seed that all its tests share."""

    series: Observed
    level: float
    seed: int
    judged: Callable[[SeriesTest, Test, Trial], Test] | None = None  # swaps in a quicker inference

    @property
    def x(self) -> Floats:
        return self.series.values

    @property
    def keys(self) -> Keys:
        return np.array([key_of("test", self.seed)])


def examine(subject: Subject, method: Any, options: dict[str, Any]) -> Result:
    return described(subject, *attempted(subject, subject.x, method, options))


def attempts(subject: Subject, data: Floats, model: Any, options: dict[str, Any]) -> Any:
    """Return `Procedure.attempts`, with a lag search that covers the series' seasonal period."""
    options = model.extend_search(subject.series.seasonal_lag, options, len(data))
    return model.attempts(options, subject.level, data, subject.keys)


def attempted(subject: Subject, data: Floats, model: Any, options: dict[str, Any]) -> Any:
    """The arguments of `described`, from the first attempt whose null model does not explode."""
    for method, notes in attempts(subject, data, class_of(model), options):
        test = method.test(len(data))
        trial = test.trial(*method.stack(data[None]), subject.keys)
        test = subject.judged(method, test, trial) if subject.judged else test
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
    record, n, variant = checked(method.name, table), len(subject.x), method.variant
    law, critical = _null_law(test, trial, subject.level, method.name)
    pvalue, bound = _bounded(record)
    null, alternative = method.hypotheses
    details = method.details(trial, subject.series.labels)
    plain = json.loads(json.dumps(dict(details.values), default=lambda array: array.tolist()))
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
    """The null distribution behind the p-value, as a histogram and as critical values."""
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
    ranks = {level: math.ceil(level * total - 1e-9) for level in levels if level * total >= 1}
    critical = {level: float(ranked[min(rank, len(ranked)) - 1]) for level, rank in ranks.items()}
    low, high = np.quantile(drawn, [0.001, 0.999])
    counts, edges = np.histogram(drawn, 40, (low, max(high, low + 1e-6 * (1 + abs(low)))))
    return NullLaw(edges, counts / np.diff(edges) / len(drawn), tail, in_order), critical


def _bounded(record: Any) -> tuple[float, str | None]:
    """A share of 0 or 1 among the draws only bounds the p-value."""
    pvalue, draws = float(record["pvalue"]), int(record["draws"])
    if draws and pvalue in (0, 1):
        return (1 - 1 / draws, ">") if pvalue else (1 / draws, "<")
    return pvalue, {records.AT_MOST: "<", records.AT_LEAST: ">"}.get(int(record["pvalue_kind"]))
