"""The DGPs, methods and setup that a config names, and which values each of them receives."""

import dataclasses
import functools
import json
from collections.abc import Collection, Iterator
from typing import Any, Literal, NamedTuple

from simstudy.core.errors import InputError
from simstudy.core.units import ITS_DEFAULT, Spec
from simstudy.core.validation import unknown
from simstudy.study import catalogue, grid
from simstudy.study.catalogue import Factory
from simstudy.study.config import Config
from simstudy.usercode.signature import Parameter, Signature
from simstudy.usercode.user_code import UserCode

_LEADING = {"dgp": "rng, n", "method": "rng, x"}


class Correction(NamedTuple):
    """An option that a study leaves at its default, which has changed since an earlier release."""

    section: str
    option: str
    released: Any
    now: Any  # the released value too, if the correction touches no cell of this study


class ComponentConfig:
    """A DGP, a method or the setup, with the options that are fixed and those that are axes.

    ``key`` is where it stands in the config, such as ``methods.ols``. ``has_input`` says whether
    its second parameter receives the data or the sample size, and so is no option.
    """

    def __init__(
        self,
        kind: catalogue.Kind | Literal["setup"],
        key: str,
        options: dict[str, Any],
        code: UserCode | None,
        has_input: bool = True,
        setup: "ComponentConfig | None" = None,
    ):
        if not isinstance(options.get("name"), str):
            raise InputError(f"'{key}.name' is missing. `simstudy list` shows the choices")
        self.kind, self.key, self.name, self.has_input = kind, key, options["name"], has_input
        signature = code.signatures.get(self.name) if code else None
        self.is_users = signature is not None
        self.is_function = signature is not None and not signature.is_class
        self.decides = code is not None and self.name in code.deciders
        self.setup: ComponentConfig | None = None  # the study's, if this has a parameter for it
        self.second_parameter: Parameter | None = None  # of a user's function
        self.took_n_second_before = False  # whether release 0.2 gave grid.n to that parameter
        if code and signature:
            function = code.functions[self.name]
            build: Any = functools.partial(code.remote, self.name, kind)
            if self.is_function:
                signature = _as_called(kind, function.name, signature)
                self.second_parameter = next(iter(signature.parameters[1:]), None)
                signature = dataclasses.replace(signature, leading=2 if has_input else 1)
                leading = _LEADING.get(kind, "rng")
                signature.check(
                    function.name, leading.removeprefix("rng, ") if function.is_r else leading
                )
                if setup and "setup" in signature.defaults:
                    self.setup, signature = setup, signature.without("setup")
                build = signature.build
            self.factory = Factory(function.name, function.version, signature.defaults, build)
        elif kind == "setup":
            raise InputError(f"setup = {self.name!r}: name a function of yours, as FILE.py:NAME")
        else:
            self.factory = catalogue.restore(kind, self.name)
        self.label_axes: set[str] = set()  # their values are labels, and not for this component
        self.fixed = {option: value for option, value in options.items() if option != "name"}
        for option in self.fixed:
            if option not in self.factory.defaults:
                raise unknown("key", option, self.factory.defaults, f"{key}.")
        self.per_level = kind == "method" and "level" in self.factory.defaults
        self._built: dict[str, tuple[Spec, Any]] = {}

    def takes(self, axis: str) -> bool:
        """Whether one of its options receives this axis, unless the config fixes that option."""
        if axis not in self.factory.defaults or axis in self.label_axes:
            return False
        # Beside the input, a parameter `n` with a default is some other number.
        is_other = self.has_input and self.factory.defaults[axis] is not Parameter.REQUIRED
        return not (axis == "n" and is_other)

    def length(self, point: grid.Point) -> int:
        """The sample size that this DGP gets as its second argument; 0 if it gets none."""
        return point["n"] if self.has_input else 0

    def check_level_parameter(self, levels: list[float]) -> None:
        """Refuse a parameter ``level`` that seems to be a confidence level, or something else."""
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
        """Validate it at a point of the grid. Return it as plain data, and as an object."""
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

    def settings(self, axes: Collection[str]) -> dict[str, Any]:
        """Its name, its version, and the value of each option that is not an axis."""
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

    def defaults_in_use(self, axes: Collection[str]) -> dict[str, Any]:
        """The defaults of a user's function that are plain data, and that no axis replaces."""
        return {
            option: default
            for option, default in self.factory.defaults.items()
            if default is not Parameter.REQUIRED and default is not Parameter.OTHER
            if option not in self.label_axes and not (option in axes and self.takes(option))
        }

    def corrections(self, axes: Collection[str]) -> Iterator[Correction]:
        for option, released in self.factory.unwritten.items():
            if self.fixed.get(option) is None and option not in axes:
                used = [spec.options.get(option) for spec, _ in self._built.values()]
                default = self.factory.defaults[option]  # another option may have replaced it
                now = next((v for v in used if v is not None and default in (None, v)), released)
                yield Correction(self.key, option, released, now)


ByLabel = dict[str, ComponentConfig]  # a single DGP or method has the label ""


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


def configured(
    config: Config, code: UserCode | None, is_setup_used: bool
) -> tuple[ByLabel, ByLabel, ByLabel]:
    """The DGPs, methods and setup. ``is_setup_used`` says if truth or a measure takes the last."""
    if not config.dgp and not config.dgps:
        raise InputError("'dgp' is missing. `simstudy list` shows the choices")
    setup = ComponentConfig("setup", "setup", config.setup, code, False) if config.setup else None
    methods = _of_kind(config, "method", code, setup, set())
    dgps = _of_kind(config, "dgp", code, setup, options_of(methods))
    setups = {"": setup} if setup else {}
    is_setup_used |= any(component.setup for component in [*dgps.values(), *methods.values()])
    if setup and not is_setup_used:
        raise InputError(
            f"nothing receives the value of {setup.name}. Give the DGP, a method, the truth or a "
            "measure a parameter called 'setup', as in f(rng, n, setup) or f(rng, x, setup)"
        )
    if config.dgps:
        _keep_labels_apart("dgp", dgps, methods)
    if config.methods:
        _keep_labels_apart(config.method_axis, methods, {})
        for component in [*dgps.values(), *setups.values()]:
            component.label_axes.add(config.method_axis)
    return dgps, methods, setups


def options_of(components: ByLabel) -> set[str]:
    return {option for component in components.values() for option in component.factory.defaults}


def check_pair(
    dgp: ComponentConfig, method: ComponentConfig, point: grid.Point, levels: list[float]
) -> None:
    """Refuse a method class whose data plainly will not have the shape that it needs."""
    if method.is_function:
        return
    if not dgp.has_input:
        raise InputError(
            f"the method {method.name} needs the length of its series: "
            f"{dgp.name} must take (rng, n) and then named parameters"
        )
    wants_several = method.build(point, levels)[1].takes_several
    makes_several = "series" in dgp.factory.defaults
    if not dgp.is_function and wants_several != makes_several:
        needs, makes = ("several series", "one") if wants_several else ("one series", "several")
        raise InputError(
            f"the method {method.name} tests {needs}, but the DGP {dgp.name} makes {makes}. "
            "Choose another, or leave out such cells with `where`"
        )


def _sections(config: Config, kind: catalogue.Kind) -> tuple[dict[str, Any], dict[str, Any]]:
    return (config.dgp, config.dgps) if kind == "dgp" else (config.method, config.methods)


def _of_kind(
    config: Config,
    kind: catalogue.Kind,
    code: UserCode | None,
    setup: ComponentConfig | None,
    of_methods: set[str],
) -> ByLabel:
    """The DGPs or the methods, each with those shared options that it has and does not set."""
    shared, several = _sections(config, kind)
    components = {}
    for label, options in entries(config, kind).items():
        key, name = f"{kind}s.{label}" if several else kind, options.get("name")
        has_input = took_n_second = True
        signature = code.signatures.get(str(name)) if code else None
        if kind == "dgp" and signature and not signature.is_class:
            parameters = _as_called(kind, str(name), signature).parameters
            fixed = {*shared, *options, *(["setup"] if setup else [])}
            took_n_second = _takes_length(config, parameters, fixed, of_methods)
            has_input = took_n_second and not _has_later_n(parameters, fixed)
        component = components[label] = ComponentConfig(kind, key, options, code, has_input, setup)
        component.took_n_second_before = took_n_second and not has_input
        taken = {k: v for k, v in shared.items() if k in component.factory.defaults and k != "name"}
        component.fixed = taken | component.fixed
    for option in shared:
        if option not in (known := {"name", *options_of(components)}):
            raise unknown("key", option, known, f"{kind}.")
    return components


def _as_called(kind: str, name: str, signature: Signature) -> Signature:
    """Leave out the ``size`` of a batched DGP, which is no option."""
    if kind != "dgp" or not signature.is_batched:
        return signature
    if "size" not in [each.name for each in signature.parameters]:
        raise InputError(f"{name} is batched, so it must take 'size', as in f(rng, n, size)")
    return signature.without("size")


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


def _keep_labels_apart(axis: str, labelled: ByLabel, others: ByLabel) -> None:
    """A parameter that has a default and the name of an axis of labels keeps its default."""
    for component in [*labelled.values(), *others.values()]:
        default = component.factory.defaults.get(axis, Parameter.REQUIRED)
        if component.is_users and default is not Parameter.REQUIRED and axis not in component.fixed:
            component.label_axes.add(axis)
            rest = [each for each in labelled.values() if each is not component]
            if any((each.name, each.fixed) == (component.name, component.fixed) for each in rest):
                what = "test" if component.kind == "method" else "DGP"
                raise InputError(
                    f"{component.key} and another entry are the same {what}: a label is not "
                    f"passed to the parameter '{axis}' of {component.name}. "
                    f"Set {component.key}.{axis}=VALUE"
                )
