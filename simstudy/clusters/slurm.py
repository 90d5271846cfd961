"""Talking to Slurm, whose commands also obey variables that a site or a profile has set."""

import os
import subprocess
from pathlib import Path

from simstudy.core.errors import InputError

SUBMITTED = "submitted"  # in a bundle: a file for each array, named by its first job, with its id


def rival_variables(partition: str | None, account: str | None) -> list[str]:
    """The environment variables that would override the ``#SBATCH`` lines of our scripts."""
    names = ["TIMELIMIT", "MEM_PER_NODE", "MEM_PER_CPU", "REQUEUE", "NO_REQUEUE", "OPEN_MODE"]
    names += ["ARRAY_INX", "ERROR", "WAIT"]
    if partition:
        names.append("PARTITION")
    if account:
        names.append("ACCOUNT")
    return [f"SBATCH_{name}" for name in names]


def queue() -> dict[str, str] | None:
    """The state of each of the user's jobs by its id, or None if Slurm does not answer."""
    # Asked for one job that it has forgotten, squeue would fail; so it is asked for all.
    command = ["squeue", "--me", "--all", "--array", "--noheader", "--format=%i %T %r"]
    plain = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(
            command, env=plain, capture_output=True, text=True, check=True, timeout=20
        )
    except (OSError, subprocess.SubprocessError):
        return None
    lines = (line.partition(" ") for line in answer.stdout.splitlines())
    return {job: state.removesuffix(" None") for job, _, state in lines}


def check_folder(scheduler: str, folder: Path) -> None:
    if scheduler == "slurm" and "\\" in str(folder.resolve()):
        raise InputError(f"Slurm cannot write logs under {folder}: its path has a backslash")
