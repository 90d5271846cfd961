"""The DGPs and the methods of a study, each by its label. A single one has the label ""."""

from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.registry import METHODS
from simstudy.core.validation import unknown
from simstudy.study import catalogue
from simstudy.study.config import Config
from simstudy.study.slot import Slot
from simstudy.usercode.signature import Parameter
from simstudy.usercode.user_code import UserCode

Slots = dict[str, Slot]


def entries(config: Config, kind: catalogue.Kind) -> dict[str, dict[str, Any]]:
    """The name and the own options of each DGP or method."""
    shared, several = _sections(config, kind)
    if not several:
        return {"": shared}
    return {label: {"name": shared.get("name", label), **own} for label, own in several.items()}


def label_axes(config: Config) -> dict[str, list[str]]:
    """The axes whose values are labels, with all the labels that there are."""
    if config.dgps and config.methods and config.method_axis == "dgp":
        raise InputError("method_axis = 'dgp': that is the axis of dgps. Choose another name")
    both = ("dgp", config.dgps), (config.method_axis, config.methods)
    return {axis: list(several) for axis, several in both if several}


def slots_of(config: Config, code: UserCode | None) -> tuple[Slots, Slots, Slots]:
    """The DGPs, the methods, and the setup if there is one."""
    if not config.dgp and not config.dgps:
        raise InputError("'dgp' is missing. `simstudy list` shows the choices")
    setup = Slot("setup", "setup", config.setup, code, False) if config.setup else None
    methods = _slots(config, "method", code, setup, set())
    dgps = _slots(config, "dgp", code, setup, options_of(methods))
    setups = {"": setup} if setup else {}
    if setup and not any(slot.setup for slot in [*dgps.values(), *methods.values()]):
        raise InputError(
            f"nothing receives the value of {setup.name}. Give the DGP or a method a parameter "
            "called 'setup', as in f(rng, n, setup) or f(rng, x, setup)"
        )
    if config.dgps:
        _keep_labels_apart("dgp", dgps, methods)
    if config.methods:
        _keep_labels_apart(config.method_axis, methods, {})
        for slot in [*dgps.values(), *setups.values()]:
            slot.label_axes.add(config.method_axis)
    return dgps, methods, setups


def options_of(slots: Slots) -> set[str]:
    return {option for slot in slots.values() for option in slot.factory.defaults}


def check_pair(dgp: Slot, method: Slot) -> None:
    """Refuse a shipped method whose data plainly will not have the shape that it needs."""
    if method.is_users:
        return
    if not dgp.has_subject:
        raise InputError(
            f"the method {method.name} needs the length of its series: "
            f"{dgp.name} must take (rng, n) and then named parameters"
        )
    wants_several, makes_several = _takes_several(method.name), "series" in dgp.factory.defaults
    if not dgp.is_users and wants_several != makes_several:
        needs, makes = ("several series", "one") if wants_several else ("one series", "several")
        raise InputError(
            f"the method {method.name} tests {needs}, but the DGP {dgp.name} makes {makes}. "
            "Choose another, or leave out such cells with `where`"
        )


def _takes_several(name: str) -> bool:
    return METHODS[name].takes_several


def _sections(config: Config, kind: catalogue.Kind) -> tuple[dict[str, Any], dict[str, Any]]:
    return (config.dgp, config.dgps) if kind == "dgp" else (config.method, config.methods)


def _slots(
    config: Config,
    kind: catalogue.Kind,
    code: UserCode | None,
    setup: Slot | None,
    of_methods: set[str],
) -> Slots:
    """Options under ``method`` go to each of ``methods`` that has them, unless it sets them.

    So do those under ``dgp``.
    """
    shared, several = _sections(config, kind)
    slots = {}
    for label, options in entries(config, kind).items():
        key, name = f"{kind}s.{label}" if several else kind, options.get("name")
        has_subject = took_n_second = True
        if kind == "dgp" and code and isinstance(name, str) and name in code.signatures:
            parameters = code.signatures[name].parameters
            fixed = {*shared, *options, *(["setup"] if setup else [])}
            took_n_second = _takes_length(config, parameters, fixed, of_methods)
            has_subject = took_n_second and not _has_later_n(parameters, fixed)
        slot = slots[label] = Slot(kind, key, options, code, has_subject, setup)
        slot.took_n_second_before = took_n_second and not has_subject
        taken = {k: v for k, v in shared.items() if k in slot.factory.defaults and k != "name"}
        slot.fixed = taken | slot.fixed
    for option in shared:
        if option not in (known := {"name", *options_of(slots)}):
            raise unknown("key", option, known, f"{kind}.")
    return slots


def _takes_length(
    config: Config, parameters: list[Parameter], fixed: set[str], of_methods: set[str]
) -> bool:
    """Whether a user's DGP is called as ``function(rng, n, ...)``, whatever it calls that ``n``."""
    if "n" not in config.grid or len(parameters) < 2:
        return False
    second = parameters[1]
    if second.name == "n":
        return "n" not in fixed
    if second.name in fixed:
        return False
    if config.dgps:
        return second.default is Parameter.REQUIRED and second.name not in config.grid
    has_n = any(parameter.name == "n" for parameter in parameters)
    return second.name not in config.grid or (second.name in of_methods and not has_n)


def _has_later_n(parameters: list[Parameter], fixed: set[str]) -> bool:
    """Whether ``n`` stands after a second parameter that can keep its default."""
    is_later = "n" in {parameter.name for parameter in parameters[2:]} - fixed
    return is_later and parameters[1].default is not Parameter.REQUIRED


def _keep_labels_apart(axis: str, labelled: Slots, others: Slots) -> None:
    """A parameter that has a default and the name of an axis of labels keeps its default."""
    for slot in [*labelled.values(), *others.values()]:
        default = slot.factory.defaults.get(axis, Parameter.REQUIRED)
        if slot.is_users and default is not Parameter.REQUIRED and axis not in slot.fixed:
            slot.label_axes.add(axis)
            rest = [each for each in labelled.values() if each is not slot]
            if any((each.name, each.fixed) == (slot.name, slot.fixed) for each in rest):
                what = "test" if slot.kind == "method" else "DGP"
                raise InputError(
                    f"{slot.key} and another entry are the same {what}: a label is not passed to "
                    f"the parameter '{axis}' of {slot.name}. Set {slot.key}.{axis}=VALUE"
                )
