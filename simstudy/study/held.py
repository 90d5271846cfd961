"""What a run folder already holds, as far as that decides how a further request is computed."""

from collections.abc import Iterable, Mapping

from simstudy.core.keys import digest
from simstudy.core.units import Spec, Unit


class Held:
    def __init__(self, levels: Iterable[float], units: Mapping[str, Unit]) -> None:
        self.levels, self.units = list(levels), units
        self._stop_levels = {digest(u.method.to_json()): u.stop_level for u in units.values()}

    def stop_level(self, method: Spec, otherwise: float | None) -> float | None:
        """A method goes on stopping where it did, or not at all if it made every draw."""
        return self._stop_levels.get(digest(method.to_json()), otherwise)


NOTHING = Held([], {})
