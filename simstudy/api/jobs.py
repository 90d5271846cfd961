"""The calls that run a study as independent jobs on a cluster."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.core.paths import user_path

if TYPE_CHECKING:
    from simstudy.clusters.bundle import Bundle
    from simstudy.clusters.merge import Merged


def write_jobs(
    study: str | Path | Mapping[str, Any],
    overrides: Sequence[str] | Mapping[str, Any] = (),
    *,
    scheduler: str,
    out: str | Path | None = None,
    duration: str | None = None,
    memory: str | None = None,
    python: str | Path | None = None,
    container: str | Path | None = None,
    account: str | None = None,
    partition: str | None = None,
    max_jobs: int | None = None,
    array_size: int | None = None,
    throttle: int | None = None,
    rounds: int | None = None,
    test: bool = False,
    redo: bool = False,
    recompute: str | None = None,
) -> "Bundle | None":
    """Write jobs for all that a run lacks, after taking in the outputs of its earlier jobs.

    Parameters
    ----------
    study, overrides, out, redo, recompute
        As for `run`.
    scheduler : {"ospool", "htcondor", "slurm"}
        Where the jobs will be submitted.
    duration : str, default "30m", and "3h" on OSPool
        The estimated work in one job.
    memory : str, optional
        The memory of one job. By default "2GB", or after a test 1.5 times what its jobs used.
    python : str or Path, optional
        The Python that jobs run. By default this one, or the container's ``python3``.
    container : str or Path, optional
        An Apptainer image, as a file or a URL; or "build", for the files to build one from. That
        is the default on OSPool, unless ``python`` is given. There the image goes through OSDF,
        and ``osdf:///FOLDER/`` chooses its folder.
    account, partition : str, optional
        The project or account to charge, and Slurm's partition.
    max_jobs : int, default 20,000, and 5,000 on Slurm
        The most jobs in this bundle. Further work is left for the next.
    array_size : int, default 1,000
        The most jobs in one Slurm array.
    throttle : int, optional
        The most jobs that run at a time.
    rounds : int, default 3
        The most rounds of jobs that ``submit.sh --all`` sends.
    test : bool
        Write only a few short jobs that touch every kind of cell. The next bundle is packed from
        their time, memory and output size.

    Returns
    -------
    Bundle or None
        The bundle's folder and the commands to run next. None if the run lacks nothing.

    Examples
    --------
    >>> bundle = simstudy.write_jobs("mine.yaml", scheduler="slurm", out="big")  # doctest: +SKIP
    >>> bundle.jobs  # doctest: +SKIP
    1
    """
    from simstudy.clusters.bundle import write_bundle

    given = {
        "duration": duration,
        "memory": memory,
        "python": python,
        "container": container,
        "account": account,
        "partition": partition,
        "max_jobs": max_jobs,
        "array_size": array_size,
        "throttle": throttle,
        "rounds": rounds,
    }
    return write_bundle(study, overrides, scheduler, out, given, redo, recompute, test)


def merge(folder: str | Path) -> "Merged":
    """Take in what the jobs of a run have returned, and bring its cube up to date.

    It runs none of the study's code, and is safe to repeat while jobs are still running.

    Parameters
    ----------
    folder
        The run folder.

    Returns
    -------
    Merged
        What was added, and what is still missing.

    Examples
    --------
    >>> is_complete = not simstudy.merge("big").missing  # doctest: +SKIP
    """
    from simstudy.clusters.merge import merge_outputs

    return merge_outputs(user_path(folder))
