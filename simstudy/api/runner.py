"""Running a study to its end."""

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy import clusters
from simstudy.analysis.own_measures import evaluate_measures
from simstudy.analysis.precision import missing_work
from simstudy.core import notebook
from simstudy.core.errors import SimstudyError
from simstudy.engine.backlog import Backlog
from simstudy.engine.compute import groups
from simstudy.engine.folder import OpenRun, opened
from simstudy.engine.provenance import record_provenance
from simstudy.study.study import Study

if TYPE_CHECKING:
    import xarray as xr

log = logging.getLogger(__name__)
_WORTH_DASK_VALUES = 10**9  # of simulated series. A local cluster takes 3 s to start and stop


def run_study(
    study: Study, folder: Path, progress: bool, redo: bool = False, recompute: str | None = None
) -> "xr.Dataset":
    try:
        with opened(study, folder, redo, recompute) as run:
            missing = missing_work(run.study, run.store)
            record_provenance(run, missing)
            if missing:
                _compute(run, missing, progress)
            else:
                log.info("Nothing to compute: %s holds all of this study", folder)
                if progress and notebook.is_running():
                    notebook.Bar().show(1, f"Nothing to compute: {folder} holds all of this study")
            run.store.tidy(run.manifest.units)
            evaluate_measures(run)
            from simstudy.analysis.cube import write_cube

            cube = write_cube(run.manifest, run.store, only_if_stale=not missing)
    except OSError as error:
        raise SimstudyError(
            f"stopped: {error}. Finished work is saved in {folder}; "
            "when that is mended, repeat the command to go on"
        ) from error
    warn(cube, study)
    return cube


def warn(cube: "xr.Dataset", study: Study) -> None:
    from simstudy.analysis.cautions import cautions
    from simstudy.analysis.precision import shortfall

    if failures := int(cube["failures"].max("level").sum()):
        log.warning("%s replications failed; `simstudy status` shows why", f"{failures:,}")
    for message in list(json.loads(cube.attrs["exceptions"]))[:1]:
        log.warning("The commonest exception: %s", message)
    for message, count in list(json.loads(cube.attrs.get("warnings", "{}")).items())[:1]:
        log.warning("The commonest warning, in %s replications: %s", f"{count:,}", message)
    for caution in cautions(cube):
        log.warning("%s", caution)
    if short := shortfall(cube, study.config):
        log.warning("%s", short)


def is_worth_dask(study: Study, missing: dict[str, list[range]]) -> bool:
    """A user's code runs in host processes anyway, so Dask would only stand between us and them."""
    values = sum(study.units[key].n * len(gap) for key, gaps in missing.items() for gap in gaps)
    return not study.project and values > _WORTH_DASK_VALUES


def _compute(run: OpenRun, missing: dict[str, list[range]], shown: bool) -> None:
    from simstudy.engine.execute import execute
    from simstudy.engine.progress import Progress

    config = run.study.config
    where = config.cluster, config.workers, run.store.folder, is_worth_dask(run.study, missing)
    with clusters.connect(*where) as connection:
        while missing:
            count = sum(len(gap) for gaps in missing.values() for gap in gaps)
            log.info("Computing %s replications in %d cells", f"{count:,}", len(missing))
            backlog = Backlog(
                groups(missing, run.study.units), config.chunk_size, connection.task_seconds
            )
            progress = Progress(backlog, config.name, shown)
            try:
                execute(backlog, run.study, run.store, connection, progress)
            finally:
                progress.close()
                run.store.timings.save()
            missing = missing_work(run.study, run.store)
