"""The search behind `simstudy.solve`: where to simulate next, and what the answer is.

`Problem` decides both from the points so far, so a search that is repeated takes the same steps.
`Search` measures those points in the records of a run.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy.analysis.crossing import CLEAR, Curve, Point
from simstudy.analysis.own_measures import own_measure
from simstudy.analysis.results import CellResults, RunResults, UnitResults, value_and_error
from simstudy.core.estimands import UNNAMED, Estimand
from simstudy.core.measures import ESTIMAND, installed_measures
from simstudy.core.units import Label
from simstudy.study.study import Study

SCAN_POINTS, SCAN_COUNT = 9, 100  # the first round: how many values, and replications at each
_GROWTH = 0.4  # a round near the crossing adds this share to the replications so far
_SPREAD = 4  # its outer values lie this many standard errors from the crossing
_WIDEST = 1 / 6  # but no further than this share of the range
_STEEP = 6  # a gap is subdivided if the measure jumps by this many standard errors of the scan
_FEWEST = 20  # replications that a value is given in a round
_RESOLUTION = 1e-6  # of a real parameter, as a share of its range
_COLUMNS = ("value", "lower", "upper", "replications", "crossing", "status", "note")


class Solution(NamedTuple):
    """``status`` is "found", "uncertain", "outside range", "not monotone" or "no results"."""

    status: str
    note: str = ""
    value: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    crossing: float = math.nan  # `value` before it is rounded up


@dataclass(frozen=True)
class Problem:
    """Find the value of ``vary``, from ``low`` to ``high``, at which ``measure`` is ``target``."""

    vary: str
    low: float
    high: float
    measure: str
    target: float
    is_whole: bool
    is_rate: bool
    budget: int

    @property
    def is_log(self) -> bool:
        """Whether the range is searched on a logarithmic scale."""
        return 0 < 4 * self.low <= self.high

    def first_round(self) -> dict[float, int]:
        """The replications to make at each value, evenly over the range."""
        inner = self._dividing(self.low, self.high, SCAN_POINTS - 1)
        return dict.fromkeys([self.low, *inner, self.high], SCAN_COUNT)

    def next_round(self, points: Iterable[Point], spent: int) -> dict[float, int]:
        """The replications to add at each value; empty when the search is over.

        Only the last round depends on the budget, so a larger budget continues a smaller one.
        """
        curve = self.curve(points)
        if curve is None or len(curve.clear_crossings) > 1 or self._is_settled(curve):
            return {}
        size = max(round(_GROWTH * spent), 3 * SCAN_COUNT)
        if curve.gap in (0, len(curve.x)):
            distance = curve.z * np.sign(curve.z.sum())
            values = [curve.x[i] for i in distance.argsort()[:3] if distance[i] <= CLEAR]
        elif _is_steep(curve) and (values := self._dividing_gap(curve)):
            size = SCAN_COUNT * len(values)
        else:
            values = self._around_crossing(curve)
        each = min(size, self.budget - spent) // max(len(values), 1)
        kind = int if self.is_whole else float
        return dict.fromkeys(sorted(map(kind, values)), each) if each >= _FEWEST else {}

    def curve(self, points: Iterable[Point]) -> Curve | None:
        """The curve of the points that have a value and an error; None without two of them."""
        usable = [p for p in points if p.count > 1 and math.isfinite(p.value + p.error)]
        return Curve(usable, self.target, self.is_rate, self.is_log) if len(usable) > 1 else None

    def solution(self, points: Iterable[Point]) -> Solution:
        if (curve := self.curve(points)) is None:
            note = f"Fewer than two values of {self.vary} gave {self.measure} and its error."
            return Solution("no results", note)
        if len(crossings := curve.clear_crossings) > 1:
            ranges = ", and ".join(f"between {a:g} and {b:g}" for a, b in crossings)
            note = f"{self.measure} is not monotone in {self.vary}: it crosses {self.target:g} "
            return Solution("not monotone", f"{note}{ranges}. Choose a range with one crossing.")
        is_outside = abs(np.sign(curve.z) @ (np.abs(curve.z) > CLEAR)) == len(curve.z)
        found = self._outside(curve) if is_outside else self._estimate(curve)
        if not (pairs := curve.rise_and_fall()):
            return found
        rise, fall = (f"from {self._at(curve, i)} to {self._at(curve, j)}" for i, j in pairs)
        note = f"{self.measure} is not monotone: it rises {rise}, and falls {fall}. It may cross "
        note += f"{self.target:g} at values that were not tried. {found.note}"
        if math.isnan(found.value):
            return Solution("not monotone", note.strip())
        return found._replace(status="not monotone", note=note.strip())

    def _outside(self, curve: Curve) -> Solution:
        side = "above" if curve.z[0] > 0 else "below"
        note = (
            f"The target is outside the range: {self.measure} stays {side} {self.target:g}. "
            f"It is {self._at(curve, 0)} and {self._at(curve, -1)}."
        )
        if (curve.x[0], curve.x[-1]) != (self.low, self.high):
            note += " The values tried beyond those gave no result."
        return Solution("outside range", note)

    def _estimate(self, curve: Curve) -> Solution:
        """The crossing and its interval. An end that lies beyond the range is infinite."""
        first, last = curve.t[0], curve.t[-1]
        lower, upper = curve.bracket
        root = np.clip(curve.fit.root, lower, upper)
        if lower < curve.fit.root < upper and not self._is_settled(curve):
            lower, upper = np.clip(curve.fit.interval(), lower, upper)
        # Rounding undoes the error of exp(log(x)), which could tip a whole number.
        crossing, least, most = (
            float(f"{curve.x_at(np.clip(t, first, last)):.12g}") for t in (root, lower, upper)
        )
        value = crossing = crossing if first <= root <= last else math.nan
        if self.is_whole:
            least, most = math.floor(least), math.ceil(most)
            value = most if self._is_settled(curve) else float(np.ceil(crossing))
        least, most = least if lower >= first else -math.inf, most if upper <= last else math.inf
        if math.isfinite(value + least + most):
            return Solution("found", "", value, least, most, crossing)
        note = (
            f"The replications do not settle where, or whether, {self.measure} crosses "
            f"{self.target:g} in the range. It is {self._at(curve, 0)} and {self._at(curve, -1)}. "
            "Widen the range, or raise the budget."
        )
        return Solution("uncertain", note, value, least, most, crossing)

    def _at(self, curve: Curve, index: int) -> str:
        return f"{curve.value[index]:.3g} at {self.vary}={curve.x[index]:g}"

    def _is_settled(self, curve: Curve) -> bool:
        """Whether the crossing clearly lies between two values that have no other between them."""
        is_inside = 0 < curve.gap < len(curve.x)
        return is_inside and len(curve.possible_gaps) == 1 and not self._dividing_gap(curve)

    def _around_crossing(self, curve: Curve) -> list[float]:
        """The estimate, and a value on each side that is far enough to show the slope."""
        start, stop = np.clip(curve.bracket, curve.t[0], curve.t[-1])
        root = curve.fit.root
        reach = min(_SPREAD * curve.fit.root_error, _WIDEST * np.ptp(curve.t))
        if not start < root < stop:
            root = (curve.t[curve.gap - 1] + curve.t[curve.gap]) / 2
        t = np.clip([root - reach, root, root + reach], curve.t[0], curve.t[-1])
        below, middle, above = curve.x_at(t)
        if self.is_whole and above - below < 2:
            values = [math.floor(middle), math.floor(middle) + 1]
        else:
            values = [self._rounded(x, (above - below) / 2) for x in (below, middle, above)]
        return list(set(np.clip(values, curve.x[0], curve.x[-1])))

    def _dividing_gap(self, curve: Curve) -> list[float]:
        width = curve.t[curve.gap] - curve.t[curve.gap - 1]
        if not self.is_whole and width < _RESOLUTION * np.ptp(curve.t):
            return []
        return self._dividing(curve.x[curve.gap - 1], curve.x[curve.gap], 4)

    def _dividing(self, start: float, stop: float, parts: int) -> list[float]:
        """The values strictly between two others that cut their gap into about equal parts."""
        even = (np.geomspace if self.is_log else np.linspace)(start, stop, parts + 1)
        values = map(self._rounded, even[1:-1], np.diff(even))
        return sorted({x for x in values if start < x < stop})

    def _rounded(self, x: float, spacing: float) -> float:
        """Drop the digits that are small beside the spacing, so that rounds can share values."""
        digits = -math.floor(math.log10(spacing / 2.5))
        return int(round(x, min(digits, 0))) if self.is_whole else round(float(x), digits) + 0.0


def _is_steep(curve: Curve) -> bool:
    ends = slice(curve.gap - 1, curve.gap + 1)
    return bool(np.abs(curve.z[ends]) @ np.sqrt(SCAN_COUNT / curve.count[ends]) > _STEEP)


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

    def update(self, x: float, run: RunResults, study: Study) -> None:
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
        stored = run.store.read(whole.unit_id)
        asked = np.concatenate([np.arange(span.start, span.stop) for span in self.spans[x]])
        unit = UnitResults(stored.select(np.isin(stored.replications, asked)))
        if not (count := len(unit.good)):
            return {}
        cell = CellResults(run, whole.cell, self.level, unit)
        if name in study.config.measures:
            found = own_measure(study, name, cell)
        else:
            measure = installed_measures()[name]
            found = ((e, *value_and_error(measure, given)) for e, given in cell.inputs_for(measure))
        return {e: Point(x, count, *pair) for e, *pair in found if not math.isnan(pair[0])}

    @property
    def labels(self) -> dict[str, Label]:
        """Its coordinates in the cube."""
        estimand, found = self.estimand, self.at | {"level": self.level}
        own = {estimand.axis: estimand.label} if estimand.axis else {}
        for axis, label in ({ESTIMAND: estimand.coordinate} | own).items():
            found[f"{axis}_" if axis in found else axis] = label
        return found

    def solution(self) -> Solution:
        return self.problem.solution(self.points.values())


def coordinates(searches: list[Search]) -> pd.DataFrame:
    """A row for each search: the other axes, and the level and the estimand if they differ."""
    frame = pd.DataFrame([search.labels for search in searches])
    return frame[
        [name for name in frame if name in searches[0].at or frame[name].nunique(dropna=False) > 1]
    ]


def solutions(searches: list[Search]) -> pd.DataFrame:
    """The table that `simstudy.solve` returns."""
    rows = [search.solution()._asdict() | {"replications": search.spent} for search in searches]
    found = pd.DataFrame(rows, columns=_COLUMNS)
    for name in ("value", "lower", "upper"):
        is_whole = searches[0].problem.is_whole and np.isfinite(found[name]).all()
        found[name] = found[name].astype(int if is_whole else float)
    return (
        coordinates(searches)
        .rename(columns={name: f"grid.{name}" for name in _COLUMNS})
        .join(found)
    )
