"""The built-in studies, DGPs and methods, with their parameters."""

import inspect
from typing import Any

from simstudy.core import registry, resources
from simstudy.study import catalogue
from simstudy.study.compose import compose


def listing() -> dict[str, dict[str, dict[str, Any]]]:
    """Each entry has a ``summary`` and ``parameters``: name to (default or values, meaning)."""
    return {
        "studies": {name: _study(name) for name in resources.choices("study")},
        "dgps": _components("dgp"),
        "methods": _components("method"),
    }


def _study(name: str) -> dict[str, Any]:
    config = compose(resources.folder("configs") / "study" / f"{name}.yaml", [])[0]
    axes = dict(config["grid"])
    if config.get("methods"):
        axes.setdefault(config.get("method_axis", "method"), list(config["methods"]))
    parameters = {f"grid.{axis}": (values, "") for axis, values in axes.items()}
    return {"summary": config.get("title", ""), "parameters": parameters}


def _components(kind: catalogue.Kind) -> dict[str, dict[str, Any]]:
    return {
        name: {
            "summary": (inspect.getdoc(model) or "").partition("\n")[0].replace("``", ""),
            "parameters": {
                option: (field.get_default(call_default_factory=True), field.description or "")
                for option, field in model.model_fields.items()
            },
        }
        for name, model in registry.COMPONENTS[kind].items()
    }
