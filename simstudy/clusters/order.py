"""``order.json``: what `simstudy jobs` was asked for, so that further rounds can repeat it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import yaml

from simstudy.clusters import image
from simstudy.core.errors import InputError
from simstudy.core.validation import validated
from simstudy.study.cluster_section import JobOptions

_FILE = "order.json"
_OSPOOL_SECONDS = 10 * 3600
# OSPool advises a checkpoint every 1 to 5 hours, so its jobs must be long enough to reach one.
_OSPOOL_DURATION = "3h"


@dataclass(frozen=True)
class Order:
    """The request behind a bundle, with all that is needed to write the next round."""

    scheduler: str
    flags: dict[str, Any]  # the `JobOptions` as they were written
    command: str  # the command or call that writes the full bundle
    working_folder: str  # where that command was given
    config: dict[str, Any]
    units: list[str]
    is_test: bool = False
    round: int = 1
    first_bundle: str | None = None  # the name of the bundle that holds the workflow's DAGs

    @classmethod
    def read(cls, bundle: Path) -> Self:
        return cls(**json.loads((bundle / _FILE).read_bytes()))

    def write(self, bundle: Path) -> None:
        """Also write the config by itself, for people to read."""
        (bundle / _FILE).write_text(json.dumps(vars(self)))
        config = yaml.safe_dump(self.config, sort_keys=False, default_flow_style=None)
        (bundle / "config.yaml").write_text(config)


def with_defaults(scheduler: str, cluster: dict[str, Any], flags: dict[str, str]) -> dict[str, Any]:
    """Add the defaults to the flags. A study's ``cluster`` of the same scheduler gives some."""
    inherited = cluster if cluster.get("name") == scheduler else {}
    values = {k: v for k, v in inherited.items() if k in JobOptions.model_fields and v is not None}
    values |= flags
    if scheduler == "ospool":
        values.setdefault("duration", _OSPOOL_DURATION)
        if "python" not in values:
            values.setdefault("container", image.BUILD)
    return values


def checked_options(scheduler: str, flags: dict[str, Any]) -> JobOptions:
    try:
        options = validated(JobOptions, flags, "--")
    except InputError as error:
        text = str(error).replace("max_jobs", "max-jobs").replace("array_size", "array-size")
        raise InputError(text) from None
    for_slurm = {"--partition": options.partition, "--array-size": options.array_size}
    for flag, value in for_slurm.items():
        if value and scheduler != "slurm":
            raise InputError(f"{flag} is for Slurm only")
    if scheduler == "ospool" and options.duration > _OSPOOL_SECONDS:
        raise InputError("--duration: OSPool asks for jobs of at most 10h")
    if options.container:
        image.check(options.container, scheduler)
    return options
