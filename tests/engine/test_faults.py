"""Real processes, a real Dask cluster, and real faults."""

import contextlib
import ipaddress
import os
import random
import signal
import subprocess
import sys
import time

import psutil
import pytest

import simstudy
from tests.stores import record_files, stored

pytestmark = pytest.mark.slow

# The pause stretches the run without using the CPU, so that faults land in the middle of it.
CODE = """\
import os, time, psutil

def walk(rng, n, phi=1.0):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    if os.environ.get("CRASH", "") not in ("", str(psutil.Process(os.getppid()).ppid())):
        os.kill(os.getppid(), 9)
    return rng.standard_normal(n).cumsum() * phi
"""
STUDY = """\
replications: 600
dgp: walk.py:walk
methods:
  aic: {name: prepivoted, draws: 40}
  balc: {draws: 20, outer_draws: 20}
grid: {n: [30, 40]}
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with the study, and an undisturbed run of it in `reference`."""
    folder = tmp_path_factory.mktemp("faults")
    (folder / "walk.py").write_text(CODE)
    (folder / "s.yaml").write_text(STUDY)
    finish(folder, "reference", "workers=1", "cluster.dask=true")
    assert len(stored(folder / "reference")) == 2400
    return folder


def command(out, *words):
    return [sys.executable, "-m", "simstudy", "run", "s.yaml", *words, "--out", out]


def finish(home, out, *words):
    subprocess.run(command(out, *words), cwd=home, check=True, timeout=600)


@contextlib.contextmanager
def running(home, out, *words, **environment):
    process = subprocess.Popen(
        command(out, *words),
        cwd=home,
        env=os.environ | {"PAUSE": "0.01"} | environment,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def wait_for(condition, process=None):
    deadline = time.monotonic() + 300
    while not condition():
        assert process is None or process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def wait_for_progress(folder, process):
    before = set(record_files(folder))
    wait_for(lambda: set(record_files(folder)) - before, process)


def assert_same(home, out):
    assert stored(home / out) == stored(home / "reference")
    assert simstudy.export(home / out) == simstudy.export(home / "reference")


def test_chunk_size_workers_topping_up_and_widening_change_nothing(home):
    finish(home, "grown", "workers=3", "chunk_size=7", "replications=100", "grid.n=[40]")
    finish(home, "grown", "workers=2", "chunk_size=250")
    assert_same(home, "grown")


def test_sigkill_at_twenty_random_moments(home):
    rng, saved = random.Random(0), {}
    for attempt in range(20):
        with running(home, "killed", "workers=1", "chunk_size=3") as process:
            if attempt % 3:
                wait_for_progress(home / "killed", process)
            time.sleep(rng.uniform(0, 0.8 if attempt % 3 else 2.5))
            assert process.poll() is None, process.stderr.read()
        now = stored(home / "killed")
        assert saved.items() <= now.items()
        saved = now
    assert 0 < simstudy.run_status(home / "killed").done == len(saved) < 2400
    finish(home, "killed")
    assert_same(home, "killed")


def test_a_live_run_listens_on_loopback_only_refuses_a_second_and_survives_a_killed_worker(home):
    with running(home, "live", "workers=2", "cluster.dask=true") as process:
        wait_for_progress(home / "live", process)
        driver = psutil.Process(process.pid)
        listening = {
            member: [c.laddr.ip for c in member.net_connections() if c.status == "LISTEN"]
            for member in [driver, *driver.children(recursive=True)]
        }
        workers = [member for member, ips in listening.items() if ips and member != driver]
        assert len(workers) == 2
        assert all(ipaddress.ip_address(ip).is_loopback for ips in listening.values() for ip in ips)

        second = subprocess.run(command("live"), cwd=home, capture_output=True, text=True)
        assert second.returncode == 2
        assert "in use by another simstudy process" in second.stderr

        workers[0].kill()
        assert process.wait(300) == 0
    assert_same(home, "live")


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)]
)
def test_an_interrupt_inside_a_chunk_keeps_its_progress_and_says_how_to_go_on(home, send, number):
    out, one_chunk = f"stopped{number}", ["grid.n=[30]", "grid.method=[balc]", "replications=10000"]
    with running(home, out, *one_chunk, "workers=2", PAUSE="0.1") as process:
        wait_for(lambda: len(record_files(home / out)) > 2, process)
        children = psutil.Process(process.pid).children(recursive=True)
        send(process.pid, number)
        message = process.communicate(timeout=60)[1]
        wait_for(lambda: not any(map(is_alive, children)))
    assert process.returncode == 1
    assert "repeat the command to go on" in message
    assert "Traceback" not in message
    kept = stored(home / out)
    assert kept
    assert kept.items() <= stored(home / "reference").items()


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_workers_do_not_outlive_a_killed_driver(home):
    with running(home, "orphans", "workers=1") as process:
        wait_for_progress(home / "orphans", process)
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        wait_for(lambda: not any(map(is_alive, children)))


def test_workers_that_are_lost_again_and_again_end_the_run_with_a_message(home):
    words = ["grid.n=[30]", "grid.method=[aic]", "workers=1", "cluster.dask=true"]
    no_retries = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    with running(home, "crash", *words, CRASH=str(os.getpid()), **no_retries) as process:
        message = process.communicate(timeout=300)[1]
    assert process.returncode == 1
    assert "workers were lost again and again while computing prepivoted" in message


def test_a_full_disk_and_then_a_truncated_file(home):
    (home / "disk").mkdir()
    mount = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    small_disk = "mount -t tmpfs -o size=100k none disk"
    try:
        subprocess.run([*mount, small_disk], cwd=home, check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("cannot mount a small file system here")
    script = f'{small_disk} && "$@"; status=$?; cp -r disk/r full; exit $status'
    words = command("disk/r", "chunk_size=10", "workers=1")
    result = subprocess.run(
        [*mount, script, "sh", *words], cwd=home, capture_output=True, text=True
    )
    assert result.returncode == 1
    assert "No space left on device" in result.stderr
    assert "Traceback" not in result.stderr
    kept = stored(home / "full")
    assert 0 < len(kept) == simstudy.run_status(home / "full").done < 2400
    os.truncate(record_files(home / "full")[0], 100)
    finish(home, "full", "workers=1")
    assert_same(home, "full")


def test_a_script_needs_no_main_guard_and_keeps_its_environment(home):
    (home / "script.py").write_text(
        "import os, simstudy\n"
        "before = dict(os.environ)\n"
        "words = ['replications=5', 'workers=1', 'cluster.dask=true']\n"
        "cube = simstudy.run('s.yaml', words, out='scripted')\n"
        "print(int(cube['replications'].sum()), before == dict(os.environ))\n"
    )
    assert (
        subprocess.check_output([sys.executable, "script.py"], cwd=home, text=True) == "20 True\n"
    )
