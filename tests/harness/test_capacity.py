from types import SimpleNamespace

import pytest

from simstudy.core import capacity


@pytest.mark.parametrize(
    ("file", "text", "expected"),
    [
        ("cpu.max", "max 100000", 128),
        ("cpu.max", "350000 100000", 4),
        ("memory.max", 2**32, 8),
        ("memory.max", 2**28, 1),
    ],
)
def test_the_default_workers_fit_the_limits_of_a_parent_cgroup(
    tmp_path, monkeypatch, file, text, expected
):
    monkeypatch.setattr("dask.system.CPU_COUNT", 128)
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", 2**40)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=2**40))
    (tmp_path / "job" / "step").mkdir(parents=True)
    (tmp_path / "job" / file).write_text(f"{text}\n")
    (tmp_path / "own").write_text("0::/job/step\n")
    assert capacity.default_workers(tmp_path, tmp_path / "own") == expected
