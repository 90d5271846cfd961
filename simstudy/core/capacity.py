"""How many workers this machine has room for.

A job's image has neither Dask nor psutil, so they are imported only when they are asked.
"""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

WORKER_BYTES = 450 * 2**20  # while it compiles
_GROUPS, _OWN = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def cores(groups: Path = _GROUPS, own: Path = _OWN) -> int:
    """Those that we may use. Dask reads our own cgroup's limits, not a parent's."""
    from dask.system import CPU_COUNT

    limits = [CPU_COUNT]
    for folder in _ancestors(groups, own):
        with contextlib.suppress(OSError, ValueError):  # no limit reads "max"
            quota, period = (folder / "cpu.max").read_text().split()
            limits.append(math.ceil(int(quota) / int(period)))
    return min(limits)


def default_workers(groups: Path = _GROUPS, own: Path = _OWN) -> int:
    """One a core, as far as memory allows."""
    import psutil
    from distributed.system import MEMORY_LIMIT

    memory = [MEMORY_LIMIT, psutil.virtual_memory().available]
    for folder in _ancestors(groups, own):
        with contextlib.suppress(OSError, ValueError):
            memory.append(int((folder / "memory.max").read_text()))
    room = min(memory) // WORKER_BYTES - 1  # one share is the driver's
    return max(min(cores(groups, own), room), 1)


def _ancestors(groups: Path, own: Path) -> Iterator[Path]:
    with contextlib.suppress(OSError):
        for line in own.read_text().splitlines():
            if line.startswith("0::"):
                path = Path(line.removeprefix("0::/"))
                yield from (groups / each for each in (path, *path.parents))
