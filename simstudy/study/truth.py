"""The config key ``truth``: the value that each estimand has in each cell."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.estimands import Estimand
from simstudy.core.units import ITS_DEFAULT, Cell
from simstudy.study.expressions import CONSTANTS, Expression
from simstudy.study.grid import unlabelled

Sections = Mapping[str, Mapping[str, Any]]
Computed = Callable[[Mapping[str, Any]], dict[str, Any] | None]


def is_function(given: Any) -> bool:
    """Whether ``truth`` names a function, as ``FILE.py:NAME`` does. No expression ends so."""
    return isinstance(given, str) and bool(re.fullmatch(r".+:\w+|[^'\"]+\.py", given.strip()))


class Truth:
    """Evaluates ``truth`` with the values that each cell's DGP was really given.

    ``settings`` and ``defaults`` are those of a study or of a run folder's manifest. If ``truth``
    is a function, ``computed`` finds what it returned in a cell; see ``usercode/summaries.py``.

    >>> config = {"truth": {"var": "sd**2 / (1 - phi**2)"}}
    >>> truth = Truth(config, {"dgp": {"sd": 2}}, {})
    >>> truth.of(Estimand("var"), {"phi": 0.6}), truth.of(Estimand("mean"), {"phi": 0.6})
    (6.25, None)
    >>> Truth({"truth": "phi**h"}, {}, {}).of(Estimand("", "h", 2), {"phi": 0.5})
    0.25
    """

    def __init__(
        self,
        config: Mapping[str, Any],
        settings: Sections,
        defaults: Sections,
        computed: Computed = lambda at: None,
    ) -> None:
        self._config, self._settings, self._defaults = config, settings, defaults
        given = config.get("truth")
        self.by_estimand, self.is_function = isinstance(given, dict), is_function(given)
        self._computed = computed
        if isinstance(given, dict):
            self.formulas = {str(k): _formula(f"truth.{k}", value) for k, value in given.items()}
        elif given is None or self.is_function:
            self.formulas = {}
        else:
            self.formulas = {"": _formula("truth", given)}

    def of(
        self, estimand: Estimand, at: Mapping[str, Any], position: tuple[int, int] | None = None
    ) -> float | None:
        """Return the true value in the cell with these labels, or None if the config gives none.

        ``position`` holds the index of an element in its vector, and the length of that vector.
        """
        if self.is_function:
            return _element(self._computed(at) or {}, estimand, position)
        keys = [estimand.title, str(estimand.label)] if self.by_estimand else [""]
        formula = next((self.formulas[key] for key in keys if key in self.formulas), None)
        if formula is None:
            return None
        names = self.values_at(at)
        if estimand.axis:  # as in the cube, it gets a _ if its name is taken
            names = dict.fromkeys([estimand.axis, f"{estimand.axis}_"], estimand.label) | names
        value = _checked(formula, names)
        if not isinstance(value, list):
            return value
        if position is None or position[1] != len(value):
            size = f"has {position[1]}" if position else "is one number"
            cause = f"it gives {len(value)} numbers, but '{estimand.title}' {size}"
            raise formula.failure(names, cause)
        return value[position[0]]

    def estimands_at(self, at: Mapping[str, Any]) -> list[str]:
        """The estimands that ``truth`` names, if it is a mapping or a function that returns one."""
        return [name for name in (self.is_function and self._computed(at)) or self.formulas if name]

    def values_at(self, at: Mapping[str, Any]) -> dict[str, Any]:
        """What each name stands for in the cell with these labels.

        The parameters of the cell's own DGP come first, then the axes, then the shared options.
        """
        config = self._config
        shared = {k: v for k, v in (config.get("dgp") or {}).items() if k != "name"}
        section = f"dgps.{at['dgp']}" if config.get("dgps") else "dgp"
        fixed = {k: v for k, v in self._settings.get(section, {}).items() if v != ITS_DEFAULT}
        own = {**self._defaults.get(section, {}), **fixed}
        for name in ("name", "version", config.get("methods") and config["method_axis"]):
            own.pop(name or "", None)
        return shared | {axis: unlabelled(label) for axis, label in at.items()} | own

    @property
    def names(self) -> list[str]:
        """The names that the formulas use."""
        return [name for formula in self.formulas.values() for name in formula.names]

    def check(self, cells: Iterable[Cell], vector_axes: Collection[str] | None) -> None:
        """Raise an InputError if a formula cannot be evaluated in one of the cells.

        One that uses the axis of a vector is left until there are results. If ``vector_axes`` is
        None, because no method has run yet, any unknown name may be such an axis.
        """
        for cell in cells if self.formulas else ():
            names = self.values_at(cell.at)
            for formula in self.formulas.values():
                others = [n for n in formula.names if n not in names and n not in CONSTANTS]
                if not others:
                    _checked(formula, names)
                elif vector_axes is not None:
                    strays = [n for n in others if {n, n.removesuffix("_")}.isdisjoint(vector_axes)]
                    if strays and vector_axes:
                        what = "axis or parameter of the DGP"
                        raise formula.unknown(what, strays[0], [*names, *vector_axes])
                    if strays:  # it may stand in a branch that this cell does not take
                        _checked(formula, names)


def _element(
    returned: Mapping[str, Any], estimand: Estimand, position: tuple[int, int] | None
) -> float | None:
    """Pick an estimand's value from what a function returned.

    An element of a Series is found by its label, and one of an array by its position.
    """
    keys = (estimand.title, str(estimand.label), "")
    value = next((returned[key] for key in keys if key in returned), None)
    if not isinstance(value, dict):
        return value
    if "labels" in value:
        label = estimand.label if estimand.axis else estimand.title
        return value["values"][value["labels"].index(label)] if label in value["labels"] else None
    fits = position is not None and position[1] == len(value["values"])
    return value["values"][position[0]] if position and fits else None


def _checked(formula: Expression, names: Mapping[str, Any]) -> float | list[float]:
    value = formula(names)
    numbers = value if isinstance(value, list | tuple) and value else [value]
    if not all(isinstance(each, int | float) and math.isfinite(each) for each in numbers):
        raise formula.failure(names, f"it gives {value!r}, which is not a finite number")
    return list(map(float, numbers)) if numbers is value else float(value)


def _formula(key: str, given: Any) -> Expression:
    if isinstance(given, list) and given:
        for each in given:
            _formula(key, each)
        return Expression(key, f"[{', '.join(map(str, given))}]")
    if isinstance(given, bool) or is_function(given) or not isinstance(given, int | float | str):
        raise InputError(
            f"{key} = {given!r}: must be a number, an expression in the axes such as 'phi', a list "
            "for a vector, a mapping of those by estimand, or one function for them all"
        )
    if isinstance(given, float) and not math.isfinite(given):
        raise InputError(f"{key} = {given!r}: must be finite")
    return Expression(key, given)
