"""What a run folder already holds, as far as that decides how a further request is computed."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Mapping

from simstudy.core.keys import digest
from simstudy.core.units import Cell, Label, Risk, Spec, Unit


class ExistingRun:
    def __init__(
        self, levels: Iterable[float], cells: Iterable[Cell], units: Mapping[str, Unit]
    ) -> None:
        self.levels, self.units = list(levels), units
        self._cells = {frozenset(cell.at.items()): cell for cell in cells}
        methods = {key: digest(unit.method.to_json()) for key, unit in units.items()}
        # One method can have several stopping rules, since some run once for each level.
        self._rules: dict[str, list[tuple[float | None, Risk | None]]] = defaultdict(list)
        for key, unit in units.items():
            if (rule := (unit.stop_level, unit.risk)) not in self._rules[methods[key]]:
                self._rules[methods[key]].append(rule)
        self._levels: dict[str, set[float]] = defaultdict(set)
        for cell in self._cells.values():
            for level, key in cell.units.items():
                self._levels[methods[key]].add(float(level))

    def levels_of(self, method: Spec) -> set[float]:
        """The levels at which the folder has used this method."""
        return self._levels.get(digest(method.to_json()), set())

    def continued(
        self, unit: Unit, at: Mapping[str, Label], levels: list[float], per_level: bool
    ) -> Unit:
        """``unit``, with the rule for stopping its draws early that the folder already uses.

        A stored cell keeps its own rule. A new cell takes one of its method's rules that can
        decide at ``levels``, if possible one whose records are already there. If there is none,
        a method that runs once for each level starts a new rule. Any other method gets a rule
        that cannot decide at those levels, for the caller to refuse.
        """
        rules = self._rules.get(digest(unit.method.to_json()), []) if self.units else []
        known = [dataclasses.replace(unit, stop_level=stop, risk=risk) for stop, risk in rules]
        if cell := self._cells.get(frozenset(at.items())):
            own = [
                key for level, key in cell.units.items() if not per_level or float(level) in levels
            ]
            for each in known:
                if each.id in own:
                    return each
        if usable := [each for each in known if _can_decide(each, levels)]:
            return max(usable, key=lambda each: (each.id in self.units, each == unit))
        return known[0] if known and not per_level else unit


def _can_decide(unit: Unit, levels: list[float]) -> bool:
    least = unit.risk.least_level if unit.risk else 0
    return least <= min(levels) and max(levels) <= (unit.stop_level or 1)


NO_RUN = ExistingRun([], [], {})
