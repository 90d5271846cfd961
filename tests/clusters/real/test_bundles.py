"""Bundles of independent jobs on real HTCondor and Slurm."""

import contextlib
import os
import re
import signal
import sys

import pytest

from tests.clusters.real.bundles import assert_complete, cut_into, jobs_of, starts, write
from tests.clusters.real.schedulers import SHIPPED, HTCondor, Slurm, shell
from tests.clusters.tools import AWKWARD, cli, saved, until

pytestmark = pytest.mark.cluster


def test_htcondor_jobs_cannot_see_the_submit_folder(tmp_path):
    (tmp_path / "look.sub").write_text(
        f"executable = /bin/ls\narguments = {tmp_path}\nerror = seen\n"
        "should_transfer_files = YES\nqueue\n"
    )
    shell("condor_submit", "look.sub", cwd=tmp_path)
    HTCondor.finish()
    assert "No such file or directory" in (tmp_path / "seen").read_text()


def test_a_lost_output_is_resubmitted(scheduler, out, tmp_path, shipped_reference):
    python = tmp_path / f"python of {AWKWARD}"
    if scheduler is Slurm:
        python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
        python.chmod(0o755)
    words = [*SHIPPED, "--python", python if python.exists() else sys.executable]
    first = cut_into(3, scheduler.name, out, *words)
    shell("sh", first / "submit.sh")
    scheduler.finish()
    outputs = sorted((first / "outputs").iterdir())
    assert len(outputs) == len(jobs_of(first)) >= 3

    lost = saved(outputs[1])
    outputs[1].unlink()
    assert f"Missing: {lost} replications" in cli("merge", out).stdout
    second = write(scheduler.name, out, *words)
    assert [job["work"] for job in jobs_of(second)] == [jobs_of(first)[1]["work"]]
    shell("sh", second / "submit.sh")
    scheduler.finish()
    assert_complete(out, shipped_reference)


def test_htcondor_checkpoints_and_survives_an_eviction_and_a_kill(out, own):
    bundle = write("htcondor", out, own.path)
    own.brake()
    shell("sh", bundle / "submit.sh", "checkpoint_seconds=1")
    # A third process shows that the first one's checkpoint has reached the access point.
    until(lambda: len(set(own.processes())) >= 3)
    [job] = HTCondor.jobs()

    shell("condor_vacate_job", "-fast", job)
    until(lambda: int(shell("condor_q", job, "-af", "NumShadowStarts")) >= 2)
    own.brake()
    until(own.processes)

    def has_failed_once():
        if shell("condor_q", job, "-af", "NumJobCompletions > 0").strip() == "true":
            return True
        with contextlib.suppress(ProcessLookupError):  # between two checkpoints
            os.kill(own.processes()[-1], signal.SIGKILL)

    until(has_failed_once)
    own.release()
    HTCondor.finish()
    events = (bundle / "logs" / "jobs.log").read_text()
    assert "Job was evicted" in events
    counts = starts(bundle)
    assert counts[0] == 0 and all(counts[1:]) and len(counts) >= 3, counts
    assert_complete(out, own.reference)


def test_slurm_goes_on_after_a_requeue_and_after_a_kill(out, own):
    bundle = write("slurm", out, own.path)
    result = bundle / "outputs" / "job-0.zip"
    own.brake()
    shell("sh", bundle / "submit.sh")
    until(lambda: saved(result))
    [job] = Slurm.jobs()
    shell("scontrol", "requeue", job)
    until(lambda: len(set(own.processes())) == 2)
    before = saved(result)
    until(lambda: saved(result) > before)
    os.kill(own.processes()[-1], signal.SIGKILL)
    Slurm.finish()
    own.release()
    assert starts(bundle)[0] == 0 < starts(bundle)[1]

    kept = saved(result)
    assert "job 0: part of the output; ended: killed" in cli("status", out).stdout
    assert f"Missing: {2000 - kept:,} replications" in cli("merge", out).stdout
    shell("sh", write("slurm", out, own.path) / "submit.sh")
    Slurm.finish()
    assert_complete(out, own.reference)


def test_a_job_that_cannot_start_says_why(scheduler, out, own):
    bundle = write(scheduler.name, out, own.path, "--python", "/no/such/python")
    shell("sh", bundle / "submit.sh")
    scheduler.finish()
    assert any("/no/such/python" in path.read_text() for path in (bundle / "logs").iterdir())
    assert "Missing: 2,000 replications" in cli("merge", out).stdout
    assert re.search("job 0: no output; ended.*/no/such/python", cli("status", out).stdout)


@pytest.mark.parametrize(
    "words",
    [
        ["lag_sweep"],
        ["lag_selectors", "--container", "osdf:///ospool/data/me/v1.sif", "--account", "Stats_1"],
        ["lag_selectors", "replications=1000000", "--duration", "1m"],
    ],
    ids=["sweep", "selectors", "100 times"],
)
def test_ospool_bundles_have_no_unused_key(words, out, tmp_path):
    bundle = write("ospool", out, *words)
    said = shell("condor_submit", "-dry-run", tmp_path / "ads", "jobs.sub", cwd=bundle)
    assert "WARNING" not in said and "unused" not in said, said
    ads = (tmp_path / "ads").read_text()
    for wanted in ('JobDurationCategory="Medium"', "SuccessCheckpointExitCode=85", "RequestCpus=1"):
        assert wanted in ads
    assert re.search(r'ContainerImage="[\w.-]+\.sif"', ads) and "$(image" not in ads

    text = (bundle / "jobs.sub").read_text()
    (bundle / "typo.sub").write_text(text.replace("max_retries", "max_retrys"))
    assert "unused" in shell("condor_submit", "-dry-run", os.devnull, "typo.sub", cwd=bundle)


def test_htcondor_queues_a_large_bundle_little_by_little(out):
    bundle = cut_into(12_000, "htcondor", out, "lag_selectors", "replications=1000000")
    assert len(jobs_of(bundle)) > 10_000
    shell("sh", bundle / "submit.sh", "requirements=false")
    until(HTCondor.jobs)
    limits = shell("condor_q", "-factory", "-af", "JobMaterializeMaxIdle", "TotalSubmitProcs")
    assert limits.split() == ["2000", str(len(jobs_of(bundle)))]
    waiting = f"and {len(jobs_of(bundle)) - 5:,} more: no output; waiting in the queue"
    assert waiting in cli("status", out).stdout


def test_slurm_takes_a_large_bundle_and_numbers_its_jobs(out):
    bundle = cut_into(1_200, "slurm", out, "lag_sweep", "replications=1000000")
    count = len(jobs_of(bundle))
    assert count > 1000
    shell("sh", bundle / "submit.sh", "--hold")
    assert len(Slurm.jobs()) == count
    last = max(Slurm.jobs(), key=lambda job: list(map(int, job.split("_"))))
    shell("scontrol", "release", last)
    until(lambda: saved(bundle / "outputs" / f"job-{count - 1}.zip"))


def test_htcondor_jobs_ask_for_the_submitters_files_unless_told_not_to(out, own):
    bundle = write("htcondor", out, own.path)
    elsewhere = os.environ | {"_CONDOR_FILESYSTEM_DOMAIN": "another.example"}

    def matching_machines(*words):
        shell("sh", bundle / "submit.sh", "hold=true", *words, env=elsewhere)
        said = shell("condor_q", "-better-analyze", HTCondor.jobs()[-1])
        return int(re.search(r"Of (\d+) machines", said)[1]) - int(
            re.search(r"(\d+) are rejected by your job's requirements", said)[1]
        )

    assert matching_machines() == 0 < matching_machines("same_files=false")
