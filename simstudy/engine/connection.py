"""What the engine is handed to run tasks on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

LOCAL_TASK_SECONDS = 2.0


@dataclass(frozen=True)
class Connection:
    client: Any  # a distributed.Client, or else something with its method `submit`
    task_seconds: float  # how long a task should take: the most that a lost worker loses
    # How many workers to keep tasks ready for, given the core-seconds left (None until they are
    # known). Called at least twice a second, and it may raise.
    workers: Callable[[float | None], int]
    # Turns a function and its arguments into what is sent to a worker.
    packed: Callable[..., tuple[Any, ...]] = lambda *call: call
    is_dask: bool = True
