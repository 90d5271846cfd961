"""Build a DGP or a method from the name and the options that a config gives it."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from simstudy.core.errors import InputError
from simstudy.core.keys import canonical
from simstudy.core.protocols import DGP, Component, Method, checked_class
from simstudy.core.registry import COMPONENTS
from simstudy.core.units import Spec
from simstudy.core.validation import validated
from simstudy.usercode.signature import defaults_of

Kind = Literal["dgp", "method"]


@dataclass(frozen=True)
class Factory:
    """Builds a DGP or a method from its options, and describes it as a `Spec`."""

    name: str
    version: int | str
    defaults: dict[str, Any]  # of every option; `Parameter.REQUIRED` where there is none
    build: Callable[[Mapping[str, Any]], Any]
    unwritten: dict[str, Any] = field(default_factory=dict)  # see `Component`

    def spec(self, component: Component) -> Spec:
        changed = {
            option: value
            for option, value in component.options().items()
            if not _same(value, self.unwritten.get(option, self.defaults[option]))
        }
        return Spec(self.name, self.version, changed)


def _same(value: Any, default: Any) -> bool:
    value, default = canonical(value), canonical(default)
    return type(value) is type(default) and value == default


@functools.cache
def restore(kind: Kind, name: str) -> Factory:
    """The factory of an installed DGP or method."""
    model = checked_class(COMPONENTS[kind][name], DGP if kind == "dgp" else Method, name)
    make = functools.partial(validated, model)
    return Factory(name, model.version, defaults_of(model), make, unwritten=model.unwritten)


def build(kind: Kind, spec: Spec) -> Any:
    """The installed DGP or method that a unit names."""
    factory = restore(kind, spec.name)
    if factory.version != spec.version:
        raise InputError(
            f"this work needs version {spec.version} of the {kind} '{spec.name}', "
            f"but version {factory.version} is installed"
        )
    return factory.build(factory.unwritten | spec.options)
