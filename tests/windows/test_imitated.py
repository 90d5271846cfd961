"""What Linux can imitate of Windows and macOS. These tests are part of CI."""

import errno
import io
import json
import ntpath
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import simstudy
from simstudy.core import files, terminal
from simstudy.core.paths import portable_names
from simstudy.store.manifest import Manifest
from simstudy.usercode import data_files, imports
from simstudy.usercode.process import LostError
from tests.clusters.tools import COMMAND
from tests.stores import ROOT, stored

on_posix = pytest.mark.skipif(os.name != "posix", reason="imitates another system")


@pytest.fixture
def project(cli, inline):
    shutil.copytree(ROOT / "tests" / "data" / "windows", ".", dirs_exist_ok=True)


def test_names_that_differ_by_case_or_accents_get_distinct_folders():
    names = ["n", "N", "n~2", "é", "e\u0301", "σ", "Σ", "aux", "nul.x", "last.", "auxiliary"]
    assert portable_names(names) == {
        "N": "N~3",
        "é": "é~2",
        "Σ": "Σ~2",
        "aux": "_aux~2",
        "nul.x": "_nul.x~2",
        "last.": "last_~2",
    }


@pytest.mark.slow
def test_a_cube_with_n_and_capital_n_survives_a_file_system_without_case(project, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")  # the method prints φ
    cube = simstudy.run("mine.yaml")
    assert not cube["failures"].any()
    source = Path("runs/mine/cube.zarr")
    names = [path.name.lower() for path in source.iterdir()]
    assert len(set(names)) == len(names)
    shutil.copytree(source, "alone/cube.zarr")
    assert simstudy.load("alone").equals(cube)
    assert simstudy.export("alone") == simstudy.export("runs/mine")


@pytest.mark.slow
def test_line_endings_and_a_file_managers_files_are_no_edits(project, monkeypatch):
    Path("data/.DS_Store").write_bytes(b"\0one")
    Path("data/binary").write_bytes(b"\0\r\n")
    with monkeypatch.context() as released:  # release 0.2 took that file for data
        released.setattr(data_files, "is_clutter", lambda path: False)
        simstudy.run("mine.yaml", ["replications=3"])
    units = set(Manifest.read(Path("runs/mine")).units)
    Path("data/.DS_Store").write_bytes(b"\0two")
    Path("data/Thumbs.db").write_bytes(b"\0")
    Path("data/scale.txt").write_bytes(b"2\r\n")
    simstudy.run("mine.yaml", ["replications=4"])
    manifest = Manifest.read(Path("runs/mine"))
    assert set(manifest.units) == units and not manifest.cautions()
    assert len(stored("runs/mine")) == 8
    Path("data/scale.txt").write_bytes(b"3\r\n")
    Path("data/binary").write_bytes(b"\0\n")
    with pytest.raises(simstudy.InputError, match=r"changed \(data/binary, data/scale.txt\)"):
        simstudy.run("mine.yaml", ["replications=4"])


def test_redirected_output_is_utf_8_with_plain_line_ends(monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n"))
    terminal.set_up_output()
    print("φ é", flush=True)
    assert sys.stdout.buffer.getvalue() == "φ é\n".encode()


def test_export_writes_a_file(cli):
    folder = ROOT / "tests" / "data" / "format_1"
    assert cli("export", folder, "--out", "x.csv").out == ""
    assert Path("x.csv").read_bytes().decode() == simstudy.export(folder)
    assert cli("export", folder, "--out", "missing/x.csv").code == 2


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        (r"runs\mine", r"runs\mine"),
        ("my run\\", r'"my run\\"'),
        ("grid.n=[50,100]", '"grid.n=[50,100]"'),
        ("method in ['a'] and n<5", "\"method in ['a'] and n<5\""),
        ('a="b"', r'"a=\"b\""'),
        ("", '""'),
    ],
)
def test_commands_are_quoted_for_windows(word, expected, monkeypatch):
    monkeypatch.setattr(terminal, "IS_WINDOWS", True)
    assert terminal.quoted(word) == expected


def test_a_closed_pipe_is_told_from_a_bad_file_name(monkeypatch):
    monkeypatch.setattr(terminal, "IS_WINDOWS", True)
    assert terminal.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))
    assert not terminal.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "a?b"))


def test_a_crash_on_windows_is_named():
    assert LostError(None, 0xC00000FD).cause == "stack overflow"


def test_a_path_on_another_drive_stays_absolute(monkeypatch):
    monkeypatch.setattr(imports, "os", SimpleNamespace(path=ntpath, sep="\\"))
    assert imports.relative(r"C:\data\x.csv", r"C:\study") == "../data/x.csv"
    assert imports.relative(r"D:\data\x.csv", r"C:\study") == "D:/data/x.csv"


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError()] * 2, Path.replace

    def held(*paths):
        if refusals:
            raise refusals.pop()
        return replace(*paths)

    monkeypatch.setattr(files, "_PATIENCE_SECONDS", 60)
    monkeypatch.setattr(Path, "replace", held)
    files.write_atomically(tmp_path / "x", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


@on_posix
@pytest.mark.slow
def test_a_low_limit_on_open_files_is_raised(project):
    """macOS allows 256, which 25 workers use up. Here, three workers use up 16."""
    run = [*COMMAND, "run", "sticks.yaml", "workers=3", "grid.n=[3,4,5]", "replications=10"]
    subprocess.run(["sh", "-c", 'ulimit -S -n 16 && exec "$@"', "sh", *run], check=True)
    assert len(stored("runs/sticks")) == 30


@on_posix
@pytest.mark.slow
def test_a_process_that_holds_the_gil_ends_with_its_killed_parent():
    """As on macOS, without the help of Linux's signal for a parent's death."""
    child = [sys.executable, "-c", "print(flush=True); sum(range(10**11))"]
    parent = (
        "import os, subprocess; from simstudy.usercode.process_group import ProcessGroup; "
        f"group = ProcessGroup({json.dumps(child)}, stdout=subprocess.PIPE); "
        "group.process.stdout.readline(); os.kill(os.getpid(), 9)"
    )
    # The child shares the pipe of standard error, which closes only when it too has ended.
    done = subprocess.run([sys.executable, "-c", parent], capture_output=True, timeout=60)
    assert done.returncode == -9
