"""The config keys ``truth`` and ``target_measure``."""

from collections.abc import Mapping
from typing import Any

from simstudy.study.config import Config


def check(config: Config, axes: Mapping[str, list[Any]]) -> None:
    """Raise an InputError if they cannot be used with these axes."""
