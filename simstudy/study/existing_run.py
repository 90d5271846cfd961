"""The cells that a run folder already holds, whose way of computing a new request must keep."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence

from simstudy.core.keys import digest
from simstudy.core.units import Cell, Label, Risk, Spec, Unit


class ExistingRun:
    def __init__(
        self, levels: Sequence[float], cells: Sequence[Cell], units: Mapping[str, Unit]
    ) -> None:
        self.levels, self.units = list(levels), units
        self._axes = list(cells[0].at) if cells else []
        self._cells = {tuple(map(cell.at.get, self._axes)): cell for cell in cells}
        methods = {key: digest(unit.method.to_json()) for key, unit in units.items()}
        # One method can have several stopping rules, since some run once for each level.
        self._rules: dict[str, dict[tuple[float | None, Risk | None], None]] = defaultdict(dict)
        for key, unit in units.items():
            self._rules[methods[key]][unit.stop_level, unit.risk] = None
        self._levels: dict[str, set[float]] = defaultdict(set)
        for cell in cells:
            for level, key in cell.units.items():
                self._levels[methods[key]].add(float(level))

    def levels_of(self, method: Spec) -> set[float]:
        """The levels at which the folder has used this method."""
        return self._levels.get(digest(method.to_json()), set())

    def continued(
        self, unit: Unit, at: Mapping[str, Label], levels: list[float], per_level: bool
    ) -> Unit:
        """Return ``unit`` with the rule for stopping its draws early that suits this folder.

        - A stored cell keeps its rule, and whether it holds only decisions.
        - A new cell makes every draw if an earlier release stored its method that way.
        - If the method's stored draws stopped too early for one of ``levels``, and it does not run
          once for each level, it gets that stored rule. The caller then refuses the request.
        - Otherwise the unit stays as it is.
        """
        rules = self._rules.get(digest(unit.method.to_json()), {}) if self.units else {}
        known = [dataclasses.replace(unit, stop_level=stop, risk=risk) for stop, risk in rules]
        if cell := self._cells.get(tuple(map(at.get, self._axes))):
            own = [key for x, key in cell.units.items() if not per_level or float(x) in levels]
            for each, partial in itertools.product(known, (False, True)):
                if (stored := dataclasses.replace(each, decisions_only=partial)).id in own:
                    return stored
        for each in known:
            made_every_draw = not each.stop_level or (unit.risk and not each.risk)
            if made_every_draw and all(_decides_at(each, level) for level in levels):
                return each
        if known and not per_level:
            for level in levels:
                if not any(_decides_at(each, level) for each in known):
                    return known[0]
        return unit


def _decides_at(unit: Unit, level: float) -> bool:
    return (unit.risk.least_level if unit.risk else 0) <= level <= (unit.stop_level or 1)


NO_RUN = ExistingRun([], [], {})
