"""Dask workers as real HTCondor and Slurm jobs."""

import os
import socket
import ssl
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

from tests.clusters.real.schedulers import SHIPPED, Slurm, shell
from tests.clusters.tools import COMMAND, assert_same_run, cli, started, until

pytestmark = pytest.mark.cluster


def running(*words, **options):
    return started(*COMMAND, "run", *words, stderr=subprocess.PIPE, text=True, **options)


def assert_ends_well(process):
    said = process.communicate(timeout=300)[1]
    assert process.returncode == 0 and "Traceback" not in said, said


def listening(pid):
    sockets = psutil.Process(pid).net_connections()
    return [tuple(each.laddr) for each in sockets if each.status == "LISTEN"]


def is_tls(address):
    """Whether a stranger is offered TLS, and then turned away."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    with context.wrap_socket(socket.create_connection(address, timeout=60)) as stream:
        try:
            return stream.recv(1) == b""
        except (ssl.SSLError, ConnectionError):
            return True


def test_a_shipped_study_gives_the_local_records(scheduler, out, shipped_reference):
    cli("run", *SHIPPED, f"cluster={scheduler.name}", "workers=1", "--out", out)
    assert_same_run(out, shipped_reference)
    scheduler.finish()
    assert not any("PRIVATE KEY" in path.read_text() for path in (out / "logs").iterdir())


def test_cancelled_workers_are_replaced(scheduler, out, own):
    # 127.0.0.2 stands for the cluster's network, so that ports meant for it can be told apart.
    words = [f"cluster={scheduler.name}", "cluster.host=127.0.0.2:8700", "workers=2"]
    own.brake()
    with running(own.path, *words, "--out", out) as run:
        workers = until(lambda: len(found := set(own.processes()) - {run.pid}) == 2 and found)
        assert len(scheduler.jobs()) == 2
        assert (out / "logs" / "worker.sh").stat().st_mode & 0o077 == 0
        [public] = [address for address in listening(run.pid) if address[0] != "127.0.0.1"]
        assert public == ("127.0.0.2", 8700) and is_tls(public)
        for pid in workers:
            beyond = [address for address in listening(pid) if address[0] != "127.0.0.1"]
            assert all(address[0] == "127.0.0.2" and is_tls(address) for address in beyond), beyond

        for job in scheduler.jobs():
            scheduler.cancel(job)
        until(lambda: set(own.processes()) - workers - {run.pid})
        own.release()
        assert_ends_well(run)
    assert_same_run(out, own.reference)
    scheduler.finish()


def test_workers_retire_at_the_end_of_their_lifetime(scheduler, out, own):
    words = [f"cluster={scheduler.name}", "cluster.lifetime=5s", "workers=1"]
    own.brake()
    with running(own.path, *words, "--out", out) as run:
        until(lambda: len(set(own.processes()) - {run.pid}) >= 2)
        own.release()
        assert_ends_well(run)
    assert_same_run(out, own.reference)
    assert any("lifetime-reached" in path.read_text() for path in (out / "logs").iterdir())


def test_a_stopped_run_cancels_its_jobs(scheduler, out, own, monkeypatch):
    # These also show that the site's own directives in Dask's config reach the scheduler.
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__JOB_EXTRA_DIRECTIVES", "['--hold']")
    monkeypatch.setenv("DASK_JOBQUEUE__HTCONDOR__JOB_EXTRA_DIRECTIVES", "{'requirements': 'false'}")
    with running(own.path, f"cluster={scheduler.name}", "--out", out) as run:
        until(lambda: len(scheduler.jobs()) == 4)
        time.sleep(5)
        assert len(scheduler.jobs()) == 4 and not list(out.glob("records/*"))
        run.terminate()
        assert "Stopped" in run.communicate(timeout=120)[1]
    scheduler.finish()


def test_workers_that_cannot_start_are_reported(scheduler, out, own):
    words = [f"cluster={scheduler.name}", "cluster.python=/no/such/python"]
    said = cli("run", own.path, *words, "--out", out, status=1).stderr
    assert "no worker arrived" in said and f"The logs are in {out / 'logs'}" in said
    assert any("/no/such/python" in path.read_text() for path in (out / "logs").iterdir())
    scheduler.finish()


def test_waiting_has_a_limit(out, own):
    words = ["cluster=htcondor", "cluster.memory=900GB", "cluster.wait=5s", "workers=1"]
    said = cli("run", own.path, *words, "--out", out, status=1).stderr
    assert "no worker arrived in 5 s" in said and str(out / "logs") in said


def test_the_schedulers_refusal_is_passed_on(out, own):
    words = ["cluster=slurm", "cluster.partition=nowhere"]
    assert "nvalid partition" in cli("run", own.path, *words, "--out", out, status=1).stderr


def test_a_port_in_use_is_reported(out, own):
    with socket.create_server(("127.0.0.1", 0)) as ours:
        words = ["cluster=slurm", f"cluster.host=127.0.0.1:{ours.getsockname()[1]}"]
        assert "cannot listen on" in cli("run", own.path, *words, "--out", out, status=2).stderr


def test_a_worker_of_another_version_is_refused(scheduler, out, own):
    with tempfile.TemporaryDirectory() as visible:
        python = Path(visible, "an older python")
        python.write_text(
            f"#!{sys.executable}\n"
            "import runpy, sys, simstudy._version\n"
            "simstudy._version.__version__ = '0.0.1'\n"
            "del sys.argv[:2]\n"
            "runpy.run_module(sys.argv[0], run_name='__main__')\n"
        )
        shell("chmod", "+x", python)
        words = [f"cluster={scheduler.name}", f"cluster.python='{python}'", "workers=1"]
        said = cli("run", own.path, *words, "--out", out, status=1).stderr
    assert "refused the worker" in said and "0.0.1" in said
    assert not list(out.glob("records/*"))


def test_workers_waiting_in_a_hidden_partition_are_not_taken_for_ended(out, own, monkeypatch):
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__JOB_EXTRA_DIRECTIVES", "['--hold']")
    profile = os.environ | {"SBATCH_PARTITION": "main", "SQUEUE_STATES": "RUNNING"}
    words = [own.path, "cluster=slurm", "cluster.partition=hidden", "workers=1", "--out", out]
    with running(*words, env=profile) as run:
        [job] = until(Slurm.jobs)
        assert not shell("squeue", "--me", "--noheader")
        time.sleep(10)  # in which the run asks the scheduler three times
        assert Slurm.jobs() == [job]
        shell("scontrol", "release", job)
        assert_ends_well(run)
    assert_same_run(out, own.reference)


def test_a_run_survives_a_cut_link(out, own):
    words = ["cluster=slurm", "cluster.partition=far", "cluster.host=192.0.2.1:8700", "workers=2"]

    def has_left(pid):
        return not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie"

    own.brake()
    with running(own.path, *words, "--out", out) as run:
        workers = until(lambda: len(found := set(own.processes()) - {run.pid}) == 2 and found)
        networks = {Path(f"/proc/{pid}/ns/net").readlink() for pid in workers}
        assert Path(f"/proc/{run.pid}/ns/net").readlink() not in networks
        assert is_tls(("192.0.2.1", 8700))
        until(lambda: list(out.glob("records/*.npz")))
        Path("/run/link").write_text("cut\n")
        try:  # for so long that the workers give up, with tasks under way
            until(lambda: all(map(has_left, workers)))
        finally:
            Path("/run/link").write_text("mended\n")
        assert run.poll() is None
        until(lambda: set(own.processes()) - workers - {run.pid})
        own.release()
        assert_ends_well(run)
    assert_same_run(out, own.reference)


def test_a_function_that_holds_the_gil_does_not_lose_its_worker(out, tmp_path):
    (tmp_path / "held.py").write_text(
        "import ctypes, os\n"
        "def hold(rng, x):\n"
        "    if 'SLURM_JOB_ID' in os.environ:\n"
        "        ctypes.PyDLL(None).sleep(25)\n"
        "    return rng.random()\n"
    )
    study = tmp_path / "held.yaml"
    study.write_text(
        "dgp: arma11\nmethod: {name: 'held.py:hold'}\ngrid: {n: [20]}\nreplications: 1"
    )
    impatient = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "10s"}  # for 5 minutes
    cli("run", study, "replications=1", "cluster=slurm", "workers=1", "--out", out, env=impatient)
    assert len(list(out.glob("logs/worker-*.log"))) == 1
    assert "1 done, 0 missing\nfailed        0" in cli("status", out).stdout
