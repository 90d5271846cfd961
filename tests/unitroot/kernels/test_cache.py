"""Whose machine code a process may load, and where it finds it."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from simstudy.core import cache, resources

KERNEL = "from simstudy.unitroot.kernels.jit import kernel\n@kernel\ndef twice(x): return 2 * x\n"
CALL = """
from simstudy.unitroot.kernels import tiny
from simstudy.core.cache import COMPILED_HERE
assert (tiny.twice(2), tiny.twice(0.25)) == (4, 0.5)
print(len(COMPILED_HERE))
"""
NO_FLOCK = """
import errno, fcntl
def refuse(*_): raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = refuse
"""


@pytest.fixture
def compilations(tmp_path):
    """How many kernels a new process compiles, in a copy of the package."""
    shutil.copytree(resources.PACKAGE, tmp_path / "simstudy")
    (tmp_path / "simstudy" / "unitroot" / "kernels" / "tiny.py").write_text(KERNEL)

    def count(before="", **variables):
        variables["SIMSTUDY_CACHE_DIR"] = str(tmp_path / "cache")
        command = [sys.executable, "-c", before + CALL]
        return int(subprocess.check_output(command, cwd=tmp_path, env=variables, timeout=300))

    return count


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names two types of x86-64")
def test_two_types_of_cpu_never_share_code(compilations, tmp_path):
    old, new = ({"NUMBA_CPU_NAME": n, "NUMBA_CPU_FEATURES": ""} for n in ("x86-64", "x86-64-v2"))
    assert [compilations(**cpu) for cpu in (new, old, new, old)] == [2, 2, 0, 0]
    folders = {path.parent for path in tmp_path.glob("cache/*/tiny.*.nbc")}
    assert len(folders) == 2


@pytest.mark.slow
def test_installed_kernels_are_read_and_never_written(compilations, tmp_path):
    assert compilations() == 2
    installed = (tmp_path / "cache").rename(tmp_path / "simstudy" / "compiled")
    assert compilations() == 0

    next(installed.glob("*/*.nbi")).write_bytes(b"damaged")
    before = {path: path.read_bytes() for path in installed.glob("*/*")}
    assert [compilations(), compilations()] == [1, 0]
    assert {path: path.read_bytes() for path in installed.glob("*/*")} == before


@pytest.mark.slow
def test_the_cache_works_without_flock(compilations):
    assert [compilations(NO_FLOCK), compilations(NO_FLOCK)] == [2, 0]


def test_windows_needs_no_home(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "environ", {"LOCALAPPDATA": str(tmp_path)})
    monkeypatch.delattr(os, "getuid")
    assert cache.cache_root.__wrapped__() == Path(tmp_path, "simstudy")
