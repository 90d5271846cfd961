"""A validated study: its cells, and the units that compute them."""

import logging
from collections.abc import Callable, Mapping
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.keys import canonical
from simstudy.core.measures import RESERVED_NAMES
from simstudy.core.project import Project
from simstudy.core.units import Cell, Spec, Unit
from simstudy.core.validation import unknown, validated
from simstudy.study import ambiguities, cluster_section, components, grid
from simstudy.study.components import ComponentConfig, Correction
from simstudy.study.compose import compose
from simstudy.study.config import Config, check_target, refuse_misplaced
from simstudy.study.decisions import decisions_suffice
from simstudy.study.existing_run import NO_RUN, ExistingRun
from simstudy.study.request import Overrides, Request, Source
from simstudy.study.summaries import SETUP, TRUTH, Summaries, load_summaries, with_own_measures
from simstudy.study.truth import Truth
from simstudy.usercode.frozen import freeze, warn_of_stale
from simstudy.usercode.host import refuse_while_importing
from simstudy.usercode.imports import is_users
from simstudy.usercode.signature import Parameter
from simstudy.usercode.user_code import UserCode

log = logging.getLogger(__name__)
MAX_N = 1_000_000


def load_study(
    study: Source, overrides: Overrides = (), edit: Callable[[dict[str, Any]], None] | None = None
) -> "Study":
    """Compose and validate a study, given as a built-in study's name, a YAML file or a dict.

    ``edit`` may change the composed config before it is validated.
    """
    refuse_while_importing()
    request = Request(study, overrides)
    values, folder = compose(request.study, request.overrides)
    if edit:
        edit(values)
    refuse_misplaced(values)
    config = validated(Config, values)
    entries = [
        *components.entries(config, "dgp").values(),
        *components.entries(config, "method").values(),
    ]
    given = [options.get("name") for options in [*entries, config.setup]]
    names = [name for name in given if isinstance(name, str) and is_users(name)]
    frozen = {name: freeze(name, f) for name, f in request.functions.items() if name in names}
    summaries = load_summaries(config, folder.resolve(), request.functions)
    code = UserCode(names, folder.resolve(), frozen=frozen) if names else None
    if code and (frozen or request.modules):
        warn_of_stale(code.project.modules)
    loaded = Study(config, request, code, summaries)
    for reading in loaded.readings():
        log.warning("%s", reading)
    return loaded


class Study:
    """A study's cells and units. The constructor checks all that needs no simulation."""

    def __init__(
        self,
        config: Config,
        request: Request,
        code: UserCode | None,
        summaries: Summaries | None,
        existing: ExistingRun = NO_RUN,
    ) -> None:
        self.config, self.request, self.code, self._existing = config, request, code, existing
        self.summaries, self._summary_names = summaries, summaries.names if summaries else set()
        self.command = request.command
        self.levels = sorted({*config.levels, *existing.levels})
        self.conflicts: list[str] = []  # why the folder cannot take this request
        cluster_section.parsed(config.cluster)
        self._dgps, self._methods, self._setups = components.configured(
            config, code, SETUP in self._summary_names
        )
        values = dict(config.grid)
        for axis, labels in components.label_axes(config).items():
            values[axis] = [str(grid.label(name)) for name in values.get(axis, labels)]
        self._check_axes(values)
        self._check_lengths(values)
        self.axes = {axis: grid.labels(each) for axis, each in values.items()}
        grid.check_size([len(self.levels), *map(len, self.axes.values())])
        config.analysis.check(self.axes, config.methods, config.method_axis, config.exact_pvalues)
        check_target(config, self.axes)
        config.report.using(with_own_measures(config.measures, self.axes)).check(self.axes)
        self._used = self._used_components()
        self.units: dict[str, Unit] = {}
        self.cells = [self._cell(point) for point in grid.points(values, config.zip, config.where)]
        config.analysis.check_rule([*self.units.values(), *existing.units.values()])
        self.truth = Truth(config.model_dump(), self.settings, self.defaults)
        may_give_vectors = any(method.is_users for method in self._methods.values())
        self.truth.check(self.cells, None if may_give_vectors else ())
        if summaries:
            summaries.check(config, self.truth, self.cells)

    def readings(self) -> list[str]:
        """A sentence for each name that could mean two things, which says what it means here."""
        dgps, methods = ([c for c in self._used if c.kind == kind] for kind in ("dgp", "method"))
        found = [*ambiguities.of_sample_size(dgps + methods)] if "n" in self.axes else []
        names = self.truth.names
        if self.summaries and self.truth.is_function:
            names = list(self.summaries.parameters(TRUTH))
        return [*found, *ambiguities.of_truth(names, self.config, dgps, methods)]

    def going_on_from(self, existing: ExistingRun) -> "Study":
        return Study(self.config, self.request, self.code, self.summaries, existing)

    def with_code(self, code: UserCode) -> "Study":
        return Study(self.config, self.request, code, self.summaries, self._existing)

    def setup_at(self, at: Mapping[str, Any]) -> Spec:
        """The setup of the cell with these labels, just as its DGP and its method get it."""
        values = {axis: {grid.label(v): v for v in each} for axis, each in self.config.grid.items()}
        point = {a: values.get(a, {}).get(x, grid.unlabelled(x)) for a, x in at.items()}
        return self._setups[""].build(point, self.levels)[0]

    @property
    def project(self) -> Project | None:
        return self.code.project if self.code else None

    def sections_of(self, name: str) -> list[str]:
        """The sections of ``settings`` that name this function of the user's."""
        return [component.key for component in self._used if component.name == name]

    @property
    def options_given(self) -> dict[str, list[Any]]:
        """Every value that each DGP or method is given, by its name."""
        found: dict[str, list[Any]] = {}
        for component in self._used:
            swept = [values for axis, values in self.config.grid.items() if component.takes(axis)]
            found.setdefault(component.name, []).extend([component.fixed, swept])
        return found

    @property
    def settings(self) -> dict[str, dict[str, Any]]:
        """The options, by section, in which a run folder must agree with this study."""
        found = {each.key: each.settings(self.axes) for each in self._used}
        found[""] = self.config.model_dump(include={"seed", "exact_pvalues", "resampling_risk"})
        return canonical(found)

    @property
    def defaults(self) -> dict[str, dict[str, Any]]:
        """The defaults of the user's DGPs, by section, for ``truth`` to use."""
        own = [each for each in self._used if each.kind == "dgp" and each.is_users]
        return {each.key: each.defaults_in_use(self.axes) for each in own}

    @property
    def corrections(self) -> list[Correction]:
        return [found for each in self._used for found in each.corrections(self.axes)]

    @property
    def unwritten(self) -> dict[str, dict[str, Any]]:
        """The value to assume for each option that an earlier release did not store."""
        installed = {each.key: each.factory for each in self._used if not each.is_users}
        options = {key: each.defaults | each.unwritten for key, each in installed.items()}
        return canonical(options | {"": {"resampling_risk": None}})

    def _used_components(self) -> list[ComponentConfig]:
        """The DGPs, methods and setup that the grid uses."""
        dgps = self.axes["dgp"] if self.config.dgps else [""]
        methods = self.axes[self.config.method_axis] if self.config.methods else [""]
        used = [*(self._dgps[str(k)] for k in dgps), *(self._methods[str(k)] for k in methods)]
        # A setup that only the truth or a measure takes has no part in the records.
        return used + list(self._setups.values()) * any(each.setup for each in used)

    def _check_axes(self, values: dict[str, list[Any]]) -> None:
        config, labels = self.config, components.label_axes(self.config)
        options = self._summary_names.union(
            *map(components.options_of, (self._dgps, self._methods, self._setups))
        )
        own = {*labels, *(["n"] if any(dgp.has_input for dgp in self._dgps.values()) else [])}
        for component in self._methods.values():
            if component.per_level and "level" in component.fixed:
                raise InputError("a method's 'level' is set by the study: use levels=[...]")
            if component.per_level and component.is_function:
                component.check_level_parameter(config.levels)
        for axis in values:
            if axis in RESERVED_NAMES:
                hint = "use levels=[...] for the tests' levels" if axis == "level" else "rename it"
                raise InputError(f"grid.{axis}: the results use that name themselves; {hint}")
            if axis in own:
                continue
            if axis == "n" and axis not in options:
                raise InputError("grid.n: no DGP takes it. One that does is f(rng, n, ...)")
            if axis not in options:
                raise unknown("axis", axis, own | options, "grid.")
            for key in ("dgp", "method", "setup"):
                if axis in getattr(config, key):
                    raise InputError(f"{key}.{axis} is also an axis: set grid.{axis}=[...] instead")
        for axis, known in labels.items():
            for name in values[axis]:
                if name not in known:
                    error = unknown(f"value of grid.{axis}", name, known)
                    if axis == config.method_axis and axis in options:
                        hint = "To vary the parameter of that name, set method_axis to another"
                        raise InputError(f"{error} {hint}")
                    raise error

    def _check_lengths(self, values: dict[str, list[Any]]) -> None:
        everything = [*self._dgps.values(), *self._methods.values(), *self._setups.values()]
        has_class = not all(component.is_function for component in everything)
        if "n" not in values:
            required = (c.factory.defaults.get("n") for c in everything if "n" not in c.fixed)
            if has_class or Parameter.REQUIRED in required:
                raise InputError("'grid.n' is missing: list the lengths of the series")
        elif any(dgp.has_input for dgp in self._dgps.values()):
            least = 3 if has_class else 1
            for n in values["n"]:
                if type(canonical(n)) is not int or not least <= n <= MAX_N:
                    raise InputError(
                        f"grid.n = {n!r}: must be a whole number from {least} to {MAX_N:,}"
                    )
            values["n"] = canonical(values["n"])

    def _cell(self, point: grid.Point) -> Cell:
        """The cell at the levels asked for, and at any others of its folder that it can serve."""
        config = self.config
        method = self._methods[point[config.method_axis] if config.methods else ""]
        generator = self._dgps[point["dgp"] if config.dgps else ""]
        components.check_pair(generator, method, point, config.levels)
        dgp, n = generator.build(point, config.levels)[0], generator.length(point)
        others = [level for level in self.levels if level not in config.levels]
        others = [level for level in others if method.can_decide(point, level)]
        project = self.project if method.is_users or generator.is_users else None
        at = {axis: grid.label(value) for axis, value in point.items()}

        def unit_at(asked: list[float], wanted: list[float]) -> Unit:
            spec, built = method.build(point, asked)
            stop_level = max(wanted) if built.stops_early and not config.exact_pvalues else None
            risk = built.risk_for(config.resampling_risk, min(wanted)) if stop_level else None
            partial = method.per_level and not method.is_users
            partial = partial and decisions_suffice(config, at | {"level": asked[0]})
            partial = partial and built.has_decision_shortcut(n)
            unit = Unit(config.seed, dgp, n, spec, stop_level, project, risk, built.tail, partial)
            unit = self._existing.continued(unit, at, asked, method.per_level)
            self._note_conflict(unit, asked)
            return unit

        if method.per_level:
            units = {level: unit_at([level], [level]) for level in config.levels}
            is_new = not any(unit.id in self._existing.units for unit in units.values())
            for level in others:
                unit = unit_at([level], [level])
                if is_new or unit.id in self._existing.units:
                    units[level] = unit
        elif method.decides:
            unit = unit_at(config.levels, config.levels)
            method.check_one_level({*config.levels, *self._existing.levels_of(unit.method)})
            units = {config.levels[0]: unit}
        else:
            unit = unit_at(config.levels, config.levels + others)
            least = unit.risk.least_level if unit.risk else 0
            served = [level for level in others if least <= level <= (unit.stop_level or 1)]
            units = dict.fromkeys(config.levels + served, unit)
        self.units |= {unit.id: unit for unit in units.values()}
        return Cell(at, config.replications, {repr(x): units[x].id for x in sorted(units)})

    def _note_conflict(self, unit: Unit, levels: list[float]) -> None:
        """Note it if a unit that goes on from the folder's records cannot serve this request."""
        if unit.stop_level and unit.stop_level < max(levels):
            conflict = f"the largest of levels is {unit.stop_level} there and {max(levels)} here"
        elif unit.risk and (least := unit.risk.least_level) > min(levels):
            conflict = f"the smallest of levels is {least} there and {min(levels)} here"
        elif unit.decisions_only and not self.config.decisions_only:
            conflict = "decisions_only is true there and false here"
        else:
            return
        self.conflicts = [conflict]
