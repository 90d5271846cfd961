"""From one submission to the report, on real HTCondor and Slurm."""

import re

import pytest

from tests.clusters.real.bundles import cut_into, jobs_of, logs, write
from tests.clusters.real.schedulers import HTCondor, Slurm, shell
from tests.clusters.tools import assert_same_run, cli, until

pytestmark = pytest.mark.cluster


def tables(report):
    return {path.name: path.read_text() for path in report.rglob("*.csv")}


def test_one_submission_survives_a_failed_job_and_an_evicted_one(scheduler, out, own):
    bundle = cut_into(2, scheduler.name, out, own.path)
    script = bundle / "job.sh"
    script.write_text(script.read_text().replace("exec ", '[ "$1" != 1 ] || exit 7\nexec '))
    for name in ("outputs", "logs"):
        (bundle / name).rmdir()  # as git leaves a bundle
    own.brake()
    shell("sh", bundle / "submit.sh", "--all")
    until(own.processes)
    if scheduler is HTCondor:
        is_first = 'DAGNodeName == "job0" && JobStatus == 2'
        until(lambda: shell("condor_q", "-constraint", is_first, "-af", "ClusterId").strip())
        until(lambda: "job 0: no output; running" in cli("status", out).stdout)
        shell("condor_vacate_job", "-fast", "-constraint", is_first)
        until(lambda: "Job was evicted" in (bundle / "logs" / "jobs.log").read_text())
    else:
        shell("scontrol", "requeue", (bundle / "submitted" / "0").read_text().strip() + "_0")
        until(lambda: logs(bundle).count("job 0: starting") == 2)
    own.release()
    scheduler.finish(400)

    second = out / "jobs" / "2"
    redone = [work for job in jobs_of(second) for work in job["work"]]
    assert sum(b - a for _, a, b in redone) == sum(b - a for _, a, b in jobs_of(bundle)[1]["work"])
    assert not (out / "jobs" / "3").exists()
    assert_same_run(out, own.reference)
    cli("report", own.reference)
    assert tables(out / "report") == tables(own.reference / "report") != {}
    assert not list(out.glob("jobs/*/outputs/job-0*.zip"))


def test_further_rounds_reach_a_target(scheduler, out, own, tmp_path):
    words = [own.path, "replications=50", "target_mcse=0.015"]
    bundle = write(scheduler.name, out, *words, "--rounds", "6")
    shell("sh", bundle / "submit.sh", "--all")
    scheduler.finish(500)
    cli("run", *words, "workers=1", "--out", tmp_path / "local")
    assert (out / "jobs" / "2").exists() and (out / "report" / "report.html").exists()
    assert_same_run(out, tmp_path / "local")


def test_the_rounds_are_bounded_and_the_report_is_written_all_the_same(scheduler, out, own):
    bundle = write(scheduler.name, out, own.path, "--max-jobs=1", "--duration=0.001s", "--rounds=2")
    shell("sh", bundle / "submit.sh", "--all")
    scheduler.finish(400)
    assert sorted(path.name for path in out.glob("jobs/[0-9]*")) == ["1", "2"]
    said = "".join(path.read_text() for path in out.glob("jobs/*/logs/rounds.log"))
    assert re.search(r"After 2 rounds, [\d,]+ replications are still missing", said)
    assert (out / "report" / "report.html").exists()


UNEVEN = """
import time

def data(rng, n, pause):
    time.sleep(pause)
    return rng.standard_normal(n)

def mean(rng, x):
    return {"estimate": x.mean()}
"""


def test_jobs_take_the_duration_asked_for_when_cells_differ_1000_fold(scheduler, out, tmp_path):
    """The cells wait and do not compute, so that the machine's speed hardly matters."""
    (tmp_path / "uneven.py").write_text(UNEVEN)
    (study := tmp_path / "uneven.yaml").write_text(
        'dgp: {name: "uneven.py:data"}\nmethod: {name: "uneven.py:mean"}\n'
        "grid: {n: [10], pause: [0.001, 0.03, 1.0]}\nreplications: 55\n"
    )
    bundle = write(scheduler.name, out, study, "--duration", "20s")
    script = bundle / "job.sh"
    timed = script.read_text().replace("exec ", "began=$(date +%s)\n")
    script.write_text(timed + 'echo "took $(($(date +%s) - began))" >&2\n')
    shell("sh", bundle / "submit.sh")
    scheduler.finish()
    seconds = [int(each) for each in re.findall(r"took (\d+)", logs(bundle))]
    print("seconds of the jobs:", seconds)
    assert len(seconds) == len(jobs_of(bundle)) >= 3
    assert all(10 <= each <= 40 for each in seconds)


def test_slurm_sends_just_the_jobs_of_an_array_and_later_all(out, own):
    bundle = cut_into(5, "slurm", out, own.path, "--array-size", "3")
    assert "Only jobs 0-1" in shell("sh", bundle / "submit.sh", "--array=0-1", "--hold")
    assert len(Slurm.jobs()) == 2
    assert "no output; not submitted" in cli("status", out).stdout
    shell("sh", bundle / "submit.sh", "--array=%1", "--hold")
    assert len(Slurm.jobs()) == 2 + len(jobs_of(bundle))


def test_a_throttle_limits_the_running_jobs(scheduler, out, own):
    words = ["--array-size", "2"] if scheduler is Slurm else []
    bundle = cut_into(4, scheduler.name, out, own.path, "--throttle", "1", *words)
    own.brake()
    shell("sh", bundle / "submit.sh", "--all")
    until(lambda: len(own.processes()) > 40)  # 8 seconds, in which other jobs would have started
    assert len(set(own.processes())) == 1
