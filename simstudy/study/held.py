"""What a run folder already holds, as far as that decides how a further request is computed."""

from collections.abc import Iterable, Mapping

from simstudy.core.keys import digest
from simstudy.core.units import Cell, Risk, Spec, Unit

Stopping = tuple[float | None, Risk | None]


class Held:
    def __init__(
        self, levels: Iterable[float], cells: Iterable[Cell], units: Mapping[str, Unit]
    ) -> None:
        self.levels, self.units = list(levels), units
        methods = {key: digest(unit.method.to_json()) for key, unit in units.items()}
        self._stopping = {methods[key]: (u.stop_level, u.risk) for key, u in units.items()}
        self._levels: dict[str, set[float]] = {}
        for cell in cells:
            for level, unit in cell.units.items():
                self._levels.setdefault(methods[unit], set()).add(float(level))

    def levels_of(self, method: Spec) -> set[float]:
        return self._levels.get(digest(method.to_json()), set())

    def stopping(self, method: Spec, otherwise: Stopping) -> Stopping:
        """A method goes on stopping where it did, or not at all if it made every draw."""
        return self._stopping.get(digest(method.to_json()), otherwise)


NOTHING = Held([], [], {})
