"""How many workers this machine has room for, within the limits of a container or a job."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

WORKER_BYTES = 450 * 2**20  # while it compiles
_GROUPS, _OWN = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def cores(groups: Path = _GROUPS, own: Path = _OWN) -> int:
    """The cores that this process may use. Dask's count misses the limit of a parent cgroup."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    for folder in _cgroups(groups, own):
        for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError):  # no limit reads "max" or -1
                quota, period = " ".join((folder / file).read_text() for file in files).split()
                limits.append(max(math.ceil(int(quota) / int(period)), 0))
    return min(filter(None, limits), default=1)


def default_workers(groups: Path = _GROUPS, own: Path = _OWN) -> int:
    """One for each core, as far as memory allows."""
    import psutil  # a job's image lacks it

    memory = [psutil.virtual_memory().available]
    for folder in _cgroups(groups, own):
        for file in ("memory.max", "memory/memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):
                memory.append(int((folder / file).read_text()))
    room = min(memory) // WORKER_BYTES - 1  # one share is the driver's
    return max(min(cores(groups, own), room), 1)


def _cgroups(groups: Path, own: Path) -> Iterator[Path]:
    """The root, which has a container's limits, and this process's cgroup with its parents."""
    yield groups
    with contextlib.suppress(OSError):
        for line in own.read_text().splitlines():
            if line.startswith("0::"):
                path = Path(line.removeprefix("0::/"))
                yield from (groups / each for each in (path, *path.parents))
