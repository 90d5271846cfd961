"""The config's ``measures``: evaluating them in `run` and `jobs`, and reading them into a cube."""

import logging
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from simstudy.analysis.results import CellResults, RunResults
from simstudy.core.estimands import NEED_TRUTH, UNNAMED, Estimand
from simstudy.core.keys import digest
from simstudy.core.measures import ESTIMAND, Measure
from simstudy.core.records import Axis
from simstudy.core.units import Cell
from simstudy.core.wording import counted
from simstudy.engine.evaluation import Evaluator, evaluating
from simstudy.engine.folder import OpenRun
from simstudy.store.evaluated import Entry
from simstudy.study.study import Study
from simstudy.study.summaries import MEASURE, TRUTH
from simstudy.usercode import summaries

log = logging.getLogger(__name__)
OUTDATED = "not up to date"  # a merge finds the caution by this phrase, and adds its advice
Measured = tuple[Estimand, float, float]  # with the value and its standard error


def evaluate_measures(opened: OpenRun) -> None:
    """Evaluate and store each measure in the cells where it or the records have changed."""
    if not opened.manifest.summaries:
        return
    run, wanted, pending = RunResults(opened.manifest, opened.store), set(), []
    with evaluating(opened.study, run.calls, run.store) as evaluator:
        for cell in run.manifest.cells:
            wanted |= {run.calls.key(TRUTH, cell.at)} if run.truth.is_function else set()
            for level in (level for level, unit in cell.units.items() if run.store.done(unit)):
                for section in _sections(run):
                    key = _key(run, section, cell, level)
                    if key not in wanted and evaluator.lacks(key):
                        pending.append((key, section, cell, float(level)))
                    wanted.add(key)
        if pending:
            log.info("Evaluating your measures: %s", counted(len(pending), "value"))
        for key, section, cell, at_level in pending:
            results = run.at(cell.at, at_level)
            if results is None or not len(results.unit.good) or results.has_decisions_only:
                continue
            _call(evaluator, key, section, results)
            evaluator.save()
        evaluator.entries = {k: entry for k, entry in evaluator.entries.items() if k in wanted}


def _call(evaluator: Evaluator, key: str, section: str, results: CellResults) -> Entry:
    from simstudy.store.frame import measured_frame

    truth = _truth_of(results)
    special = {"level": results.level} | ({} if truth is None else {TRUTH: truth})
    frame = measured_frame(results.unit.stored, results.level, results.rule)
    stream = results.run.manifest.units[results.unit_id].series_stream
    spec = evaluator.spec(section, results.cell.at, **special)
    return evaluator.call(key, summaries.measure, spec, stream, frame)


def own_measure(study: Study, name: str, results: CellResults) -> Iterator[Measured]:
    """Call one of the study's measures now, on results that may be only part of a cell."""
    evaluator = Evaluator(study, results.run.calls, results.run.store)
    return _measured(_call(evaluator, name, MEASURE + name, results), results)


class StoredMeasures:
    """Reads the stored values of each cell, and collects warnings about those that are missing."""

    def __init__(self, run: RunResults) -> None:
        self._run = run
        self._outdated: Counter[str] = Counter()
        self._faults: Counter[tuple[str, str]] = Counter()  # by measure, and what it lacks
        self._first_fault: dict[tuple[str, str], str] = {}

    def measures(self, has_tests: bool) -> list[Measure]:
        """Describe them for the cube. One varies by level if it takes that, or sees decisions."""
        found = []
        for section in _sections(self._run):
            varies = has_tests or "level" in self._run.manifest.summaries[section]["parameters"]
            stand_in: Any = (lambda level: None) if varies else (lambda: None)
            found.append(Measure(section.removeprefix(MEASURE), stand_in))
        return found

    def of(self, results: CellResults) -> Iterator[tuple[str, Estimand, float, float]]:
        """The name of each measure that is up to date, with an estimand, value and error."""
        for section in _sections(self._run) if len(results.unit.good) else ():
            name = section.removeprefix(MEASURE)
            if results.has_decisions_only:
                self._faults[fault := (name, "is left out of")] += 1
                self._first_fault[fault] = "decisions_only kept nothing but the decisions there"
                continue
            key = _key(self._run, section, results.cell, repr(results.level))
            if (entry := self._run.store.evaluated.entries.get(key)) is None:
                self._outdated[name] += 1
                continue
            if "error" in entry:
                fault = name, "has no standard error in" if "value" in entry else "is missing from"
                where = ", ".join(f"{axis}={value}" for axis, value in results.cell.at.items())
                self._faults[fault] += 1
                self._first_fault.setdefault(fault, f"At {where}: " * bool(where) + entry["error"])
            yield from ((name, *each) for each in _measured(entry, results))

    def cautions(self) -> list[str]:
        found = [
            f"The measure {name} {lack} {counted(count, 'cell')}. {self._first_fault[name, lack]}"
            for (name, lack), count in self._faults.items()
        ]
        if self._outdated:
            cells = counted(max(self._outdated.values()), "cell")
            found.append(
                f"Your measures ({', '.join(self._outdated)}) are {OUTDATED} in {cells}, and are "
                "left out there. Only `simstudy run` and `simstudy jobs` evaluate them"
            )
        return found


def _sections(run: RunResults) -> list[str]:
    return [section for section in run.manifest.summaries if section.startswith(MEASURE)]


def _key(run: RunResults, section: str, cell: Cell, level: str) -> str:
    """A hash of all that the value of a measure depends on. It needs no records to be read."""
    manifest, truth = run.manifest, list[Any]()
    if TRUTH in manifest.summaries[section]["parameters"]:
        if run.truth.is_function:
            truth = [run.calls.key(TRUTH, cell.at)]
        else:
            truth = [manifest.config["truth"], run.truth.values_at(cell.at)]
    records = [
        (unit, manifest.generations.get(unit), [(s.start, s.stop) for s in run.store.done(unit)])
        for unit in [cell.units[level], *sorted(run.compared_units(cell, level))]
    ]
    call = run.calls.key(section, cell.at)
    return digest(call, truth, level, run.analysis.rejection_rule, records)[:32]


def _truth_of(results: CellResults) -> Any:
    """A measure's argument ``truth``: a number, a Series for a vector, or a dict by estimand."""
    import pandas as pd

    numbers = results.unit.every_estimand
    estimands = [e for e in numbers if numbers[e].keys() & NEED_TRUTH] or list(numbers)
    known = {str(name) for e in estimands for name in (e.title, e.label)}
    named = results.run.truth.estimands_at(results.cell.at)
    estimands += [Estimand(name) for name in named if name not in known]
    groups: dict[str, dict[Estimand, float]] = {}
    for estimand in sorted(estimands, key=lambda each: each == UNNAMED):
        group = groups.get(estimand.title, {})
        is_alike = not group or next(iter(group)).axis == estimand.axis
        if is_alike and (value := results.truth(estimand)) is not None:
            groups.setdefault(estimand.title, {})[estimand] = value
    found: dict[str, Any] = {}
    for title, group in groups.items():
        first = next(iter(group))
        index = pd.Index([each.label for each in group], name=first.axis)
        found[title] = pd.Series(list(group.values()), index) if first.axis else group[first]
    return found[UNNAMED.title] if list(found) == [UNNAMED.title] else found or None


def _measured(entry: Entry, results: CellResults) -> Iterator[Measured]:
    errors = iter(entry.get("mcse", ()))
    for estimand, value in _elements(entry.get("value", {}), results):
        yield estimand, value, next(errors, math.nan)


def _elements(returned: dict[str, Any], results: CellResults) -> Iterator[tuple[Estimand, float]]:
    """Each number that a measure returned, with its estimand.

    A vector whose axis has no name takes the axis of the method's one vector that it matches.
    """
    for title, value in returned.items():
        name = "" if title == UNNAMED.title else title
        if not isinstance(value, dict):
            yield Estimand(name), value
            continue
        labels, length = tuple(value.get("labels", ())), len(value["values"])
        axis = Axis(value.get("axis") or ESTIMAND, labels or tuple(range(length)))
        like = {
            each
            for each in results.unit.stored.axes.values()
            if (each.labels == labels if labels else len(each.labels) == length)
        }
        if not value.get("axis") and len(like) == 1:
            axis = like.pop()
        yield from zip(Estimand.elements(name, axis), value["values"], strict=True)
