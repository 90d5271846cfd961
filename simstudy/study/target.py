"""Validation of the config keys ``target_mcse`` and ``target_measure``."""

from collections.abc import Mapping
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.measures import installed_measures
from simstudy.core.validation import unknown
from simstudy.study.config import Config


def check_target(config: Config, axes: Mapping[str, list[Any]]) -> None:
    name, target = config.target_measure, config.target_mcse
    if name is None:
        if target and target >= 0.5 and config.truth is None:
            raise InputError(
                f"target_mcse = {target}: must be less than 0.5 for a rate. "
                "For another measure, set target_measure"
            )
        return
    if name in config.measures:
        raise InputError(
            f"target_measure = {name!r}: your own measures are evaluated only once the "
            "replications are done. Aim at another measure, or set replications"
        )
    table = installed_measures()
    known = ["rejection_rate", *(m.name for m in table.values() if m.by_estimand and m.has_error)]
    measure = table.find(name)
    if measure is None or (name in table and name not in known):
        raise unknown("target_measure", name, known)
    if target is None:
        return
    if measure.parameters.get("truth") and config.truth is None:
        raise InputError(f"target_measure = {name!r} needs 'truth', the value being estimated")
    if measure.scale == "proportion" and target >= 0.5:
        raise InputError(f"target_mcse = {target}: must be less than 0.5, for {name} is a rate")
    if measure.parameters.get("reference") and len(axes.get(config.method_axis, [])) < 2:
        raise InputError(f"target_measure = {name!r} needs two or more entries of 'methods'")
