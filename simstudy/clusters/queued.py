"""A Dask cluster whose workers are HTCondor or Slurm jobs, as many as the work left can use."""

import contextlib
import logging
import math
import shutil
import socket
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Security
from distributed.comm.addressing import parse_host_port

from simstudy.clusters import slurm, templates
from simstudy.clusters.certificate import new_security
from simstudy.clusters.jobqueue import SCRIPT, HTCondorWorker, SlurmWorker, WorkerCluster
from simstudy.clusters.remote import TASK_SECONDS, WorkerTimeout, remote_errors, version_checked
from simstudy.clusters.templates import absolute, needs_same_files
from simstudy.clusters.worker import STAGGER
from simstudy.core.errors import InputError, SimstudyError
from simstudy.engine.connection import Connection
from simstudy.study.cluster_section import HTCondor, Slurm

log = logging.getLogger(__name__)
_DEFAULT_WORKERS = 20
_FIRST_WORKERS = 4  # until the pilots have timed the work
_SECONDS_FOR_A_WORKER = 30.0  # of work left, to be worth a place in the queue
_SPARE_MINUTES = 10  # of a job's time limit, for starting up and for the last task
_POLL_SECONDS = (3.0, 60.0)  # questions to the scheduler grow rarer as the run grows longer
_MOST_FAILED_JOBS = 3
_DASK_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.deploy.lost-worker-timeout": "1s",
    "distributed.admin.tick.interval": "500ms",
}


@contextlib.contextmanager
def queued_cluster(settings: HTCondor, most: int | None, logs: Path) -> Iterator[Connection]:
    job_class: Any = SlurmWorker if isinstance(settings, Slurm) else HTCondorWorker
    if not shutil.which(job_class.submit_command):
        raise InputError(
            f"cluster={settings.name} needs `{job_class.submit_command}`, which is not on this "
            "machine's PATH. Run simstudy where you submit jobs"
        )
    slurm.check_folder(settings.name, logs)
    logs = logs.absolute()
    logs.mkdir(exist_ok=True)
    host = settings.host or socket.gethostname()
    _check_host(host)
    security = new_security()
    with contextlib.ExitStack() as stack:
        stack.enter_context(dask.config.set(_DASK_SETTINGS))
        stack.enter_context(remote_errors())
        stack.callback((logs / SCRIPT).unlink, missing_ok=True)
        cluster = WorkerCluster(
            job_cls=job_class,
            name="simstudy",
            cores=1,
            processes=1,
            memory=f"{settings.memory}MiB",
            **({} if isinstance(settings, Slurm) else {"disk": "1GB"}),
            logs=logs,
            ignored=slurm.rival_variables(getattr(settings, "partition", None), settings.account),
            security=security,
            silence_logs=logging.CRITICAL,
            scheduler_options={
                "host": host,
                "dashboard": False,
                "dashboard_address": "127.0.0.1:0",  # else HTTP is served on every interface
            },
        )
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        _write_scripts(settings, cluster.scheduler_address, security, logs)
        log.info("Submitting workers to %s; their logs go to %s", settings.name, logs)
        pool = _Pool(cluster, most or _DEFAULT_WORKERS, settings.wait, logs)
        yield Connection(client, TASK_SECONDS, pool.adapt, version_checked)


def _check_host(host: str) -> None:
    """Check that we can listen on ``host``, since dask-jobqueue would hide why we cannot."""
    name, port = parse_host_port(host, default_port=0)
    try:
        family, _, _, _, address = socket.getaddrinfo(name, port, type=socket.SOCK_STREAM)[0]
        socket.create_server(address, family=family).close()
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"cannot listen on {host}: {error}. Set cluster.host to an address of this machine "
            "that the compute nodes can reach"
        ) from None


def _write_scripts(settings: HTCondor, address: str, security: Security, logs: Path) -> None:
    site = dask.config.get(f"jobqueue.{settings.name}")
    tls = security.get_tls_config_for_role("worker")
    python = absolute(settings.python or sys.executable)
    values = {
        "slurm": isinstance(settings, Slurm),
        "python": python,
        "same_files": needs_same_files(python),
        "megabytes": settings.memory,
        "account": settings.account,
        "partition": getattr(settings, "partition", None),
        "minutes": math.ceil((1 + STAGGER) * settings.lifetime / 60) + _SPARE_MINUTES,
        "lifetime": settings.lifetime,
        "address": address,
        "secret": tls["key"] + tls["cert"],
        # From the user's or the site's own Dask config, never from a study.
        "directives": dask.config.get("job-extra-directives", None, site) or {},
        "prologue": dask.config.get("job-script-prologue", None, site) or [],
    }
    templates.write(logs / SCRIPT, values, 0o700)
    if not values["slurm"]:
        templates.write(logs / "worker.sub", values)


class _Pool:
    """Keeps the right number of jobs in the queue, and notices when they bring no workers."""

    def __init__(self, cluster: Any, most: int, wait: float, logs: Path) -> None:
        self._cluster, self._most = cluster, most
        self._advice = (
            f"The logs are in {logs}. The compute nodes must be able to run this Python "
            f"(cluster.python) and to reach {cluster.scheduler_address} (cluster.host)"
        )
        self._timeout = WorkerTimeout(wait, self._advice)
        self._began = self._scaled = self._polled = time.monotonic()
        self._scaled -= 1
        self._failures = 0  # jobs that ended without connecting, since one last did
        self._live = 0

    def adapt(self, seconds_left: float | None) -> int:
        now = time.monotonic()
        if now - self._scaled >= 1:
            self._scaled = now
            self._live, expected = self._cluster.sync(self._count_workers)
            pause = min(max((now - self._began) / 10, _POLL_SECONDS[0]), _POLL_SECONDS[1])
            if now - self._polled > pause:
                self._polled = now
                self._drop_ended(expected)
            self._cluster.sync(self._scale, self._wanted(seconds_left))
        self._timeout.note(self._live)
        return max(self._live, 1)

    def _wanted(self, seconds_left: float | None) -> int:
        """How many workers to ask for. Connected ones stay, since the last tasks are shared out."""
        if seconds_left is None:
            useful = _FIRST_WORKERS
        else:
            useful = math.ceil(seconds_left / _SECONDS_FOR_A_WORKER)
        return min(max(useful, self._live, 1), self._most)

    async def _count_workers(self) -> tuple[int, dict[str, Any]]:
        """How many workers are connected, and the other jobs by name."""
        live = {worker.name for worker in self._cluster.scheduler.workers.values()}
        jobs = self._cluster.workers
        for name in live & jobs.keys():
            if not jobs[name].has_connected:
                jobs[name].has_connected, self._failures = True, 0
        return len(live), {name: job for name, job in jobs.items() if name not in live}

    async def _scale(self, count: int) -> None:
        self._cluster.scale(count)

    def _drop_ended(self, expected: dict[str, Any]) -> None:
        """Forget jobs that were refused, cancelled or held, or that failed, so others are sent."""
        ids = [job.job_id for job in expected.values() if job.job_id]
        active = self._cluster.job_cls.active(sorted(ids)) if ids else None
        gone = set() if active is None else set(ids) - set(active)
        ended = {name: job for name, job in expected.items() if job.refusal or job.job_id in gone}
        if not ended:
            return
        self._failures += sum(not job.has_connected for job in ended.values())
        if not self._live and len(ended) == len(expected):
            if refusal := next((job.refusal for job in ended.values() if job.refusal), None):
                raise SimstudyError(f"the scheduler refused the workers' jobs: {refusal}")
            if self._failures >= _MOST_FAILED_JOBS:
                raise SimstudyError(
                    f"no worker arrived: {self._failures} jobs ended or were held before they "
                    f"connected. {self._advice}"
                )
        self._cluster.sync(self._cluster.scale_down, list(ended))
