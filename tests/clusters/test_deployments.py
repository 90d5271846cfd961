"""The ``cluster`` section, and ``cluster=existing`` against a scheduler on loopback."""

import datetime
import importlib.util
import json
import socket
import sys
import types

import pytest
from distributed import Client, LocalCluster

import simstudy
from simstudy.clusters import certificate, remote
from simstudy.core import resources
from simstudy.study import cluster_section
from simstudy.study.study import load_study
from tests.clusters.tools import assert_same_run, started, until

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", resources.choices("cluster"))
def test_shipped_configs_state_the_real_defaults(name):
    address = {"address": "tcp://127.0.0.1:1"} if name == "existing" else {}
    words = [f"cluster={name}", *(f"cluster.{k}={v}" for k, v in address.items())]
    shipped = load_study("lag_sweep", words).config.cluster
    plain = cluster_section.parsed({"name": name, **address})
    assert cluster_section.parsed(shipped) == plain
    assert set(shipped) == set(type(plain).model_fields)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["cluster=slurn"], "Did you mean 'slurm'"),
        (["cluster=ospool"], "simstudy jobs"),
        (["cluster.memory=2GB"], "unknown key 'cluster.memory'"),
        (["cluster=htcondor", "cluster.partition=a"], "unknown key"),
        (["cluster=slurm", "cluster.lifetim=1h"], "Did you mean 'cluster.lifetime'"),
        (["cluster=slurm", "cluster.lifetime=60"], "with its unit"),
        (["cluster=slurm", "cluster.partition='a\n#SBATCH -x'"], "cluster.partition"),
        (["cluster=htcondor", "cluster.account='$(x)'"], "cluster.account"),
        (["cluster=slurm", "cluster.host='a;b'"], "HOST:PORT"),
        (["cluster=existing"], "'cluster.address' is missing"),
        (["cluster=existing", "cluster.address=127.0.0.1:99999"], "such as tcp"),
    ],
)
def test_bad_settings_are_refused(words, message):
    with pytest.raises(simstudy.InputError, match=message):
        load_study("lag_sweep", words)


def test_a_missing_scheduler_or_extra_is_named(own, out, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(simstudy.InputError, match="needs `sbatch`"):
        simstudy.run(own.path, ["cluster=slurm"], out=out)
    monkeypatch.setitem(sys.modules, "dask_jobqueue", None)
    assert importlib.util.find_spec("dask_jobqueue") is None
    with pytest.raises(simstudy.InputError, match="`cluster` extra"):
        simstudy.run(own.path, ["cluster=htcondor"], out=out)


def test_a_node_whose_clock_is_behind_accepts_the_certificate(monkeypatch):
    class Ahead(datetime.datetime):
        @classmethod
        def now(cls, zone):
            return datetime.datetime.now(zone) + datetime.timedelta(days=2)

    monkeypatch.setattr(certificate, "datetime", types.SimpleNamespace(datetime=Ahead, UTC=None))
    security = certificate.new_security()
    with on_loopback(0, security=security) as cluster, Client(cluster, security=security) as client:
        assert client.scheduler_info()["address"].startswith("tls://127.0.0.1")


def on_loopback(workers, **options):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        **options,
    )


def existing(address):
    return ["cluster=existing", f"cluster.address={address}"]


def test_an_existing_cluster_is_used_left_running_and_checked(own, out, tmp_path):
    with on_loopback(1) as cluster, Client(cluster, set_as_default=False) as client:
        words = existing(cluster.scheduler_address)
        simstudy.run(own.path, words, out=out, progress=False)
        assert_same_run(out, own.reference)

        for change, found in [
            ("import simstudy._version as v; v.__version__ = '0.0.1'", "0.0.1"),
            ("import sys; sys.modules['simstudy._version'] = None", "none"),
        ]:
            client.run(exec, change, {})
            with pytest.raises(simstudy.SimstudyError, match=f"refused the worker .* is {found},"):
                simstudy.run(own.path, words, out=tmp_path / "refused", progress=False)
        assert not list(tmp_path.glob("refused/records/*"))


def test_a_lost_scheduler_is_reported(own, out, tmp_path, monkeypatch):
    file = tmp_path / "scheduler.json"
    words = ["--host=127.0.0.1", "--port=0", "--dashboard-address=127.0.0.1:0"]
    program = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--scheduler-file", file]
    with started(*program, *words) as scheduler:
        text = until(lambda: file.exists() and (text := file.read_text()).endswith("}") and text)
        monkeypatch.setattr(remote, "_CONNECT_SECONDS", 3)
        monkeypatch.setattr(remote.WorkerTimeout, "note", lambda *_: scheduler.kill())
        with pytest.raises(simstudy.SimstudyError, match="lost the Dask scheduler"):
            simstudy.run(own.path, existing(json.loads(text)["address"]), out=out, progress=False)


def test_a_scheduler_without_workers_is_reported(own, out):
    with on_loopback(0) as cluster:
        words = [*existing(cluster.scheduler_address), "cluster.wait=1s"]
        with pytest.raises(simstudy.SimstudyError, match=r"no worker arrived in 1 s.*logs"):
            simstudy.run(own.path, words, out=out, progress=False)


def test_an_address_without_a_scheduler_is_reported(own, out, monkeypatch):
    monkeypatch.setattr(remote, "_CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(simstudy.SimstudyError, match="cannot reach a Dask scheduler"):
            simstudy.run(own.path, existing(f"127.0.0.1:{ours.getsockname()[1]}"), out=out)
