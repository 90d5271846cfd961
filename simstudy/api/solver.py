"""Running the searches of `simstudy.solve` in rounds, in one run folder on one set of workers."""

import contextlib
import logging
import math
from collections import defaultdict

import pandas as pd

from simstudy import clusters
from simstudy.analysis.cells import measures_in
from simstudy.analysis.cube import write_cube
from simstudy.analysis.own_measures import evaluate_measures
from simstudy.analysis.results import RunResults
from simstudy.analysis.searches import Search, places, solutions
from simstudy.analysis.solving import Problem
from simstudy.api.runner import is_worth_dask, warn
from simstudy.api.solve_request import SolveRequest, with_values
from simstudy.core.errors import InputError
from simstudy.core.measures import installed_measures
from simstudy.core.units import Cell
from simstudy.engine.backlog import Backlog
from simstudy.engine.compute import groups
from simstudy.engine.connection import Connection
from simstudy.engine.evaluation import evaluate_truth
from simstudy.engine.execute import execute
from simstudy.engine.folder import OpenRun, opened
from simstudy.engine.progress import Progress
from simstudy.engine.provenance import record_provenance
from simstudy.report.solution import write_solution
from simstudy.store.store import joined
from simstudy.study import grid
from simstudy.study.existing_run import ExistingRun
from simstudy.study.study import Study

log = logging.getLogger(__name__)
_VALUES_OF_A_SEARCH = 35  # about how many it tries
Round = list[tuple[Search, float]]


def solve_study(request: SolveRequest, progress: bool, redo: bool) -> pd.DataFrame:
    study, problem, folder = request
    searches = _searches(study, problem)
    _check_size(study, searches)
    with opened(study, folder, redo) as run:
        with contextlib.ExitStack() as stack:
            rounds = _Rounds(run, problem, stack, progress)
            results = rounds.compute(
                [(s, x) for s in searches for x in s.ask(problem.first_round())]
            )
            searches = [each for s in searches for each in s.by_estimand(results, run.study)]
            _check_size(study, searches)
            while wanted := [(search, x) for search in searches for x in search.next_round()]:
                results = rounds.compute(wanted)
                for search, x in wanted:
                    search.look_at(x, results, run.study)
        if rounds.connection is None:
            log.info("Nothing to compute: %s holds all of this search", folder)
        run.store.tidy(run.manifest.units)
        evaluate_measures(run)
        cube = write_cube(run.manifest, run.store, only_if_stale=rounds.connection is None)
        warn(cube, study)
        if not any(search.points for search in searches):
            known = ", ".join(measure.name for measure in measures_in(cube))
            raise InputError(f"no replication gave {problem.measure}. The results have: {known}")
        found = solutions(searches)
        write_solution(searches, found, cube, folder)
    for (_, at), note in zip(
        places(searches).astype(object).iterrows(), found["note"], strict=True
    ):
        if note:
            log.warning("%s%s", "".join(f"{axis}={value}: " for axis, value in at.items()), note)
    return found


def _searches(study: Study, problem: Problem) -> list[Search]:
    """One for each cell of the other axes, and for each level if the measure depends on that."""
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
    """Each search adds values of its own to the varied axis, and the cube crosses all axes."""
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
        study = with_values(self._run.study, vary, sorted({x for _, x in wanted}), existing)
        before = manifest.axes[vary], [cell.replications for cell in manifest.cells]
        spans: dict[str, list[range]] = defaultdict(list)
        for (search, x), cell in zip(wanted, self._cells(study, wanted), strict=True):
            for unit in cell.units.values():
                spans[unit] = joined([*spans[unit], *search.spans[x]])
                cell.replications = max(cell.replications, sum(map(len, spans[unit])))
        if before != (manifest.axes[vary], [cell.replications for cell in manifest.cells]):
            manifest.write(store.folder)
        evaluate_truth(study, manifest, store)
        gaps = {u: [gap for s in own for gap in store.missing(u, s)] for u, own in spans.items()}
        if missing := {unit: own for unit, own in gaps.items() if own}:
            record_provenance(self._run, missing)
            count = sum(len(gap) for own in missing.values() for gap in own)
            log.info("Round %d: computing %s replications", self._number, f"{count:,}")
            config, connection = study.config, self._connected(study)
            work = groups(missing, study.units)
            backlog = Backlog(work, config.chunk_size, connection.task_seconds)
            name = f"{config.name}, round {self._number}"
            with contextlib.closing(Progress(backlog, name, self._shown)) as progress:
                execute(backlog, study, store, connection, progress)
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

    def _connected(self, study: Study) -> Connection:
        if self.connection is None:
            config, share = (
                study.config,
                self._problem.budget // len(study.axes[self._problem.vary]),
            )
            is_long = is_worth_dask(study, {unit: [range(share)] for unit in study.units})
            where = config.cluster, config.workers, self._run.store.folder, is_long
            self.connection = self._stack.enter_context(clusters.connect(*where))
        return self.connection
