"""The ``cluster`` section of a config, and the options of a bundle.

Text that reaches a submit file is checked here against a pattern with no special character in it.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Settings
from simstudy.core.validation import unknown, validated

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_MEGABYTES = {"M": 1, "G": 1024}


def seconds(text: Any) -> float:
    """A length of time with its unit.

    >>> seconds("90s"), seconds("1.5h")
    (90.0, 5400.0)
    """
    match = re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]+)?) ?(s|m|min|h|d)", str(text))
    if not match or not float(match[1]):
        raise ValueError("must be a length of time with its unit, such as 90s, 30m or 2h")
    return float(match[1]) * _SECONDS[match[2]]


def megabytes(text: Any) -> int:
    """An amount of memory, in the binary units that both schedulers use.

    >>> megabytes("1.5GB")
    1536
    """
    match = re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]+)?) ?([MG])(?:I?B)?", str(text).upper())
    if not match or not float(match[1]):
        raise ValueError("must be an amount of memory with its unit, such as 800MB or 2GB")
    return math.ceil(float(match[1]) * _MEGABYTES[match[2]])


def _matching(pattern: str, wish: str) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        if type(value) not in (str, int) or not re.fullmatch(pattern, str(value), re.ASCII):
            raise ValueError(f"must be {wish}")
        return str(value)

    return check


def _count(value: Any) -> int:
    return int(_matching(r"[1-9][0-9]{0,8}", "a whole number from 1 up")(value))


_HOST = r"(\w[\w.-]*|\[[0-9a-fA-F:]+\])"
_PORT = r":([0-5]?\d{1,4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5])"
Seconds = Annotated[float, BeforeValidator(seconds)]
Megabytes = Annotated[int, BeforeValidator(megabytes)]
Name = Annotated[
    str, BeforeValidator(_matching(r"\w[\w.,@+-]*", "a name of letters, digits and . _ , @ + -"))
]
Count = Annotated[int, BeforeValidator(_count)]
Line = Annotated[str, BeforeValidator(_matching(r"[^\x00-\x1f]+", "a path on one line"))]
Host = Annotated[str, BeforeValidator(_matching(f"{_HOST}({_PORT})?", "HOST or HOST:PORT"))]
Address = Annotated[
    str,
    BeforeValidator(
        _matching(f"((tcp|tls)://)?{_HOST}{_PORT}", "an address such as tcp://HOST:8786")
    ),
]


class Cluster(Settings):
    name: str = Field(
        description="The kind of cluster. `existing` is a Dask cluster that is already running."
    )


class Local(Cluster):
    dask: bool | None = Field(
        None,
        description="Whether to start Dask. By default it starts only for built-in tests on over a "
        "billion simulated values; otherwise simstudy drives its worker processes itself.",
    )


class Remote(Cluster):
    wait: Seconds = Field(
        seconds("1h"), description="Stop the run after this long without any worker."
    )


class Existing(Remote):
    address: Address = Field(
        description="The address of the Dask scheduler, such as `tcp://HOST:8786`."
    )


class Resources(Settings):
    """What one job asks of the scheduler, whether it is a Dask worker or part of a bundle."""

    python: Line | None = Field(
        None,
        description="The Python on the compute nodes. By default it has the same path as here.",
    )
    memory: Megabytes = Field(megabytes("2GB"), description="The memory of one worker or job.")
    account: Name | None = Field(
        None, description="HTCondor's accounting group, or Slurm's account."
    )


class HTCondor(Remote, Resources):
    lifetime: Seconds = Field(
        seconds("1h"),
        description="After this long, give or take a tenth, a worker retires and a new job takes "
        "its place.",
    )
    host: Host | None = Field(
        None,
        description="The `HOST` or `HOST:PORT` at which the nodes reach this machine. By default "
        "it is the machine's name.",
    )


class Slurm(HTCondor):
    partition: Name | None = Field(None, description="The partition to submit to.")


class JobOptions(Resources):
    duration: Seconds = seconds("30m")
    max_jobs: Count | None = None
    array_size: Count | None = None
    throttle: Count | None = None
    rounds: Annotated[Count, Field(le=20)] = 3
    partition: Name | None = None
    container: Line | None = None


CLUSTERS: dict[str, type[Cluster]] = {
    "local": Local,
    "htcondor": HTCondor,
    "slurm": Slurm,
    "existing": Existing,
}


def parsed(config: Mapping[str, Any]) -> Cluster:
    """Validate the section as the kind of cluster that it names."""
    name = config.get("name", "local")
    if name in ("ospool", "osg"):
        raise InputError("OSPool allows no Dask workers: use `simstudy jobs --scheduler ospool`")
    if not isinstance(name, str) or name not in CLUSTERS:
        raise unknown("cluster", name, CLUSTERS)
    given = {key: value for key, value in config.items() if value is not None}
    return validated(CLUSTERS[name], given | {"name": name}, "cluster.")
