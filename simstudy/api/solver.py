"""Carrying out `simstudy.solve`: checking its arguments, and running its searches in rounds."""

import contextlib
import logging
import math
import numbers
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.analysis.cells import measures_in
from simstudy.analysis.results import RunResults
from simstudy.analysis.solving import SCAN_COUNT, Problem, Search, coordinates, solutions
from simstudy.api.runner import compute_round, connect, finish, running
from simstudy.core.errors import InputError
from simstudy.core.measures import Measure, installed_measures
from simstudy.core.paths import user_path
from simstudy.core.terminal import command_line
from simstudy.core.units import Cell
from simstudy.core.validation import unknown
from simstudy.engine.connection import Connection
from simstudy.engine.evaluation import evaluate_truth
from simstudy.engine.folder import OpenRun
from simstudy.engine.provenance import record_provenance
from simstudy.report.solution import write_solution
from simstudy.store.store import Spans, joined, missing_from, replications_in
from simstudy.study import components, grid
from simstudy.study.config import MAX_REPLICATIONS
from simstudy.study.existing_run import NO_RUN, ExistingRun
from simstudy.study.expressions import Expression
from simstudy.study.request import Overrides, Source
from simstudy.study.study import Study, load_study
from simstudy.study.summaries import with_own_measures

log = logging.getLogger(__name__)
_VALUES_OF_A_SEARCH = 35  # about how many values one search tries
_LEAST_BUDGET = 1_500
Round = list[tuple[Search, float]]


def checked_problem(
    source: Source,
    overrides: Overrides,
    vary: str,
    between: Sequence[float],
    target: float,
    measure: str,
    budget: int,
) -> tuple[Study, Problem]:
    """Load the study, with ``vary`` as an axis that has the values of the first round."""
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
    return _with_values(study, vary, list(problem.first_round())), problem


def solve_study(
    study: Study, problem: Problem, out: str | Path | None, progress: bool, redo: bool
) -> pd.DataFrame:
    folder = user_path(out) if out else Path("runs", f"{study.config.name}_solve_{problem.vary}")
    searches = _searches(study, problem)
    _check_size(study, searches)
    with running(study, folder, redo) as run:
        with contextlib.ExitStack() as stack:
            rounds = _Rounds(run, problem, stack, progress)
            first = [(search, x) for search in searches for x in search.ask(problem.first_round())]
            results = rounds.compute(first)
            searches = [each for s in searches for each in s.by_estimand(results, run.study)]
            _check_size(study, searches)
            while wanted := [(search, x) for search in searches for x in search.next_round()]:
                results = rounds.compute(wanted)
                for search, x in wanted:
                    search.update(x, results, run.study)
        if rounds.connection is None:
            log.info("Nothing to compute: %s holds all of this search", folder)
        cube = finish(run, has_computed=rounds.connection is not None)
        if not any(search.points for search in searches):
            known = ", ".join(measure.name for measure in measures_in(cube))
            raise InputError(f"no replication gave {problem.measure}. The results have: {known}")
        found = solutions(searches)
        write_solution(searches, found, cube, folder)
    for row, at in coordinates(searches).astype(object).iterrows():
        if note := found["note"][row]:
            log.warning("%s%s", "".join(f"{axis}={value}: " for axis, value in at.items()), note)
    log.info("Wrote solution.csv, solution.png and solution.pdf to %s", folder)
    return found


def _searches(study: Study, problem: Problem) -> list[Search]:
    """One search for each cell of the other axes, and for each level if that matters."""
    ignores_level = (
        problem.measure not in study.config.measures
        and installed_measures()[problem.measure].variables[problem.measure].level_if_needed
        and all(len(set(cell.units.values())) == 1 for cell in study.cells)
    )
    at_low, at_high = (
        [cell for cell in study.cells if cell.at[problem.vary] == end]
        for end in (problem.low, problem.high)
    )
    searches = []
    for ends in zip(at_low, at_high, strict=True):
        at = {axis: value for axis, value in ends[0].at.items() if axis != problem.vary}
        for level in study.config.levels[: 1 if ignores_level else None]:
            one, other = (study.units[cell.units[repr(level)]].series_stream for cell in ends)
            searches.append(Search(problem, at, level, shares_data=one == other))
    return searches


def _check_size(study: Study, searches: list[Search]) -> None:
    """Refuse a cube that would be too large. Each search adds its own values to the axis."""
    problem, values = searches[0].problem, _VALUES_OF_A_SEARCH * len(searches)
    if problem.is_whole:
        values = min(values, int(problem.high - problem.low) + 1)
    others = [len(each) for axis, each in study.axes.items() if axis != problem.vary]
    try:
        grid.check_size([values, max(len(searches), len(study.levels) * math.prod(others))])
    except InputError as error:
        raise InputError(
            f"{len(searches):,} searches are too many for one folder. With about {values:,} values "
            f"of {problem.vary}, {error}. Solve part of the grid at a time, each with its own out"
        ) from None


class _Rounds:
    """Computes what the searches ask for. Workers start when they are first needed."""

    def __init__(self, run: OpenRun, problem: Problem, stack: contextlib.ExitStack, shown: bool):
        self._run, self._problem, self._stack, self._shown = run, problem, stack, shown
        self._number = 0
        self.connection: Connection | None = None

    def compute(self, wanted: Round) -> RunResults:
        manifest, store, vary = self._run.manifest, self._run.store, self._problem.vary
        self._number += 1
        existing = ExistingRun(manifest.levels, manifest.cells, manifest.units)
        study = _with_values(self._run.study, vary, sorted({x for _, x in wanted}), existing)
        before = manifest.axes[vary], [cell.replications for cell in manifest.cells]
        spans: Spans = defaultdict(list)
        for (search, x), cell in zip(wanted, self._cells(study, wanted), strict=True):
            for unit in cell.units.values():
                spans[unit] = joined([*spans[unit], *search.spans[x]])
                cell.replications = max(cell.replications, sum(map(len, spans[unit])))
        if before != (manifest.axes[vary], [cell.replications for cell in manifest.cells]):
            manifest.write(store.folder)
        evaluate_truth(study, manifest, store)
        if missing := missing_from(store.done, spans):
            record_provenance(self._run, missing)
            count = replications_in(missing)
            log.info("Round %d: computing %s replications", self._number, f"{count:,}")
            if self.connection is None:
                share = range(self._problem.budget // len(study.axes[vary]))
                expected = {unit: [share] for unit in study.units}
                self.connection = self._stack.enter_context(connect(study, store.folder, expected))
            title = f"{study.config.name}, round {self._number}"
            compute_round(study, store, missing, self.connection, title, self._shown)
        return RunResults(manifest, store)

    def _cells(self, study: Study, wanted: Round) -> list[Cell]:
        """The manifest's cell for each entry of the round. Those that it lacks are added."""
        manifest, vary = self._run.manifest, self._problem.vary
        stored, offered = (
            {frozenset(cell.at.items()): cell for cell in each.cells} for each in (manifest, study)
        )
        keys = [frozenset((search.at | {vary: x}).items()) for search, x in wanted]
        new = {key: offered[key] for key in keys if key not in stored}
        manifest.cells += new.values()
        manifest.units |= {u: study.units[u] for cell in new.values() for u in cell.units.values()}
        manifest.axes[vary] = sorted(
            {*manifest.axes[vary], *study.axes[vary]}, key=lambda x: (isinstance(x, str), x)
        )
        return [stored.get(key) or new[key] for key in keys]


def _with_values(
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
    """The section if it is a mapping. Validation refuses anything else later."""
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
