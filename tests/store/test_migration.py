"""A folder of format 1, and a real SIGKILL before each change that its migration makes on disk."""

import json
import shutil
import subprocess
import sys

import pytest

import simstudy
from simstudy.store.manifest import FORMAT, Manifest
from tests.stores import ROOT, stored

KEPT = ROOT / "tests" / "data" / "format_1"
CALLS = {
    "merge": "simstudy.merge(folder)",
    "run": "simstudy.run(f'{folder}/study.yaml', ['grid.method=[own]'], out=folder)",
}
# Forking spares each attempt the imports. Folder N is that of the process killed at its Nth change.
SCRIPT = """\
import itertools, os, shutil, signal, sys
import simstudy, simstudy.analysis.cube, simstudy.api.runner, simstudy.clusters.merge, zarr

for step in itertools.count():
    folder, changes = os.path.abspath(str(step)), itertools.count()
    shutil.copytree({kept!r}, folder)

    def hook(event, arguments):
        writes = event == "open" and arguments[2] & os.O_CREAT
        path = str(arguments[0]) if writes or event in ("os.rename", "shutil.rmtree") else ""
        is_step = path.startswith(folder) and ".cube.new/" not in path
        if is_step and next(changes) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    if not os.fork():
        sys.addaudithook(hook)
        {call}
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.wait()[1])
    if status != -signal.SIGKILL:
        sys.exit(status)
"""


@pytest.mark.slow
@pytest.mark.parametrize("command", CALLS)
def test_the_folder_is_whole_after_a_kill_at_any_step(tmp_path, command):
    script = SCRIPT.format(kept=str(KEPT), call=CALLS[command])
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=1200)
    folders = sorted(tmp_path.iterdir(), key=lambda folder: int(folder.name))
    formats = [json.loads((folder / "study.json").read_text())["format"] for folder in folders]
    assert formats == sorted(formats)
    assert min(formats.count(1), formats.count(FORMAT)) >= 2
    assert any(list(folder.glob(".*.tmp")) for folder in folders)  # killed in the middle of it
    expected = simstudy.export(KEPT)
    for folder in folders:
        assert stored(folder) == stored(KEPT)
        assert Manifest.read(folder).units == Manifest.read(KEPT).units
        assert sorted(simstudy.export(folder).splitlines()) == sorted(expected.splitlines())
        simstudy.merge(folder)
        assert json.loads((folder / "study.json").read_text())["format"] == FORMAT
        assert stored(folder) == stored(KEPT)
        shutil.rmtree(folder)
