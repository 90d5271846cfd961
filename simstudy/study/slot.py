"""The DGP, or one method, of a study."""

import dataclasses
import json
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

from simstudy.core.errors import InputError
from simstudy.core.units import ITS_DEFAULT, Spec
from simstudy.core.validation import unknown
from simstudy.study import catalogue, grid
from simstudy.usercode.signature import Parameter
from simstudy.usercode.user_code import UserCode


class Correction(NamedTuple):
    """An option that a study leaves to a default which an earlier release set otherwise."""

    section: str
    option: str
    released: Any
    now: Any  # the released value too, if the correction touches no cell of this study


class Slot:
    """Knows which of its options are fixed and which are axes."""

    def __init__(
        self,
        kind: catalogue.Kind | Literal["setup"],
        key: str,
        options: dict[str, Any],
        code: UserCode | None,
        has_subject: bool = True,
        setup: "Slot | None" = None,
    ):
        """A DGP's subject is the length ``n``, which a user's may do without."""
        self.has_subject = has_subject
        if not isinstance(options.get("name"), str):
            raise InputError(f"'{key}.name' is missing. `simstudy list` shows the choices")
        self.kind, self.key, self.name = kind, key, options["name"]
        self.is_users = code is not None and self.name in code.functions
        self.decides = code is not None and self.name in code.deciders
        self.setup: Slot | None = None  # the study's, if this function has a parameter for it
        self.second_parameter: Parameter | None = None  # of a user's function
        self.took_n_second_before = False  # whether release 0.2 gave grid.n to that parameter
        if code and self.is_users:
            function, signature = code.functions[self.name], code.signatures[self.name]
            self.second_parameter = next(iter(signature.parameters[1:]), None)
            signature = dataclasses.replace(signature, leading=2 if has_subject else 1)
            signature.check(function.name, {"dgp": "rng, n", "method": "rng, x"}.get(kind, "rng"))
            if setup and "setup" in signature.defaults:
                self.setup, signature = setup, signature.without("setup")
            self.factory = catalogue.of_function(function, signature)
        elif kind == "setup":
            raise InputError(f"setup = {self.name!r}: name a function of yours, as FILE.py:NAME")
        else:
            self.factory = catalogue.restore(kind, self.name)
        self.label_axes: set[str] = set()  # their values are labels, and not for this slot
        self.fixed = {option: value for option, value in options.items() if option != "name"}
        for option in self.fixed:
            if option not in self.factory.defaults:
                raise unknown("key", option, self.factory.defaults, f"{key}.")
        self.per_level = kind == "method" and "level" in self.factory.defaults
        self._built: dict[str, tuple[Spec, Any]] = {}

    def takes(self, axis: str) -> bool:
        if axis not in self.factory.defaults or axis in self.label_axes:
            return False
        # Beside the subject, a parameter `n` with a default is some other number.
        is_other = self.has_subject and self.factory.defaults[axis] is not Parameter.REQUIRED
        return not (axis == "n" and is_other)

    def length(self, point: grid.Point) -> int:
        """The ``n`` of this DGP's units."""
        return point["n"] if self.has_subject else 0

    def check_level_parameter(self, levels: list[float]) -> None:
        """A ``level`` that stands for something else must not be given the test's."""
        default = self.factory.defaults["level"]
        is_level = isinstance(default, float) and (0 < default <= 0.5 or default in levels)
        if not (is_level or default is None or default is Parameter.REQUIRED):
            raise InputError(
                f"{self.name}: a parameter called 'level' receives the test's level, {levels[0]}, "
                "but its default suggests another meaning. Rename it"
            )

    def check_one_level(self, levels: set[float]) -> None:
        if len(levels) > 1:
            raise InputError(
                f"{self.name} returns a decision, which cannot hold for each of the levels "
                f"{sorted(levels)}. Give it a parameter called `level`, and it is called once for "
                "each; or return a p-value alone"
            )

    def build(self, point: grid.Point, levels: list[float]) -> tuple[Spec, Any]:
        options = {k: v for k, v in point.items() if self.takes(k)}
        options |= self.fixed | ({"level": levels[0]} if self.per_level else {})
        memo = json.dumps([options, point.get("n"), levels])
        if memo not in self._built:
            try:
                component = self.factory.build(options)
                if self.kind == "method":
                    component.check_levels(levels)
                component = component.resolve(point.get("n", 0))
            except InputError as error:
                raise InputError(f"{self.key} ({self.factory.name}): {error}") from None
            self._built[memo] = self.factory.spec(component), component
        spec, component = self._built[memo]
        if self.setup:
            spec = dataclasses.replace(spec, setup=self.setup.build(point, levels)[0])
        return spec, component

    def can_decide(self, point: grid.Point, level: float) -> bool:
        try:
            self.build(point, [level])
        except InputError:
            return False
        return True

    def settings(self, axes: Sequence[str]) -> dict[str, Any]:
        """All that gives this slot's numbers their meaning, apart from the axes."""
        axes = [axis for axis in axes if axis not in self.label_axes]
        defaults = {
            option: default
            for option, default in self.factory.defaults.items()
            if option not in axes and not self.is_users
        }
        # A user's defaults need not be plain data, and are covered by its version.
        own = {option: ITS_DEFAULT for option in self.factory.defaults if option not in axes}
        values = own | defaults | self.fixed
        if self.per_level:
            del values["level"]
        return {"name": self.factory.name, "version": self.factory.version, **values}

    def defaults_in_use(self, axes: Sequence[str]) -> dict[str, Any]:
        """The defaults of a user's function that are plain data, and that no axis replaces."""
        return {
            option: default
            for option, default in self.factory.defaults.items()
            if default is not Parameter.REQUIRED and default is not Parameter.OTHER
            if option not in self.label_axes and not (option in axes and self.takes(option))
        }

    def corrections(self, axes: Sequence[str]) -> Iterator[Correction]:
        for option, released in self.factory.unwritten.items():
            if self.fixed.get(option) is None and option not in axes:
                specs = [spec for spec, _ in self._built.values()]
                now = next((s.options[option] for s in specs if option in s.options), released)
                yield Correction(self.key, option, released, now)
