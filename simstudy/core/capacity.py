"""How many workers this machine has room for, within the limits of a container or a job."""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

WORKER_BYTES = 450 * 2**20  # while it compiles
_FILES_OF_A_WORKER = 16  # the driver holds about ten descriptors for each
_THREAD_COUNTS = (
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")),
    *("VECLIB_MAXIMUM_THREADS", "LOKY_MAX_CPU_COUNT"),
)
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


def allow_open_files(workers: int | None) -> None:
    """Raise this process's limit on open files if the workers need it. macOS starts with 256."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        needed = 256 + _FILES_OF_A_WORKER * (workers or cores())
        allowed = needed if hard == resource.RLIM_INFINITY else min(needed, hard)
        if soft != resource.RLIM_INFINITY and soft < allowed:
            with contextlib.suppress(ValueError, OSError):  # macOS has a further limit of its own
                resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Keep this thread, and the processes that it starts, to one core, as on an access point."""
    before = {name: os.environ.get(name) for name in _THREAD_COUNTS}
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    try:
        if allowed:
            os.sched_setaffinity(0, [sorted(allowed)[os.getpid() % len(allowed)]])
        yield
    finally:
        if allowed:
            os.sched_setaffinity(0, allowed)
        for name, value in before.items():
            del os.environ[name]
            os.environ.update({} if value is None else {name: value})


def _cgroups(groups: Path, own: Path) -> Iterator[Path]:
    """The root, which has a container's limits, and this process's cgroup with its parents."""
    yield groups
    with contextlib.suppress(OSError):
        for line in own.read_text().splitlines():
            if line.startswith("0::"):
                path = Path(line.removeprefix("0::/"))
                yield from (groups / each for each in (path, *path.parents))
