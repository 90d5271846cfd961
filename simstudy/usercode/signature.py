"""The parameters of a user's function as plain data, against which a config is checked."""

import enum
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from simstudy.core.errors import InputError

_PLAIN_TYPES = {kind.__name__: kind for kind in (bool, int, float, str)}


class _Default(enum.Enum):
    REQUIRED = enum.auto()
    OTHER = enum.auto()


@dataclass(frozen=True)
class Parameter:
    REQUIRED: ClassVar[Any] = _Default.REQUIRED
    OTHER: ClassVar[Any] = _Default.OTHER  # a default that no config could spell

    name: str
    default: Any
    hint: str
    has_float_default: bool
    is_starred: bool

    def checked(self, value: Any) -> Any:
        wanted = _PLAIN_TYPES.get(self.hint, float if self.has_float_default else None)
        if wanted is float and type(value) is int:
            return float(value)
        if self.hint in _PLAIN_TYPES and type(value) is not wanted:
            raise InputError(f"{self.name} = {value!r}: must be of type {self.hint}")
        return value


@dataclass(frozen=True)
class Arguments:
    """The options of a user's function, with the interface of a DGP or a method."""

    stops_early: ClassVar[bool] = False
    tail: ClassVar[None] = None  # its p-values come from no table
    given: dict[str, Any]

    def options(self) -> dict[str, Any]:
        return self.given

    def resolve(self, n: int) -> Self:
        return self

    def check_levels(self, levels: Sequence[float]) -> None:
        """Nothing can be checked yet: the trial finds out whether it returns decisions."""


@dataclass(frozen=True)
class RemoteComponent:
    """An instance of a user's class. It lives in the host, and ``ask`` sends questions there."""

    ask: Callable[..., Any]
    given: dict[str, Any]

    def options(self) -> dict[str, Any]:
        return self.given

    def resolve(self, n: int) -> Self:
        return replace(self, given=self.ask(self.given, "resolve", n))

    def __getattr__(self, name: str) -> Any:
        if name in ("check_levels", "risk_for"):
            return functools.partial(self.ask, self.given, name)
        return self.ask(self.given, name)


def defaults_of(model: Any) -> dict[str, Any]:
    """The default of each option of a DGP or Method class; `Parameter.REQUIRED` if it has none."""
    return {
        option: Parameter.REQUIRED
        if field.is_required()
        else field.get_default(call_default_factory=True)
        for option, field in model.model_fields.items()
    }


@dataclass(frozen=True)
class Signature:
    parameters: list[Parameter]
    installed: str  # see `Function`
    leading: int = 2  # parameters that are no options: the generator, and the data or the length
    is_class: bool = False  # a subclass of DGP or Method, whose parameters are its fields
    is_batched: bool = False

    @property
    def defaults(self) -> dict[str, Any]:
        return {parameter.name: parameter.default for parameter in self.parameters[self.leading :]}

    def without(self, name: str) -> Self:
        return replace(self, parameters=[each for each in self.parameters if each.name != name])

    def check(self, name: str, leading: str) -> None:
        if len(self.parameters) < self.leading or any(each.is_starred for each in self.parameters):
            raise InputError(f"{name} must take ({leading}) and then named parameters only")

    def build(self, options: Mapping[str, Any]) -> Arguments:
        given = {}
        for parameter in self.parameters[self.leading :]:
            if parameter.name in options:
                given[parameter.name] = parameter.checked(options[parameter.name])
            elif parameter.default is Parameter.REQUIRED:
                raise InputError(
                    f"'{parameter.name}' has no default: give it in the config or the grid"
                )
        return Arguments(given)
