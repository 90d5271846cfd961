import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.clusters.real.schedulers import SHIPPED, HTCondor, Slurm
from tests.clusters.tools import AWKWARD, OwnStudy, cli, until


@pytest.fixture(autouse=True)
def empty_queues():
    # Cancelling every job of the user is for the throwaway machine only.
    if not Path("/etc/condor/config.d/99-tests").exists():
        pytest.skip("needs the schedulers that tests/clusters/real/run.sh starts")
    yield
    subprocess.run(["condor_rm", "-all"], capture_output=True)
    subprocess.run(["scancel", "--me"], capture_output=True)
    until(lambda: not HTCondor.jobs() and not Slurm.jobs())


@pytest.fixture(params=[HTCondor, Slurm], ids=lambda kind: kind.name)
def scheduler(request):
    return request.param


@pytest.fixture
def out(tmp_path):
    return tmp_path / AWKWARD


@pytest.fixture(scope="session")
def shipped_reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shipped")
    cli("run", *SHIPPED, "workers=1", "--out", folder)
    return folder


@pytest.fixture(scope="session")
def own_and_reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    # HTCondor's jobs cannot see the tests' own folders.
    with tempfile.TemporaryDirectory() as visible:
        study = OwnStudy(folder, Path(visible, "brake"))
        cli("run", study.path, "workers=1", "--out", folder / "local")
        study.reference = folder / "local"
        yield study


@pytest.fixture
def own(own_and_reference):
    yield own_and_reference
    own_and_reference.release()
