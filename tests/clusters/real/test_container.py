"""The shipped definition, built by real Apptainer from a local base, and jobs that run in it."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.clusters.real.bundles import assert_complete, logs, write
from tests.clusters.real.schedulers import HTCondor, Slurm, shell
from tests.clusters.tools import cli

pytestmark = pytest.mark.cluster
OSDF = Path("/ospool/ap00/data/tester")
CODE = """
import tqdm  # which no job needs by itself

def last(rng, x):
    return x[-1] * len(tqdm.__version__), rng.random()
"""
STUDY = """
dgp: arma11
methods: {balc: {name: balc}, garch: {name: garch, draws: 20}, mine: {name: "mine.py:last"}}
grid: {n: [50], phi: [1, 0.9]}
replications: 10
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contained")
    (folder / "mine.py").write_text(CODE)
    (folder / "mine.yaml").write_text(STUDY)
    return folder / "mine.yaml"


@pytest.fixture(scope="module")
def reference(study):
    cli("run", study, "workers=1", "--out", study.with_name("local"))
    return study.with_name("local")


@pytest.fixture(scope="module")
def built(study):
    """A bundle for OSPool, whose image was built after an edit to the definition."""
    bundle = write("ospool", study.parent / "my run", study)
    recipe = bundle.parent / "image"
    definition = recipe / "simstudy.def"
    local = "Bootstrap: localimage\nFrom: /opt/base"
    definition.write_text(re.sub("Bootstrap: docker\nFrom: .*", local, definition.read_text()))
    words = ["--bind=/opt/wheels:/wheels", "--mksquashfs-args=-comp lz4"]
    shell("sh", recipe / "build.sh", *words, timeout=1800)
    return bundle


def test_an_ospool_job_runs_in_the_image_and_compiles_nothing(built, reference):
    [image] = OSDF.iterdir()
    shell("sh", built / "submit.sh")
    assert f"osdf://{image}" in shell("condor_q", "-af", "TransferInput")
    HTCondor.finish(900)
    assert set(re.findall(r"compiled (\d+) kernels", logs(built))) == {"0"}, logs(built)
    assert_complete(built.parents[1], reference)


def test_a_slurm_job_runs_in_the_image_without_the_hosts_packages(
    study, built, reference, out, tmp_path
):
    [image] = OSDF.iterdir()
    write("slurm", out, study, "--container", "build")
    shutil.copy(built.parent / "image" / "simstudy.def", out / "jobs" / "image")
    bundle = write("slurm", out, study, "--container", "build")
    (out / "jobs" / "image" / image.name).symlink_to(image)  # the same recipe gives the same name

    (tmp_path / "numpy.py").write_text("raise SystemExit('the numpy of the host')")
    profile = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    shell("sh", bundle / "submit.sh", env=profile)
    Slurm.finish(900)
    assert "compiled 0 kernels" in logs(bundle), logs(bundle)
    loaded = re.findall("data loaded from '(.*)'", logs(bundle))
    assert loaded and all("/simstudy/compiled/" in path for path in loaded)
    assert not any(path.startswith(sys.prefix) for path in loaded)
    assert_complete(out, reference)


def test_the_image_holds_kernels_for_any_cpu_with_avx2(built):
    [image] = OSDF.iterdir()
    code = "from simstudy.unitroot.kernels import jit; print(jit.internals.processor()[1:])"
    assert "('x86-64-v3', '')" in shell("apptainer", "exec", image, "python3", "-c", code, cwd="/")
