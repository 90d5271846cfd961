"""Two writers on one run, where flock is missing or reaches one machine only."""

import contextlib
import signal
import subprocess
import sys

import pytest

import simstudy
from simstudy.core import records
from simstudy.core.records import Piece
from simstudy.store import lease
from simstudy.store.store import Store
from tests.clusters.tools import started

UNIT = "0" * 16
# On a node of its own, whose flock no other machine sees.
RIVAL = """
import fcntl, socket, sys
from pathlib import Path
fcntl.flock = lambda *_: None
socket.gethostname = lambda host=sys.argv[2] or socket.gethostname(): host
from simstudy.core import records
from simstudy.store import lease, store
lease._HEARTBEAT_SECONDS = 0.05
with lease.locked(Path(sys.argv[1])):
    print("holding", flush=True)
    input()
    store.Store(Path(sys.argv[1])).add("1" * 16, records.Piece(0, records.blank(1)))
"""


@contextlib.contextmanager
def rival(folder, host):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with started(sys.executable, "-c", RIVAL, folder, host, text=True, **pipes) as process:
        assert process.stdout.readline() == "holding\n"
        yield process


@pytest.fixture(autouse=True)
def quick_beats(monkeypatch):
    monkeypatch.setattr(lease, "_HEARTBEAT_SECONDS", 0.05)


@pytest.mark.parametrize(
    ("host", "has_flock", "cause"),
    [
        ("node7", True, "on node7.*locks that reach one machine only"),
        ("node7", False, "on node7.*has no locks"),
        ("", False, "has no locks"),
    ],
)
def test_a_second_writer_is_refused_and_told_why(host, has_flock, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "has_flock", lambda folder: has_flock)
    with rival(tmp_path, host) as first:
        unfinished = tmp_path / f".{'0' * 32}.tmp"
        unfinished.touch()
        refusal = pytest.raises(simstudy.InputError, match=f"process {first.pid} .*{cause}")
        with refusal, lease.locked(tmp_path):
            pass
        assert unfinished.exists()
        assert first.communicate("\n", 120)[1] == ""
    assert not (tmp_path / lease.FILE).exists()


@pytest.mark.parametrize("has_flock", [True, False])
def test_a_writer_that_was_killed_here_holds_nobody_up(has_flock, tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "has_flock", lambda folder: has_flock)
    with rival(tmp_path, "") as first:
        first.kill()
    assert (tmp_path / lease.FILE).exists()
    monkeypatch.setattr(lease.time, "sleep", lambda seconds: pytest.fail("it waited"))
    with lease.locked(tmp_path):
        assert Store(tmp_path).add(UNIT, Piece(0, records.blank(1))) == 1


def test_a_suspended_writer_is_replaced_and_writes_no_more(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "_EXPIRY_SECONDS", 0.5)
    with rival(tmp_path, "node7") as first:
        first.send_signal(signal.SIGSTOP)
        with lease.locked(tmp_path):
            first.send_signal(signal.SIGCONT)
            assert "took it over" in first.communicate("\n", 120)[1]
            assert not list(tmp_path.glob("records/*"))
            assert Store(tmp_path).add(UNIT, Piece(0, records.blank(1))) == 1
