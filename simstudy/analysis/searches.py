"""The searches of `simstudy.solve`, and what each has found in the records of a run."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from simstudy.analysis.crossing import Point
from simstudy.analysis.own_measures import own_measure
from simstudy.analysis.results import (
    CellResults,
    RunResults,
    UnitResults,
    evaluate,
    storable_names,
)
from simstudy.analysis.solving import Problem, Solution
from simstudy.core.estimands import UNNAMED, Estimand
from simstudy.core.measures import ESTIMAND, installed_measures
from simstudy.core.units import Label
from simstudy.store.store import Stored
from simstudy.study.study import Study

_COLUMNS = ("value", "lower", "upper", "replications", "crossing", "status", "note")


@dataclass
class Search:
    """The search in one cell of the other axes, at one level and for one estimand.

    It looks only at the replications that it has asked for. So its steps do not depend on what
    other searches, or an earlier run, have put in the folder.
    """

    problem: Problem
    at: dict[str, Label]
    level: float
    shares_data: bool  # whether replication r has the same data at each value of the parameter
    estimand: Estimand = UNNAMED  # known once the first round is done
    spans: dict[float, list[range]] = field(default_factory=dict)  # of replications, by value
    points: dict[float, Point] = field(default_factory=dict)

    @property
    def spent(self) -> int:
        return sum(len(span) for spans in self.spans.values() for span in spans)

    def ask(self, counts: dict[float, int]) -> list[float]:
        """Add a round to ``spans``, and return its values.

        The fit takes its points to be independent, so values that share their data are given
        different replications.
        """
        for x, count in counts.items():
            own = self.spans.get(x, [])
            start = self.spent if self.shares_data else sum(map(len, own))
            self.spans[x] = [*own, range(start, start + count)]
        return list(counts)

    def next_round(self) -> list[float]:
        return self.ask(self.problem.next_round(self.points.values(), self.spent))

    def look_at(self, x: float, run: RunResults, study: Study) -> None:
        """Measure the point at ``x`` again, once its replications are stored."""
        if point := self._measured(x, run, study).get(self.estimand):
            self.points[x] = point

    def by_estimand(self, run: RunResults, study: Study) -> list["Search"]:
        """After the first round, a search for each estimand that has the measure."""
        found: dict[Estimand, dict[float, Point]] = defaultdict(dict)
        for x in self.spans:
            for estimand, point in self._measured(x, run, study).items():
                found[estimand][x] = point
        own = self.problem, self.at, self.level, self.shares_data
        return [Search(*own, e, dict(self.spans), points) for e, points in found.items()] or [self]

    def _measured(self, x: float, run: RunResults, study: Study) -> dict[Estimand, Point]:
        whole, name = run.at(self.at | {self.problem.vary: x}, self.level), self.problem.measure
        assert whole
        unit = UnitResults(_within(run.store.read(whole.unit_id), self.spans[x]))
        if not (count := len(unit.good)):
            return {}
        cell, is_own = CellResults(run, whole.cell, self.level, unit), name in study.config.measures
        found = own_measure(study, name, cell) if is_own else _installed_measure(name, cell)
        return {e: Point(x, count, *pair) for e, *pair in found if not math.isnan(pair[0])}

    @property
    def labels(self) -> dict[str, Label]:
        """Its place along the dimensions of the cube."""
        estimand, found = self.estimand, self.at | {"level": self.level}
        own = {estimand.axis: estimand.label} if estimand.axis else {}
        for axis, label in ({ESTIMAND: estimand.coordinate} | own).items():
            found[f"{axis}_" if axis in found else axis] = label
        return found

    def solution(self) -> Solution:
        return self.problem.solution(self.points.values())


def _installed_measure(name: str, cell: CellResults) -> Iterator[tuple[Estimand, float, float]]:
    """Each estimand's value and error. If a plug-in raises, the cube's cautions name it."""
    table = installed_measures()
    for measure, key, estimand, inputs in cell.calls(table):
        given = measure.prefix + key if key else measure.name
        if name == (storable_names([given])[given] if key else given):
            with (
                contextlib.suppress(Exception)
                if name in table.plugins
                else contextlib.nullcontext()
            ):
                if values := evaluate(measure, inputs):
                    yield estimand or UNNAMED, values[measure.name], values[measure.error]


def _within(stored: Stored, spans: list[range]) -> Stored:
    kept = np.isin(stored.replications, np.concatenate([np.r_[s.start : s.stop] for s in spans]))
    columns = {name: values[kept] for name, values in stored.columns.items()}
    return Stored(stored.replications[kept], stored.table[kept], {}, {}, columns, stored.axes)


def places(searches: list[Search]) -> pd.DataFrame:
    """A row for each search: the other axes, and the level and the estimand if they differ."""
    frame = pd.DataFrame([search.labels for search in searches])
    return frame[
        [name for name in frame if name in searches[0].at or frame[name].nunique(dropna=False) > 1]
    ]


def solutions(searches: list[Search]) -> pd.DataFrame:
    """See `simstudy.solve`."""
    rows = [search.solution()._asdict() | {"replications": search.spent} for search in searches]
    found = pd.DataFrame(rows, columns=_COLUMNS)
    for name in ("value", "lower", "upper"):
        is_whole = searches[0].problem.is_whole and np.isfinite(found[name]).all()
        found[name] = found[name].astype(int if is_whole else float)
    return places(searches).rename(columns={name: f"grid.{name}" for name in _COLUMNS}).join(found)
