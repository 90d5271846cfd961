"""Where the work runs: Dask deployments, and bundles of independent jobs."""

import importlib.util
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from simstudy.core.capacity import allow_open_files
from simstudy.core.errors import InputError
from simstudy.engine.connection import Connection
from simstudy.study.cluster_section import Existing, HTCondor, Local, parsed


def connect(
    config: Mapping[str, Any], workers: int | None, folder: Path, is_worth_dask: bool
) -> AbstractContextManager[Connection]:
    """Start or reach the workers that the config's ``cluster`` section describes."""
    settings = parsed(config)
    allow_open_files(workers)
    if isinstance(settings, Existing):
        from simstudy.clusters.remote import existing_cluster

        return existing_cluster(settings, workers)
    if isinstance(settings, HTCondor):
        if not all(map(importlib.util.find_spec, ("dask_jobqueue", "cryptography"))):
            raise InputError(
                f"cluster={settings.name} needs simstudy's `cluster` extra: "
                "pip install dask-jobqueue cryptography"
            )
        from simstudy.clusters.queued import queued_cluster

        return queued_cluster(settings, workers, folder / "logs")
    assert isinstance(settings, Local)
    if not (is_worth_dask if settings.dask is None else settings.dask):
        from simstudy.clusters.processes import local_processes

        return local_processes(workers)
    from simstudy.clusters.local import local_cluster

    return local_cluster(workers)
