"""A real Slurm with a hidden partition, and a second one with low limits."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.clusters.real.bundles import assert_complete, cut_into, jobs_of, starts, write
from tests.clusters.real.schedulers import SHIPPED, Slurm, shell
from tests.clusters.tools import assert_same_run, cli, started, until

pytestmark = pytest.mark.cluster
SMALL = """
ClusterName=small
SlurmUser=tester
SlurmdUser=tester
SlurmctldPort=7817
SlurmdPort=7818
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MaxJobCount=5
MaxArraySize=3
MinJobAge=2
"""


@pytest.fixture
def small_cluster(tmp_path_factory):
    """It takes five jobs at a time, in arrays of three."""
    folder = tmp_path_factory.mktemp("slurm")
    own = SMALL.format(folder=folder).split()
    keys = tuple(line.partition("=")[0] + "=" for line in own)
    shared = Path("/etc/slurm/slurm.conf").read_text().splitlines()
    lines = [line for line in shared if not line.startswith(keys) and "=far" not in line]
    (folder / "slurm.conf").write_text("\n".join([*own, *lines, ""]))
    (folder / "cgroup.conf").write_text("CgroupPlugin=disabled\n")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        with (
            started("/usr/sbin/slurmctld", "-D", **quiet),
            started("/usr/sbin/slurmd", "-D", **quiet),
        ):
            until(lambda: subprocess.getoutput("sinfo --noheader --format=%T") == "idle")
            yield


def submit(bundle, *words):
    command = ["sh", bundle / "submit.sh", *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def test_a_hidden_partition_is_used_and_seen(out, own):
    bundle = write("slurm", out, own.path, "--partition", "hidden")
    assert "job 0: no output; not submitted" in cli("status", out).stdout
    profile = os.environ | {"SBATCH_PARTITION": "main", "SQUEUE_STATES": "RUNNING"}
    shell("sh", bundle / "submit.sh", "--hold", env=profile)
    assert not shell("squeue", "--me", "--noheader")
    assert "    squeue --me --all\n" in (bundle / "README.txt").read_text()
    assert shell("squeue", "--me", "--all", "--noheader", "--format=%P").split() == ["hidden"]
    assert "no output; in the queue: PENDING" in cli("status", out, env=profile).stdout

    shell("scontrol", "release", *Slurm.jobs())
    Slurm.finish()
    assert "job 0: finished, and not yet merged" in cli("status", out).stdout
    assert_complete(out, own.reference)
    assert "job 0" not in cli("status", out).stdout


def test_low_limits_are_kept(small_cluster, out, shipped_reference):
    too_large = cut_into(6, "slurm", out, *SHIPPED)
    refusal = submit(too_large)
    assert refusal.returncode == 1 and "--max-jobs or --array-size" in refusal.stderr

    duration = f"{1.05 * max(job['seconds'] for job in jobs_of(too_large)):.4f}s"
    words = [*SHIPPED, "--duration", duration, "--max-jobs", "4", "--array-size", "3"]
    rounds = 0
    while "Nothing is missing" not in cli("merge", out).stdout:
        bundle = write("slurm", out, *words)
        assert len(jobs_of(bundle)) <= 4
        shell("sh", bundle / "submit.sh")
        Slurm.finish()
        assert len(list(bundle.glob("outputs/*"))) == len(jobs_of(bundle))
        rounds += 1
    assert rounds > 1
    assert_same_run(out, shipped_reference)


def test_a_stalled_submission_goes_on_where_it_stopped(small_cluster, out, tmp_path):
    study = ["lag_sweep", "grid.n=[50]", "grid.a=[0.25]", "replications=20"]
    bundle = cut_into(6, "slurm", out, *study, "--array-size", "3")
    said = tmp_path / "said"
    with said.open("w") as file, started("sh", bundle / "submit.sh", "--hold", stderr=file):
        until(lambda: "sleeping and retrying" in said.read_text())
        assert "still running" in submit(bundle).stderr
    first = Slurm.jobs()
    assert len(first) == 3
    assert "jobs 3, 4, 5" in cli("status", out).stdout.partition("not submitted")[0]

    shell("scontrol", "release", ",".join(first))
    assert "Jobs 0-2 were submitted before" in shell("sh", bundle / "submit.sh")
    Slurm.finish()
    assert starts(bundle) == [0] * len(jobs_of(bundle))
    assert "Nothing is missing" in cli("merge", out).stdout
