"""Turning a failed validation into one message that names the key."""

import difflib
import typing
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from simstudy.core.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


def unknown(what: str, name: object, known: Iterable[str], prefix: str = "") -> InputError:
    """The error for a name that does not exist, with the nearest that does.

    >>> print(unknown("key", "sed", ["seed", "levels"]))
    unknown key 'sed'. Did you mean 'seed'?
    """
    names = sorted(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f"Did you mean '{prefix}{nearest[0]}'?" if nearest else f"Known: {', '.join(names)}."
    return InputError(f"unknown {what} '{prefix}{name}'. {hint if names else 'There are none.'}")


def validated(model: type[Model], values: Mapping[str, Any], prefix: str = "") -> Model:
    """``model(**values)``, or an InputError about the first bad key, shown behind ``prefix``."""
    try:
        return model.model_validate(dict(values))
    except ValidationError as failure:
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    first = errors[0]
    path, owner = _locate(model, values, first["loc"])
    if first["type"] == "extra_forbidden":
        parents = "".join(f"{part}." for part in path[:-1])
        raise unknown("key", path[-1], owner.model_fields, prefix + parents)
    if first["type"] == "missing":
        field = owner.model_fields.get(str(first["loc"][-1]))
        meaning = f" ({field.description})" if field and field.description else ""
        raise InputError(f"'{prefix}{'.'.join(map(str, first['loc']))}' is missing{meaning}")
    # A union reports once for each of its members.
    wishes = dict.fromkeys(
        _plain(error["msg"]) for error in errors if _locate(model, values, error["loc"])[0] == path
    )
    verb = "must be " if first["msg"].startswith("Input should be") else ""
    key = prefix + ".".join(part for part in path if isinstance(part, str))
    subject = f"{key} = {first['input']!r}: " if path else ""
    raise InputError(f"{subject}{verb}{', or '.join(wishes)}")


def _plain(message: str) -> str:
    message = message.removeprefix("Value error, ").removeprefix("Input should be ")
    return message.replace("valid tuple", "valid list")


def _locate(
    model: type[BaseModel], values: Any, location: tuple[Any, ...]
) -> tuple[list[Any], type[BaseModel]]:
    """The part of an error's location that is in the input, and the model that owns its end."""
    path, owner = [], model
    for part in location:
        in_list = isinstance(values, list) and isinstance(part, int)
        if not in_list and not (isinstance(values, Mapping) and part in values):
            break
        path.append(part)
        values = values[part]
        if part in owner.model_fields:
            owner = _model_in(owner.model_fields[part].annotation) or owner
    return path, owner


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)
