"""Jobs that real HTCondor holds."""

import re
import sys
import tempfile
import time
from pathlib import Path

import pytest

from tests.clusters.real.bundles import assert_complete, logs, write
from tests.clusters.real.schedulers import HTCondor, shell
from tests.clusters.tools import cli, until

pytestmark = pytest.mark.cluster
# Its need is known, whatever Python itself takes. It stays at that until the pool has measured it.
GREEDY = """#!/bin/sh
case $(grep '^Memory =' "$_CONDOR_MACHINE_AD") in
*" {enough}") exec "{python}" "$@" ;;
*) exec "{python}" -c 'import time; held = b"x" * 2**20 * {need}; time.sleep(600)' ;;
esac
"""


@pytest.fixture
def greedy():
    def python_that_needs(need, enough):
        path.write_text(GREEDY.format(python=sys.executable, need=need, enough=enough))
        path.chmod(0o755)
        return path

    with tempfile.TemporaryDirectory() as visible:
        path = Path(visible, "python")
        yield python_that_needs


def drained():
    until(lambda: not HTCondor.jobs())


def test_a_job_held_for_its_memory_gets_more(out, own, greedy):
    bundle = write("htcondor", out, own.path, "--memory", "400MB", "--python", greedy(500, 800))
    shell("sh", bundle / "submit.sh", "hold_seconds=0")
    drained()
    assert logs(bundle).count("Job was held") == 1
    assert_complete(out, own.reference)


def test_a_job_that_never_fits_is_removed_and_named(out, own, greedy):
    bundle = write("htcondor", out, own.path, "--memory", "50MB", "--python", greedy(300, 0))
    shell("sh", bundle / "submit.sh", "hold_seconds=0")
    [job] = HTCondor.jobs()
    drained()
    assert logs(bundle).count("Job was held") == 3
    history = until(lambda: shell("condor_history", job, "-af", "MemoryProvisioned"))
    assert history.split() == ["200"]
    wanted = "job 0: no output; removed after a hold: memory usage exceeded request_memory"
    assert wanted in cli("status", out).stdout


def test_an_image_that_cannot_be_fetched_is_named(out, own):
    bundle = write("ospool", out, own.path, "--container", "osdf:///ospool/elsewhere/none.sif")
    shell("sh", bundle / "submit.sh", "hold_seconds=0")
    drained()
    said = cli("status", out).stdout
    assert re.search("job 0: no output; removed after a hold: Transfer input.*none.sif", said), said


def test_a_job_that_you_hold_stays(out, own):
    bundle = write("htcondor", out, own.path)
    shell("sh", bundle / "submit.sh", "hold_seconds=0", "requirements=false")
    [job] = HTCondor.jobs()
    shell("condor_hold", job)
    time.sleep(4)
    assert "job 0: no output; held: via condor_hold" in cli("status", out).stdout
    shell("condor_rm", job)
    drained()
    assert "job 0: no output; removed via condor_rm" in cli("status", out).stdout
