"""Checking the arguments of `simstudy.solve`, and making the varied parameter an axis."""

import logging
import math
import numbers
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from simstudy.analysis.solving import SCAN_COUNT, Problem
from simstudy.core.errors import InputError
from simstudy.core.measures import Measure
from simstudy.core.paths import user_path
from simstudy.core.terminal import command_line
from simstudy.core.validation import unknown
from simstudy.study import components
from simstudy.study.config import MAX_REPLICATIONS
from simstudy.study.existing_run import NO_RUN, ExistingRun
from simstudy.study.expressions import Expression
from simstudy.study.request import Overrides, Source
from simstudy.study.study import Study, load_study
from simstudy.study.summaries import with_own_measures

log = logging.getLogger(__name__)
_LEAST_BUDGET = 1_500


class SolveRequest(NamedTuple):
    study: Study  # the varied axis has the values of the first round
    problem: Problem
    folder: Path


def solve_request(
    source: Source,
    overrides: Overrides,
    vary: str,
    between: Sequence[float],
    target: float,
    measure: str,
    budget: int,
    out: str | Path | None,
) -> SolveRequest:
    ends = _checked_range(between)
    if not (_is_number(budget) and _LEAST_BUDGET <= budget <= MAX_REPLICATIONS):
        raise InputError(
            f"budget = {budget!r}: must be a number from {_LEAST_BUDGET:,} to {MAX_REPLICATIONS:,}"
        )
    if not _is_number(target):
        raise InputError(f"target = {target!r}: must be a finite number")
    given: list[Any] = []
    study = load_study(source, overrides, lambda values: given.extend(_as_axis(values, vary, ends)))
    is_rate = _checked_measure(study, measure).scale == "proportion"
    if is_rate and not 0 < target < 1:
        raise InputError(f"target = {target}: must lie between 0 and 1, for {measure} is a rate")
    if any(each.partition("=")[0] == "replications" for each in study.request.overrides):
        log.warning("solve does not use 'replications'. Its budget is %s", f"{budget:,}")
    if study.config.analysis.common_replications:
        log.warning(
            "solve searches each method alone, so common_replications affects only the cube"
        )
    is_whole = _is_whole(study, vary, ends, given)
    low, high = map(int if is_whole else float, ends)
    problem = Problem(vary, low, high, measure, float(target), is_whole, is_rate, int(budget))
    study.request.command = _command(study, problem)
    folder = user_path(out) if out else Path("runs", f"{study.config.name}_solve_{vary}")
    return SolveRequest(with_values(study, vary, list(problem.first_round())), problem, folder)


def with_values(
    study: Study, vary: str, values: list[float], existing: ExistingRun = NO_RUN
) -> Study:
    """The study with other values on the varied axis."""
    config = study.config.model_copy(update={"grid": study.config.grid | {vary: values}})
    return Study(config, study.request, study.code, study.summaries, existing)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _checked_range(between: Any) -> list[float]:
    ends = list(between) if hasattr(between, "__len__") else []
    if len(ends) != 2 or not all(map(_is_number, ends)) or ends[0] >= ends[1]:
        raise InputError(f"between = {between!r:.60}: must be two numbers, the smaller one first")
    return [int(end) if isinstance(end, numbers.Integral) else float(end) for end in ends]


def _as_axis(values: dict[str, Any], vary: str, ends: list[float]) -> list[Any]:
    """Change a composed config so that ``vary`` is an axis. Return the values that it had."""
    labelled = {"dgp": "dgps", values.get("method_axis", "method"): "methods"}
    if vary == "level" or values.get(labelled.get(vary, "")):
        raise InputError(f"vary = {vary!r}: name a number that a DGP or a method takes, such as n")
    is_zipped = any(isinstance(each, list) and vary in each for each in values.get("zip") or [])
    if is_zipped or vary in Expression("where", values.get("where") or "True").names:
        key = "zip" if is_zipped else "where"
        raise InputError(f"solve chooses the values of {vary}, so '{key}' cannot use it")
    grid = values["grid"] = values.get("grid") or {}
    sections = [values.get(key) for key in ("dgp", "method", "setup")]
    if vary not in grid:  # beside an axis, an entry that sets its own value is meant to keep it
        sections += [e for key in ("dgps", "methods") for e in _mapping(values.get(key)).values()]
    given = [_mapping(each).pop(vary) for each in [grid, *sections] if vary in _mapping(each)]
    _mapping(grid)[vary] = ends

    # What the study asks of the values that it had on this axis no longer applies.
    values |= {"replications": SCAN_COUNT, "target_mcse": None}
    for key in ("tables", "figures", "published"):
        _mapping(values.get("report")).pop(key, None)
    for key in ("null_at", "null_at_for"):
        _mapping(values.get("analysis")).pop(key, None)
    return [value for each in given for value in (each if isinstance(each, list) else [each])]


def _mapping(section: Any) -> dict[str, Any]:
    """Anything but a mapping is left for the validation of the config to judge."""
    return section if isinstance(section, dict) else {}


def _checked_measure(study: Study, name: str) -> Measure:
    table = with_own_measures(study.config.measures, study.axes)
    measure = table.find(name)
    if measure is None:
        raise unknown("measure", name, [each.name for each in table.values() if _is_of_cell(each)])
    if not _is_of_cell(measure):
        raise InputError(
            f"measure = {name!r}: solve needs a number with a Monte Carlo error that comes from "
            "the replications of a single cell, such as rejection_rate or rmse"
        )
    if measure.parameters.get("truth") and study.config.truth is None:
        raise InputError(f"measure = {name!r} needs 'truth', the value being estimated")
    return measure


def _is_of_cell(measure: Measure) -> bool:
    is_own = measure.by_estimand and measure.has_error and "reference" not in measure.parameters
    return is_own or measure.name == "rejection_rate"


def _is_whole(study: Study, vary: str, ends: list[float], given: list[Any]) -> bool:
    if vary == "n":
        return all(float(end).is_integer() for end in ends)
    kinds = components.configured(study.config, study.code, bool(study.summaries))
    used = (component for kind in kinds for component in kind.values())
    values = [*ends, *given, *(c.factory.defaults[vary] for c in used if c.takes(vary))]
    signatures = study.code.signatures.values() if study.code else []
    own = (each for signature in signatures for each in signature.parameters if each.name == vary)
    is_declared = any(each.has_float_default or each.hint == "float" for each in own)
    if is_declared or any(isinstance(value, float) for value in values):
        return False
    log.warning("Taking %s as a whole number. For a real one, write %.1f in between", vary, ends[1])
    return True


def _command(study: Study, problem: Problem) -> str:
    """The command or the call that repeats the search, as reports show it."""
    request, ends = study.request, (problem.low, problem.high)
    options = {key: getattr(problem, key) for key in ("vary", "target", "measure", "budget")}
    if request.is_python:
        return request.call("solve", between=ends, **options)
    words = [f"--{key}={value}" for key, value in options.items()] + ["--between", *map(str, ends)]
    return f"{request.command.replace(' run ', ' solve ', 1)} {command_line(words)}"
