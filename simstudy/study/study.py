"""A validated study: its cells, and the units that compute them."""

import json
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from simstudy.core.errors import InputError
from simstudy.core.keys import canonical
from simstudy.core.units import Cell, Spec, Unit
from simstudy.core.validation import unknown, validated
from simstudy.study import catalogue, cluster_section, grid
from simstudy.study.compose import compose
from simstudy.study.config import OPERATIONAL, Config
from simstudy.study.held import NOTHING, Held
from simstudy.study.variables import RESERVED_NAMES

MAX_N = 1_000_000


class Correction(NamedTuple):
    """An option that a study leaves to a default which an earlier release set otherwise."""

    section: str
    option: str
    released: Any
    now: Any  # the released value too, if the correction touches no cell of this study


def load_study(study: str | Path, overrides: Sequence[str] = ()) -> "Study":
    """Compose and validate a study, given as a shipped name or the path of a YAML file."""
    if isinstance(overrides, str):
        raise InputError(f"overrides must be a list, such as [{overrides!r}]")
    values, folder = compose(study, overrides)
    kept = [o for o in overrides if o.lstrip("+~").split("=")[0].split(".")[0] not in OPERATIONAL]
    command = shlex.join(["simstudy", "run", str(study), *kept])
    return Study(validated(Config, values), folder, command)


class _Slot:
    """The DGP, or one method, of a study: which options are fixed and which are axes."""

    def __init__(self, kind: catalogue.Kind, key: str, options: dict[str, Any], folder: Path):
        if not isinstance(options.get("name"), str):
            raise InputError(f"'{key}.name' is missing. `simstudy list` shows the choices")
        self.kind, self.key = kind, key
        self.factory = catalogue.find(kind, options["name"], folder)
        self.fixed = {option: value for option, value in options.items() if option != "name"}
        for option in self.fixed:
            if option not in self.factory.defaults:
                raise unknown("key", option, self.factory.defaults, f"{key}.")
        self.per_level = kind == "method" and "level" in self.factory.defaults
        self._built: dict[str, tuple[Spec, Any]] = {}

    def build(self, point: grid.Point, levels: list[float]) -> tuple[Spec, Any]:
        options = {k: v for k, v in point.items() if k in self.factory.defaults and k != "n"}
        options |= self.fixed | ({"level": levels[0]} if self.per_level else {})
        memo = json.dumps([options, point["n"], levels])
        if memo not in self._built:
            try:
                component = self.factory.build(options)
                if self.kind == "method":
                    component.check_levels(levels)
                component = component.resolve(point["n"])
            except InputError as error:
                raise InputError(f"{self.key} ({self.factory.name}): {error}") from None
            self._built[memo] = self.factory.spec(component), component
        return self._built[memo]

    def can_decide(self, point: grid.Point, level: float) -> bool:
        try:
            self.build(point, [level])
        except InputError:
            return False
        return True

    def settings(self, axes: Sequence[str]) -> dict[str, Any]:
        """All that gives this slot's numbers their meaning, apart from the axes."""
        defaults = {
            option: default
            for option, default in self.factory.defaults.items()
            if option not in axes and self.factory.source is None
        }
        # A user's defaults need not be plain data, and are covered by the file's hash.
        own = {option: "its default" for option in self.factory.defaults if option not in axes}
        values = own | defaults | self.fixed
        if self.per_level:
            del values["level"]
        return {"name": self.factory.name, "version": self.factory.version, **values}

    def corrections(self, axes: Sequence[str]) -> Iterator[Correction]:
        for option, released in self.factory.unwritten.items():
            if self.fixed.get(option) is None and option not in axes:
                specs = [spec for spec, _ in self._built.values()]
                now = next((s.options[option] for s in specs if option in s.options), released)
                yield Correction(self.key, option, released, now)


class Study:
    """Making one checks everything that can be checked without simulating."""

    def __init__(self, config: Config, folder: Path, command: str, held: Held = NOTHING) -> None:
        self.config, self.folder, self.command, self._held = config, folder, command, held
        self.levels = sorted({*config.levels, *held.levels})
        self.conflicts: list[str] = []  # why the folder cannot take this request
        cluster_section.parsed(config.cluster)
        self._dgp = _Slot("dgp", "dgp", config.dgp, folder)
        self._methods = self._method_slots()
        values = dict(config.grid)
        if config.methods:
            chosen = values.get(config.method_axis, list(config.methods))
            values[config.method_axis] = [str(grid.label(name)) for name in chosen]
        self._check_axes(values)
        self.axes = {axis: grid.labels(each) for axis, each in values.items()}
        grid.check_size([len(self.levels), *map(len, self.axes.values())])
        config.analysis.check(self.axes, config.method_axis, config.exact_pvalues)
        config.analysis.check_methods(config.methods)
        config.report.check(self.axes)
        self.units: dict[str, Unit] = {}
        self.cells = [self._cell(point) for point in grid.points(values, config.zip, config.where)]

    def going_on_from(self, held: Held) -> "Study":
        return Study(self.config, self.folder, self.command, held)

    @property
    def settings(self) -> dict[str, dict[str, Any]]:
        """What a folder must have in common with this study to take its numbers."""
        found = {slot.key: slot.settings(list(self.axes)) for slot in self._used_slots()}
        found[""] = {"seed": self.config.seed, "exact_pvalues": self.config.exact_pvalues}
        return canonical(found)

    @property
    def corrections(self) -> list[Correction]:
        return [each for slot in self._used_slots() for each in slot.corrections(list(self.axes))]

    @property
    def unwritten(self) -> dict[str, dict[str, Any]]:
        """How a release that lacked an option of a shipped DGP or method acted."""
        factories = {slot.key: slot.factory for slot in self._used_slots()}
        shipped = {key: each for key, each in factories.items() if each.source is None}
        return canonical({key: each.defaults | each.unwritten for key, each in shipped.items()})

    def _used_slots(self) -> list[_Slot]:
        used = self.axes[self.config.method_axis] if self.config.methods else [""]
        return [self._dgp, *(self._methods[str(name)] for name in used)]

    def _method_slots(self) -> dict[str, _Slot]:
        """Options under ``method`` go to each of ``methods`` that has them, unless it sets them."""
        shared, entries = self.config.method, self.config.methods
        if not entries:
            return {"": _Slot("method", "method", shared, self.folder)}
        slots = {}
        for name, own in entries.items():
            options = {"name": shared.get("name", name), **own}
            slot = slots[name] = _Slot("method", f"methods.{name}", options, self.folder)
            slot.fixed = {
                k: v for k, v in shared.items() if k in slot.factory.defaults
            } | slot.fixed
        known = {"name", *(option for slot in slots.values() for option in slot.factory.defaults)}
        for option in shared:
            if option not in known:
                raise unknown("key", option, known, "method.")
        return slots

    def _check_axes(self, values: dict[str, list[Any]]) -> None:
        config = self.config
        of_dgp = set(self._dgp.factory.defaults)
        of_methods = {option for slot in self._methods.values() for option in slot.factory.defaults}
        own = {"n", config.method_axis} if config.methods else {"n"}
        if any(slot.per_level and "level" in slot.fixed for slot in self._methods.values()):
            raise InputError("a method's 'level' is set by the study: use levels=[...]")
        for axis in values:
            if axis in RESERVED_NAMES:
                hint = "use levels=[...] for the tests' levels" if axis == "level" else "rename it"
                raise InputError(f"grid.{axis}: the results use that name themselves; {hint}")
            if axis in own:
                continue
            if axis not in of_dgp | of_methods:
                raise unknown("axis", axis, own | of_dgp | of_methods, "grid.")
            if axis in of_dgp and axis in of_methods:
                raise InputError(f"grid.{axis} is an option of both the DGP and a method")
            if axis in config.dgp or axis in config.method:
                owner = "dgp" if axis in config.dgp else "method"
                raise InputError(f"{owner}.{axis} is also an axis: set grid.{axis}=[...] instead")
        if "n" not in values:
            raise InputError("'grid.n' is missing: list the lengths of the series")
        for n in values["n"]:
            if type(canonical(n)) is not int or not 3 <= n <= MAX_N:
                raise InputError(f"grid.n = {n!r}: must be a whole number from 3 to {MAX_N:,}")
        values["n"] = canonical(values["n"])
        for name in values[config.method_axis] if config.methods else []:
            if name not in config.methods:
                raise unknown(f"value of grid.{config.method_axis}", name, config.methods)

    def _cell(self, point: grid.Point) -> Cell:
        """The cell at the levels asked for, and at those of its folder that it can serve."""
        config = self.config
        slot = self._methods[point[config.method_axis] if config.methods else ""]
        dgp = self._dgp.build(point, config.levels)[0]
        others = [level for level in self.levels if level not in config.levels]
        others = [level for level in others if slot.can_decide(point, level)]

        def unit_at(asked: list[float], wanted: list[float]) -> Unit:
            spec, method = slot.build(point, asked)
            stop_level = max(wanted) if method.stops_early and not config.exact_pvalues else None
            stop_level = self._held.stop_level(spec, stop_level)
            if stop_level and stop_level < max(asked):
                self.conflicts = [
                    f"the largest of levels is {stop_level} there and {max(asked)} here"
                ]
            return Unit(config.seed, dgp, point["n"], spec, stop_level)

        if slot.per_level:
            units = {level: unit_at([level], [level]) for level in config.levels}
            is_new = not any(unit.id in self._held.units for unit in units.values())
            for level in others:
                unit = unit_at([level], [level])
                if is_new or unit.id in self._held.units:
                    units[level] = unit
        else:
            unit = unit_at(config.levels, config.levels + others)
            served = [level for level in others if level <= (unit.stop_level or 1)]
            units = dict.fromkeys(config.levels + served, unit)
        self.units |= {unit.id: unit for unit in units.values()}
        at = {axis: grid.label(value) for axis, value in point.items()}
        return Cell(at, config.replications, {repr(x): units[x].id for x in sorted(units)})
