"""The config key ``truth``: the value that each estimand has in each cell."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.units import ITS_DEFAULT, Cell
from simstudy.study.expressions import Expression
from simstudy.study.grid import unlabelled

Sections = Mapping[str, Mapping[str, Any]]


class Truth:
    """Evaluates ``truth`` with the values that each cell's DGP was really given.

    ``settings`` and ``defaults`` are those of a study or of a run folder's manifest.

    >>> config = {"truth": {"var": "sd**2 / (1 - phi**2)"}}
    >>> truth = Truth(config, {"dgp": {"sd": 2}}, {})
    >>> truth.of("var", {"phi": 0.6}), truth.of("mean", {"phi": 0.6})
    (6.25, None)
    """

    def __init__(self, config: Mapping[str, Any], settings: Sections, defaults: Sections) -> None:
        self._config, self._settings, self._defaults = config, settings, defaults
        given = config.get("truth")
        self.by_estimand = isinstance(given, dict)
        if isinstance(given, dict):
            self.formulas = {str(k): _formula(f"truth.{k}", value) for k, value in given.items()}
        else:
            self.formulas = {} if given is None else {"": _formula("truth", given)}

    def of(self, estimand: str, at: Mapping[str, Any]) -> float | None:
        """Return the true value in the cell with these labels, or None if the config gives none."""
        formula = self.formulas.get(estimand if self.by_estimand else "")
        if formula is None:
            return None
        names = self._of_study(at) | self._of_dgp(at)
        value = formula(names)
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise formula.failure(names, f"it gives {value!r}, which is not a finite number")
        return float(value)

    def _of_study(self, at: Mapping[str, Any]) -> dict[str, Any]:
        """The options under ``dgp``, and the axes."""
        shared = {k: v for k, v in (self._config.get("dgp") or {}).items() if k != "name"}
        return shared | {axis: unlabelled(label) for axis, label in at.items()}

    def _of_dgp(self, at: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters of the cell's DGP that no axis sets: fixed, or left at their defaults."""
        config = self._config
        section = f"dgps.{at['dgp']}" if config.get("dgps") else "dgp"
        fixed = {k: v for k, v in self._settings.get(section, {}).items() if v != ITS_DEFAULT}
        own = {**self._defaults.get(section, {}), **fixed}
        for name in ("name", "version", config.get("methods") and config["method_axis"]):
            own.pop(name or "", None)
        return own

    @property
    def names(self) -> list[str]:
        """The names that the formulas use."""
        return [name for formula in self.formulas.values() for name in formula.names]

    def check(self, cells: Iterable[Cell]) -> None:
        """Raise an InputError if a formula cannot be evaluated in one of the cells."""
        for cell in cells if self.formulas else ():
            for estimand in self.formulas:
                self.of(estimand, cell.at)


def _formula(key: str, given: Any) -> Expression:
    if isinstance(given, bool) or not isinstance(given, int | float | str):
        raise InputError(
            f"{key} = {given!r}: must be a number, an expression in the axes such as 'phi', or a "
            "mapping of those by estimand"
        )
    if isinstance(given, float) and not math.isfinite(given):
        raise InputError(f"{key} = {given!r}: must be finite")
    return Expression(key, given)
