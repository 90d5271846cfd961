"""dask-jobqueue's jobs, changed to submit our own worker script.

Its scripts need a shared folder for the TLS key, and do not quote paths. Ours carries the key
inside it, and is submitted from the folder of the logs, so that it names no path but Python's.
"""

import contextlib
import os
import subprocess
from collections.abc import Collection
from pathlib import Path
from typing import Any

from dask_jobqueue.core import Job, JobQueueCluster
from dask_jobqueue.htcondor import HTCondorJob
from dask_jobqueue.slurm import SLURMJob
from distributed.deploy.spec import ProcessInterface

from simstudy.clusters import slurm

SCRIPT = "worker.sh"


class WorkerCluster(JobQueueCluster):
    def _get_worker_security(self, security: Any) -> None:
        """Write no key files, since the worker's script carries the key."""


class WorkerJob(Job):
    def __init__(self, *args: Any, logs: Path, ignored: list[str], **options: Any) -> None:
        super().__init__(*args, **options)
        self.logs = logs
        self._environment = {k: v for k, v in os.environ.items() if k not in ignored}
        self.has_connected = False
        self.refusal = ""  # what the scheduler said, if it did not take the job

    async def start(self) -> None:
        try:
            answer = await self._call(self.submission(), cwd=self.logs, env=self._environment)
            self.job_id = self._job_id_from_submit_output(answer)
        except (RuntimeError, OSError, ValueError) as error:  # else it would only be logged
            self.refusal = " ".join(str(error).rpartition("stderr:")[2].split()) or str(error)
        await ProcessInterface.start(self)

    async def close(self) -> None:
        with contextlib.suppress(OSError):
            await super().close()
        await ProcessInterface.close(self)  # which Dask checks, and dask-jobqueue leaves out

    def submission(self) -> list[str]:
        raise NotImplementedError

    @staticmethod
    def active(ids: list[str]) -> Collection[str] | None:
        """The ids of waiting or running jobs, perhaps more than ``ids``. None without an answer."""
        raise NotImplementedError


class HTCondorWorker(WorkerJob, HTCondorJob):
    def submission(self) -> list[str]:
        return ["condor_submit", f"worker_name={self.name}", "worker.sub"]

    @staticmethod
    def active(ids: list[str]) -> Collection[str] | None:
        shown = 'ifThenElse(JobStatus == 1 || JobStatus == 2, strcat(ClusterId, ".0"), "")'
        command = ["condor_q", *ids, "-af", shown]
        try:
            answer = subprocess.run(command, capture_output=True, text=True, check=True, timeout=20)
        except (OSError, subprocess.SubprocessError):
            return None
        return answer.stdout.split()


class SlurmWorker(WorkerJob, SLURMJob):
    def submission(self) -> list[str]:
        log = str(self.logs).replace("%", "%%") + "/worker-%j.log"
        return ["sbatch", "--parsable", f"--output={log}", SCRIPT, str(self.name)]

    @staticmethod
    def active(ids: list[str]) -> Collection[str] | None:
        return slurm.queue()
