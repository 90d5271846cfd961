"""The driver asks for the results of many tasks at once."""

import contextlib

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
