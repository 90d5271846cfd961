"""Finding a DGP or a method by the name a config gives it."""

import functools
import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from simstudy.core.errors import InputError
from simstudy.core.keys import canonical
from simstudy.core.project import Function
from simstudy.core.protocols import DGP, Component, Method
from simstudy.core.units import Spec
from simstudy.core.validation import unknown, validated
from simstudy.usercode.signature import Parameter, Signature

Kind = Literal["dgp", "method"]


@dataclass(frozen=True)
class Factory:
    """Makes the components of one name."""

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
def shipped(kind: Kind) -> dict[str, type[Component]]:
    package = importlib.import_module(f"simstudy.unitroot.{kind}s")
    base = DGP if kind == "dgp" else Method
    found: dict[str, type[Component]] = {}
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        for value in vars(importlib.import_module(module.name)).values():
            if isinstance(value, type) and issubclass(value, base) and "name" in vars(value):
                found[value.name] = value
    return dict(sorted(found.items()))


def of_function(kind: Kind, function: Function, signature: Signature) -> Factory:
    signature.check(function.name, "n" if kind == "dgp" else "x")
    return Factory(function.name, function.version, signature.defaults, signature.build)


@functools.cache
def restore(kind: Kind, name: str) -> Factory:
    """The factory of a shipped DGP or method."""
    if name not in shipped(kind):
        raise unknown(kind, name, shipped(kind))
    model = shipped(kind)[name]
    defaults = {
        option: Parameter.REQUIRED
        if info.is_required()
        else info.get_default(call_default_factory=True)
        for option, info in model.model_fields.items()
    }
    make = functools.partial(validated, model)
    return Factory(name, model.version, defaults, make, unwritten=model.unwritten)


def build(kind: Kind, spec: Spec) -> Any:
    """A shipped component itself."""
    factory = restore(kind, spec.name)
    if factory.version != spec.version:
        raise InputError(
            f"this work needs version {spec.version} of the {kind} '{spec.name}', "
            f"but version {factory.version} is installed"
        )
    return factory.build(factory.unwritten | spec.options)
