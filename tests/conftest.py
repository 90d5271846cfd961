import concurrent.futures
import contextlib
import logging
import signal
from types import SimpleNamespace

import pytest

from simstudy import clusters
from simstudy.cli import main
from simstudy.engine.connection import Connection


@pytest.fixture
def inline(monkeypatch):
    """Run studies in this process, without Dask. Gives the list of the tasks that were run."""
    tasks = []

    def submit(function, unit, replications, seconds, **_):
        future = concurrent.futures.Future()
        future.set_result(function(unit, replications, seconds))
        tasks.append((unit, replications[: len(future.result().piece.table)]))
        return future

    connection = Connection(SimpleNamespace(submit=submit), 1.0, lambda _: 1)
    monkeypatch.setattr(clusters, "connect", lambda *_, **__: contextlib.nullcontext(connection))
    return tasks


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
