"""What `simstudy status` says of jobs, from logs in the schedulers' formats."""

from pathlib import Path

import pytest

import simstudy
from simstudy.cli import main
from simstudy.clusters import job, slurm
from simstudy.clusters.job_status import outstanding_jobs

WHEN = "2026-01-02 03:04:05"
HELD = "Job was held.\n\tError from slot1_{0}@node{0}: memory usage exceeded\n\tCode 21 Subcode 102"
POLICY = "Job was aborted.\n\tThe job attribute PeriodicRemove expression '...' evaluated to TRUE"
EVENTS = [
    (7, 3, "012", "Job was held.\n\tof an earlier submission"),
    *((8, number, "000", "Job submitted from host: <127.0.0.1>") for number in range(4)),
    *((8, number, "012", HELD.format(number)) for number in (0, 1)),
    *((8, number, "009", POLICY) for number in (0, 1)),
    (8, 2, "005", "Job terminated.\n\t(1) Normal termination (return value 2)\n\t\tUsr 0"),
]


@pytest.fixture
def bundle_for(own, out, priced):
    priced(1800 / 512)
    return lambda scheduler: simstudy.write_jobs(own.path, scheduler=scheduler, out=out).folder


def states(out):
    return {tuple(group.numbers): group.state for group in outstanding_jobs(Path(out))}


def test_htcondor_jobs_are_grouped_by_their_cause(bundle_for, out, capsys):
    logs = bundle_for("htcondor") / "logs"
    assert states(out) == {(0, 1, 2, 3): "no output; not submitted"}
    events = [f"{code} ({c:03}.{p:03}.000) {WHEN} {text}\n...\n" for c, p, code, text in EVENTS]
    (logs / "jobs.log").write_text("".join(events) + "001 (008.003.000) half an ev")
    (logs / "job-2.log").write_bytes(b"first\nsimstudy: \x1bwrong version\njob 2: saved 0 of 9\n")
    assert states(out) == {
        (0, 1): "no output; removed after a hold: memory usage exceeded",
        (2,): "no output; ended with exit status 2: simstudy: wrong version",
        (3,): "no output; waiting in the queue",
    }
    assert main(["status", str(out)]) == 0
    said = capsys.readouterr().out
    assert "jobs/1, jobs 0, 1: no output; removed" in said and "simstudy run" not in said


def test_slurm_jobs_are_found_in_their_arrays(bundle_for, out, monkeypatch):
    bundle = bundle_for("slurm")
    (bundle / "submitted").mkdir()
    (bundle / "submitted" / "0").write_text("41\n")
    (bundle / "submitted" / "2").write_text("57;cluster\n")
    (bundle / "logs" / "57_0.log").write_text(
        "slurmstepd: error: *** JOB 58 ON n1 CANCELLED AT 2026-01-02T03:04:05 DUE TO TIME LIMIT ***"
    )
    monkeypatch.setattr(slurm, "queue", lambda: {"57_1": "PENDING Priority"})
    monkeypatch.setattr(job.signal, "signal", lambda *_: None)
    job.run(bundle / "manifest.json", 0, bundle / "outputs" / "job-0.zip")
    assert states(out) == {
        (0,): "finished, and not yet merged",
        (1,): "no output; left the queue without a log, as when cancelled",
        (2,): "no output; ended: slurmstepd: error: CANCELLED DUE TO TIME LIMIT",
        (3,): "no output; in the queue: PENDING Priority",
    }
    (bundle / "logs" / "41_1.log").write_text("DUE TO JOB REQUEUE\njob 1: starting with 3 of 9\n")
    assert states(out)[1,] == "no output; ended: killed without a message"
    simstudy.merge(out)
    (bundle / "outputs" / "job-1.zip").write_text("<html>")
    monkeypatch.setattr(slurm, "queue", lambda: None)
    assert (0,) not in states(out) and states(out)[1,] == "damaged output"
    assert "squeue did not answer" in states(out)[3,]


def test_under_dagman_each_job_is_found_by_its_node(bundle_for, out):
    log = bundle_for("htcondor") / "logs" / "jobs.log"
    events = [
        (11, "000", "Job submitted from host: <127.0.0.1>\n    DAG Node: job2"),
        (12, "000", "Job submitted from host: <127.0.0.1>\n    DAG Node: job0"),
        (11, "001", "Job executing on host: <127.0.0.1>"),
    ]
    log.write_text("".join(f"{e} ({c:03}.000.000) {WHEN} {text}\n...\n" for c, e, text in events))
    assert states(out) == {(0, 1, 3): "no output; waiting in the queue", (2,): "no output; running"}


def test_status_counts_unmerged_work_and_the_time_left(bundle_for, out, monkeypatch, capsys):
    bundle = bundle_for("slurm")
    (bundle / "submitted").mkdir()
    (bundle / "submitted" / "0").write_text("41\n")
    queue = {"41_1": "RUNNING", "41_2": "RUNNING", "41_3": "PENDING Resources"}
    monkeypatch.setattr(slurm, "queue", lambda: queue)
    monkeypatch.setattr(job.signal, "signal", lambda *_: None)
    job.run(bundle / "manifest.json", 0, bundle / "outputs" / "job-0.zip")
    assert main(["status", str(out)]) == 0
    said = capsys.readouterr().out
    assert "Done but not merged: 500 replications" in said
    # 1,500 replications of 1800 / 512 seconds each.
    assert "about 88 min on one core, or up to 44 min with the 2 jobs now running" in said
