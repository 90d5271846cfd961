"""How many workers this machine has room for."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

import psutil
from dask.system import CPU_COUNT
from distributed.system import MEMORY_LIMIT

WORKER_BYTES = 450 * 2**20  # while it compiles


def default_workers(
    groups: Path = Path("/sys/fs/cgroup"), own: Path = Path("/proc/self/cgroup")
) -> int:
    """One a core, as far as memory allows. Dask reads our own cgroup's limits, not a parent's."""
    cores, memory = [CPU_COUNT], [MEMORY_LIMIT, psutil.virtual_memory().available]
    for folder in _ancestors(groups, own):
        with contextlib.suppress(OSError, ValueError):  # no limit reads "max"
            quota, period = (folder / "cpu.max").read_text().split()
            cores.append(math.ceil(int(quota) / int(period)))
        with contextlib.suppress(OSError, ValueError):
            memory.append(int((folder / "memory.max").read_text()))
    return max(min(*cores, min(memory) // WORKER_BYTES - 1), 1)  # one share is the driver's


def _ancestors(groups: Path, own: Path) -> Iterator[Path]:
    with contextlib.suppress(OSError):
        for line in own.read_text().splitlines():
            if line.startswith("0::"):
                path = Path(line.removeprefix("0::/"))
                yield from (groups / each for each in (path, *path.parents))
