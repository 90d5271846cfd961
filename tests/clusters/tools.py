"""Shared by the tests of bundles and deployments, with and without real schedulers."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import simstudy
from simstudy.store import job_output
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store, replications_in

COMMAND = [sys.executable, "-c", "from simstudy.cli import main; raise SystemExit(main())"]
AWKWARD = 'my run\'s "$(touch x)" `é`; 100%j, #1'

CODE = """
import os, time

def walk(rng, n, phi=1.0):
    x = rng.standard_normal(n)
    for t in range(1, n):
        x[t] += phi * x[t - 1]
    return x

def coin(rng, x):
    if os.path.exists({brake!r}):
        with open({brake!r}, "a") as trace:
            print(os.getppid(), file=trace)
        time.sleep(0.2)
    if x[0] > 2:
        raise ValueError("too high")
    return x[-1], rng.random()
"""
STUDY = """
dgp: {name: "mine.py:walk"}
method: {name: "mine.py:coin"}
grid: {phi: [1, 0.9], n: [20]}
replications: 1000
"""


class OwnStudy:
    """A user's DGP and method. While the brake is on, it crawls and says which processes run it.

    So a test can act in mid-chunk however slow the machine is, and no number changes.
    """

    def __init__(self, folder, brake):
        self.path, self._brake = folder / "mine.yaml", Path(brake)
        self.path.write_text(STUDY)
        (folder / "mine.py").write_text(CODE.format(brake=str(brake)))

    def brake(self):
        self._brake.write_text("")

    def release(self):
        self._brake.unlink(missing_ok=True)

    def processes(self):
        """The driver, worker or job behind each replication since the brake went on."""
        return [int(word) for word in self._brake.read_text().split()]


def cli(*words, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=600, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextlib.contextmanager
def started(*words, **options):
    with subprocess.Popen(list(map(str, words)), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.25)
    return found


def saved(path):
    """How many replications a job's output holds."""
    with job_output.opened(path) as output:
        return replications_in(output.spans)


def contents(folder):
    store = Store(folder)
    stored = {unit: store.read(unit) for unit in Manifest.read(folder).units}
    return {u: (r.replications.tolist(), r.table.tobytes(), r.messages) for u, r in stored.items()}


def assert_same_run(folder, reference):
    expected = contents(reference)
    assert expected and all(replications for replications, _, _ in expected.values())
    assert contents(folder) == expected
    assert simstudy.export(folder) == simstudy.export(reference)
