"""Running a study to its end. `simstudy.solve` takes the same steps, in its own rounds."""

import contextlib
import json
import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy import clusters
from simstudy.analysis.own_measures import evaluate_measures
from simstudy.analysis.precision import missing_work, shortfall
from simstudy.core import notebook
from simstudy.core.errors import SimstudyError
from simstudy.engine.backlog import Backlog
from simstudy.engine.compute import groups
from simstudy.engine.connection import Connection
from simstudy.engine.folder import OpenRun, manifest_of, opened
from simstudy.engine.provenance import record_provenance
from simstudy.store.store import Spans, Store, replications_in
from simstudy.study.study import Study

if TYPE_CHECKING:
    import xarray as xr

log = logging.getLogger(__name__)
_WORTH_DASK_VALUES = 10**9  # of simulated series. A local cluster takes 3 s to start and stop


def run_study(
    study: Study, folder: Path, progress: bool, redo: bool, recompute: str | None
) -> "xr.Dataset":
    with running(study, folder, redo, recompute) as run:
        missing = missing_work(manifest_of(run.study), run.store)
        record_provenance(run, missing)
        if missing:
            _compute(run, missing, progress)
        else:
            log.info("Nothing to compute: %s holds all of this study", folder)
            if progress and notebook.is_running():
                notebook.Bar().show(1, f"Nothing to compute: {folder} holds all of this study")
        return finish(run, has_computed=bool(missing))


def _compute(run: OpenRun, missing: Spans, shown: bool) -> None:
    """Compute what is missing, and then whatever more ``target_mcse`` calls for."""
    with connect(run.study, run.store.folder, missing) as connection:
        while missing:
            count = replications_in(missing)
            log.info("Computing %s replications in %d cells", f"{count:,}", len(missing))
            compute_round(run.study, run.store, missing, connection, run.study.config.name, shown)
            missing = missing_work(manifest_of(run.study), run.store)


@contextlib.contextmanager
def running(
    study: Study, folder: Path, redo: bool, recompute: str | None = None
) -> Iterator[OpenRun]:
    """Open the run folder. An error of the system, such as a full disk, says how to go on."""
    try:
        with opened(study, folder, redo, recompute) as run:
            yield run
    except OSError as error:
        raise SimstudyError(
            f"stopped: {error}. Finished work is saved in {folder}; "
            "when that is mended, repeat the command to go on"
        ) from error


def connect(study: Study, folder: Path, work: Spans) -> AbstractContextManager[Connection]:
    """Start the workers. On this machine, Dask is worth starting only for much built-in work.

    A user's code runs in host processes anyway, so Dask would only add a step between them and us.
    """
    values = sum(study.units[key].n * len(span) for key, spans in work.items() for span in spans)
    is_worth_dask = not study.project and values > _WORTH_DASK_VALUES
    return clusters.connect(study.config.cluster, study.config.workers, folder, is_worth_dask)


def compute_round(
    study: Study, store: Store, missing: Spans, connection: Connection, title: str, shown: bool
) -> None:
    """Compute and store these replications, with a progress bar if it is to be ``shown``."""
    from simstudy.engine.execute import execute
    from simstudy.engine.progress import Progress

    work = groups(missing, study.units)
    backlog = Backlog(work, study.config.chunk_size, connection.task_seconds)
    progress = Progress(backlog, title, shown)
    try:
        execute(backlog, study, store, connection, progress)
    finally:
        progress.close()
        store.timings.save()


def finish(run: OpenRun, has_computed: bool) -> "xr.Dataset":
    """Evaluate the user's measures, write the cube, and warn of whatever is wrong in it."""
    run.store.tidy(run.manifest.units)
    evaluate_measures(run)
    # As late as possible, since the command imports xarray in another thread meanwhile.
    from simstudy.analysis.cautions import cautions
    from simstudy.analysis.cube import write_cube

    cube = write_cube(run.manifest, run.store, only_if_stale=not has_computed)
    if failures := int(cube["failures"].max("level").sum()):
        log.warning("%s replications failed; `simstudy status` shows why", f"{failures:,}")
    for message in list(json.loads(cube.attrs["exceptions"]))[:1]:
        log.warning("The commonest exception: %s", message)
    for message, count in list(json.loads(cube.attrs.get("warnings", "{}")).items())[:1]:
        log.warning("The commonest warning, in %s replications: %s", f"{count:,}", message)
    for caution in filter(None, [*cautions(cube), shortfall(cube, run.study.config)]):
        log.warning("%s", caution)
    return cube
