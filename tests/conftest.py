import concurrent.futures
import contextlib
import logging
import shutil
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from simstudy import clusters
from simstudy.cli import main
from simstudy.engine.connection import Connection
from tests.stores import ROOT

collect_ignore = ["data/windows"]  # a user's modules, which read their data when imported
if sys.platform == "win32":  # these need POSIX signals, a POSIX shell or a scheduler
    collect_ignore += ["arm", "clusters", "engine/test_faults.py", "usercode/test_process.py"]
    collect_ignore += ["store/test_lease.py", "store/test_migration.py"]


@pytest.fixture
def inline(monkeypatch):
    """Run studies in this process, without Dask. Lists each unit and range computed."""
    tasks = []

    def submit(function, task, **_):
        future = concurrent.futures.Future()
        try:
            future.set_result(function(task))
        except Exception as error:
            future.set_exception(error)
            return future
        for work, outcome in zip(task.slices, future.result(), strict=False):
            tasks.extend((unit, outcome.piece.span) for unit in work.units)
        return future

    connection = Connection(SimpleNamespace(submit=submit), 1.0, lambda _: 1, is_dask=False)
    monkeypatch.setattr(clusters, "connect", lambda *_, **__: contextlib.nullcontext(connection))
    return tasks


@pytest.fixture
def symptoms(monkeypatch):
    """Lists every symptom that the checks on the results find in this process."""
    from simstudy.analysis.symptoms import Symptoms

    found, messages = [], Symptoms.messages

    def listed(self):
        for message in messages(self):
            found.append(message)
            yield message

    monkeypatch.setattr(Symptoms, "messages", listed)
    return found


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Call the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    on_term = signal.getsignal(signal.SIGTERM)

    def call(*words):
        code = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    yield call
    signal.signal(signal.SIGTERM, on_term)
    logging.getLogger("simstudy").handlers = []
    logging.getLogger("simstudy").setLevel(logging.NOTSET)


@pytest.fixture
def cases(cli):
    """Work in a folder with the functions of tests/data/cases. Call it to add more to traps.py."""
    shutil.copytree(ROOT / "tests" / "data" / "cases", ".", dirs_exist_ok=True)

    def add(code):
        Path("traps.py").write_text(Path("traps.py").read_text() + code)

    return add
