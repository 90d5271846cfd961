"""The driver asks for the results of many tasks at once."""

import contextlib
import os

import psutil
import pytest

from simstudy.clusters.local import local_cluster
from simstudy.engine.execute import _together


@pytest.mark.slow
def test_finished_tasks_come_together_and_a_failed_one_is_left_to_tell_its_cause():
    with local_cluster(1) as connection:
        client = connection.client
        good = [client.submit(list, [number]) for number in range(3)]
        bad = client.submit(divmod, 1, 0)
        for future in [*good, bad]:
            with contextlib.suppress(ZeroDivisionError):
                future.result()
        assert _together(client, [bad, *good]) == dict(zip(good, [[0], [1], [2]], strict=True))


@pytest.mark.slow
def test_a_worker_that_does_not_answer_costs_one_wait_and_no_result(monkeypatch):
    monkeypatch.setattr("simstudy.engine.execute._FETCH_SECONDS", 0.5)
    with local_cluster(1) as connection:
        client = connection.client
        worker = psutil.Process(client.submit(os.getpid).result())
        futures = [client.submit(list, [number]) for number in range(2)]
        assert client.gather(futures) == [[0], [1]]
        worker.suspend()
        try:
            assert _together(client, futures) == {}
        finally:
            worker.resume()
        assert [future.result(30) for future in futures] == [[0], [1]]
