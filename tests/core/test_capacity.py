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
        ("../memory/memory.limit_in_bytes", 2**32, 8),
    ],
)
def test_the_default_workers_fit_the_limits_of_a_parent_cgroup(
    tmp_path, monkeypatch, file, text, expected
):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(128), raising=False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=2**40))
    (tmp_path / "job" / "step").mkdir(parents=True)
    (tmp_path / "memory").mkdir()
    (tmp_path / "job" / file).write_text(f"{text}\n")
    (tmp_path / "own").write_text("0::/job/step\n")
    assert capacity.default_workers(tmp_path, tmp_path / "own") == expected
