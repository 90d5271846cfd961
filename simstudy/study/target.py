"""Validation of the config keys ``target_mcse`` and ``target_measure``."""

from collections.abc import Mapping
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.validation import unknown
from simstudy.study.config import Config
from simstudy.study.quantities import PERFORMANCE, quantity_of


def check_target(config: Config, axes: Mapping[str, list[Any]]) -> None:
    name, target = config.target_measure, config.target_mcse
    if name is None:
        if target and target >= 0.5 and config.truth is None:
            raise InputError(
                f"target_mcse = {target}: must be less than 0.5 for a rate. "
                "For another measure, set target_measure"
            )
        return
    quantity = quantity_of(name)
    if quantity is None or not (name == "rejection_rate" or quantity.of_estimates):
        raise unknown("target_measure", name, ["rejection_rate", *PERFORMANCE, "mean_KEY"])
    if target is None:
        return
    if quantity.needs_truth and config.truth is None:
        raise InputError(f"target_measure = {name!r} needs 'truth', the value being estimated")
    if quantity.scale == "proportion" and target >= 0.5:
        raise InputError(f"target_mcse = {target}: must be less than 0.5, for {name} is a rate")
    if name == "relative_precision" and len(axes.get(config.method_axis, [])) < 2:
        raise InputError(f"target_measure = {name!r} needs two or more entries of 'methods'")
