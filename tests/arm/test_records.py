"""The same jobs on this x86-64 and on an emulated 64-bit ARM. Run by `make test-arm`."""

import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.core import resources
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store

pytestmark = pytest.mark.arm
CPU = "neoverse-n1"
STUDIES = {
    "lag_selectors": ["replications=10", "grid.n=[50,100]", "grid.phi=[1,0.97]"],
    "garch": [
        "replications=10",
        *("grid.garch_alpha=[0,0.5,0.199]", "grid.garch_beta=[0,0.4,0.8]"),
        *("grid.r1=[1,0.9]", "grid.r2=[0.2,0.5]"),
    ],
}


@pytest.fixture(scope="module")
def arm_python(tmp_path_factory):
    folder = Path(os.environ["SIMSTUDY_ARM_DIR"])
    words = [
        *("env", f"PYTHONPATH={resources.PACKAGE.parent}:{folder / 'site'}"),
        *(f"PYTHONPYCACHEPREFIX={folder / 'bytecode'}", f"SIMSTUDY_CACHE_DIR={folder / 'cache'}"),
        *(f"NUMBA_CPU_NAME={CPU}", "NUMBA_CPU_FEATURES="),  # /proc/cpuinfo is the real machine's
        *("qemu-aarch64", "-cpu", CPU, "-L", folder / "root"),
        folder / "root" / "usr" / "bin" / "python3",
    ]
    script = tmp_path_factory.mktemp("arm") / "python"
    script.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, words))} "$@"\n')
    script.chmod(0o755)
    machine = subprocess.check_output([script, "-c", "import os; print(os.uname().machine)"])
    assert (machine.strip(), os.uname().machine) == (b"aarch64", "x86_64")
    return script


def records(study, out, python=None):
    bundle = simstudy.write_jobs(study, STUDIES[study], scheduler="slurm", out=out, python=python)
    subprocess.run(["sh", "job.sh", "0", "outputs/job-0.zip"], cwd=bundle.folder, check=True)
    assert not simstudy.merge(out).missing
    return np.concatenate([Store(out).read(unit).table for unit in Manifest.read(out).units])


@pytest.mark.parametrize("study", STUDIES)
def test_arm_gives_the_records_of_x86(study, arm_python, tmp_path):
    here, there = records(study, tmp_path / "x86"), records(study, tmp_path / "arm", arm_python)
    assert len(here) == len(there) > 0 and not here["status"].any()
    print(f"\n{study}: {len(here)} records")
    for field in here.dtype.names:
        ours, theirs = (table[field].astype(float) for table in (here, there))
        differ = (ours != theirs) & ~(np.isnan(ours) & np.isnan(theirs))
        gap = np.abs(ours - theirs)[differ].max(initial=0)
        print(f"  {field}: {differ.sum()} differ, by at most {gap:.2g}")
    assert here.tobytes() == there.tobytes()
