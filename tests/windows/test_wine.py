"""Windows' Python under Wine, against the same studies on Linux. Run by `make test-windows`."""

import json
import os
import re
import shutil
import signal
import subprocess
import uuid
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import simstudy
from tests.clusters.tools import cli, started, until
from tests.stores import ROOT, stored

pytestmark = pytest.mark.windows
RIG = Path(os.environ.get("SIMSTUDY_WINDOWS_DIR", "/var/cache/simstudy-windows"))
PYTHON = ["wine", RIG / "python" / "python.exe"]
PIPES = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
SHIPPED = ["lag_sweep", "replications=10", "grid.n=[50]", "grid.phi=[1,0.97]", "workers=1"]
TEST = ["test", "walk.csv", "--method", "adf", "--json"]


def environment(**further):
    return os.environ | {
        "WINEPREFIX": str(RIG / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml=",
        "SIMSTUDY_CACHE_DIR": f"Z:{RIG / 'cache'}",
        "LC_ALL": "C.UTF-8",  # Wine then has the code page 1252, like a Western Windows
        **further,
    }


def python(*words):
    done = subprocess.run([*PYTHON, *words], env=environment(), timeout=3000, **PIPES)
    assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")
    return done


def session(*commands):
    """Run these commands on Windows, and return the status and the output of each."""
    done = python(Path(__file__).with_name("session.py"), json.dumps(commands))
    out, err = (
        re.split(r"<ended with (\d+)>\r?\n", s.decode()) for s in (done.stdout, done.stderr)
    )
    assert "Traceback" not in done.stderr.decode(), done.stderr.decode()
    found = zip(out[1::2], out[::2], err[::2], strict=False)
    return [SimpleNamespace(code=int(code), out=out, err=err) for code, out, err in found]


def succeed(*commands):
    results = session(*commands)
    assert [each.code for each in results] == [0] * len(commands), results
    return results


def on_linux(study, *words):
    cli("run", study, *words, "workers=1", "--out", "linux")
    return "linux"


def left_running():
    """Hosts and the programs that they started have the test's folder among their arguments."""
    processes = psutil.process_iter(["cmdline"])
    lines = [" ".join(process.info["cmdline"] or []) for process in processes]
    return [line for line in lines if "python.exe" in line and Path.cwd().name in line]


@pytest.fixture(autouse=True)
def project(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp(uuid.uuid4().hex)
    shutil.copytree(ROOT / "tests" / "data" / "windows", folder, dirs_exist_ok=True)
    monkeypatch.chdir(folder)


def test_a_shipped_study_and_a_test_of_a_series_give_the_numbers_of_linux():
    np.savetxt("walk.csv", np.random.default_rng(1).standard_normal(80).cumsum())
    _, export, test = succeed(["run", *SHIPPED], ["export"], TEST)
    assert len(stored("runs/lag_sweep")) >= 40
    assert stored("runs/lag_sweep") == stored(on_linux(*SHIPPED))
    assert export.out == simstudy.export("linux")
    assert json.loads(test.out) == json.loads(cli(*TEST).stdout)


def test_a_project_moves_from_linux_to_windows_and_back():
    Path("data/.DS_Store").write_bytes(b"\0one")
    cli("run", "mine.yaml", "replications=10", "workers=1")
    Path("data/.DS_Store").write_bytes(b"\0two")
    for file in [*Path().glob("*.py"), Path("mine.yaml"), Path("data/scale.txt")]:
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))  # as git does
    before = simstudy.export("runs/mine")
    opened, run, export, _, _ = results = succeed(
        ["export"],
        ["run", "mine.yaml", "workers=2", "cluster.dask=true"],
        ["export"],
        ["report"],
        ["export", "--out", "mine.csv"],
    )
    assert not any("damaged" in each.err for each in results)
    assert opened.out == before
    assert "φ is printed" in run.err
    assert export.out == Path("mine.csv").read_bytes().decode() == simstudy.export("runs/mine")
    assert "φ mean" in export.out
    assert "φ mean" in Path("runs/mine/report/report.html").read_text("utf-8")
    assert list(Path("runs/mine/report").glob("*.png"))
    cube = simstudy.load("runs/mine")
    assert json.loads(cube.attrs["versions"])["python"].startswith("3.12")  # Windows wrote it
    assert {"n", "N", "mean_t", "mean_T"} <= set(cube.variables)
    assert (cube["replications"] == 20).all() and not cube["failures"].any()
    cli("run", "mine.yaml", "replications=30", "workers=1")
    expected = simstudy.load_records(on_linux("mine.yaml", "replications=30"))
    assert simstudy.load_records("runs/mine").equals(expected)


def test_a_crash_and_a_time_out_cost_one_replication_each():
    _, status = succeed(
        ["run", "faulty.yaml", "workers=1", "--out", "my run"], ["status", "my run"]
    )
    assert not left_running()
    assert stored("my run") == stored(on_linux("faulty.yaml"))
    assert simstudy.load_records("my run").query("status != 'ok'")["message"].to_dict() == {
        18: "mine.py:faulty crashed: access violation",
        22: "mine.py:faulty took longer than timeout=10",
    }
    assert 'simstudy replay "my run" ' in status.out
    assert not list((RIG / "prefix").glob("drive_c/users/*/**/Temp/simstudy-*"))


def test_a_stuck_run_ends_on_ctrl_c_and_when_killed_and_then_resumes():
    command = [*PYTHON, "-m", "simstudy", "run", "sticks.yaml", "workers=1"]
    for how in (signal.SIGINT, signal.SIGKILL):  # Wine turns SIGINT into a Ctrl-C event
        with started(*command, env=environment(STICK_IN="runs/sticks"), **PIPES) as process:
            until(lambda: Path("spinning").exists() or process.poll() is not None, 900)
            assert len(left_running()) == 2  # the host and its program
            os.kill(process.pid, how)
            _, err = process.communicate(timeout=120)
            until(lambda: not left_running(), 60)
        Path("spinning").rmdir()
        if how == signal.SIGINT:
            assert process.returncode == 1 and b"Finished work is saved" in err, err
            assert b"Traceback" not in err
            assert 0 < len(stored("runs/sticks")) < 400
    succeed(["run", "sticks.yaml", "workers=1"])
    assert stored("runs/sticks") == stored(on_linux("sticks.yaml"))


def test_an_edit_of_a_data_file_on_another_drive_is_noticed(tmp_path):
    drive = RIG / "prefix" / "dosdevices" / "d:"
    drive.unlink(missing_ok=True)
    drive.symlink_to(tmp_path)
    (tmp_path / "shift.txt").write_text("1")
    run = ["run", "far.yaml", "workers=1"]
    first, _, second = session(run, ["write", "D:/shift.txt", "2"], run)
    assert first.code == 0, first.err
    assert second.code == 2 and "far has changed (D:/shift.txt)" in second.err


HELD_FILE_AND_SHELL = r"""
import json, pathlib, subprocess, sys, threading
from simstudy.core.files import write_atomically
from simstudy.core.terminal import command_line
from simstudy.usercode.imports import is_installed

path = pathlib.Path("mine.yaml")
file = path.open()
try:
    path.unlink()
    raise AssertionError("Windows would refuse this")
except PermissionError:
    threading.Timer(1, file.close).start()
write_atomically(path, b"new")

words = ["my run\\", "n=[1,2]", "method in ['a'] and n < 5", 'a="b c"', "x|y&z", "C:\\runs", ""]
echo = [sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))"]
assert json.loads(subprocess.check_output(command_line([*echo, *words]), shell=True)) == words

assert not is_installed(r"Z:\dev\study\mine.py")
"""


def test_a_held_file_is_waited_for_and_cmd_reads_printed_commands():
    Path("probe.py").write_text(HELD_FILE_AND_SHELL)
    python("probe.py")
    assert Path("mine.yaml").read_text() == "new"


def test_a_closed_pipe_is_no_error():
    with started(*PYTHON, "-m", "simstudy", "list", env=environment(), **PIPES) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
        assert process.wait() == 1
