"""A study as it was asked for. From Python, it may be a dict that holds functions and arrays."""

import functools
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.terminal import command_line
from simstudy.study.config import OPERATIONAL
from simstudy.study.grid import MAX_CELLS
from simstudy.usercode.imports import can_be_imported

Source = str | Path | Mapping[str, Any]
Overrides = Sequence[str] | Mapping[str, Any]
Keys = tuple[str, ...]


class Request:
    """A study and its overrides as plain data, with a name in the place of each function."""

    def __init__(self, study: Source, overrides: Overrides) -> None:
        self.functions: dict[str, Callable[..., Any]] = {}  # those that no worker could import
        self.modules: set[str] = set()  # of the others
        self.study: str | Path | dict[str, Any]
        self.overrides: list[str] | dict[str, Any]
        if isinstance(study, Mapping):
            self.study = self._plain(study, ())
        elif isinstance(study, str | os.PathLike):
            self.study = os.fspath(study)
        else:
            raise InputError(
                f"a study is a built-in name, a YAML file or a dict, not {study!r:.60}"
            )
        if isinstance(overrides, str):
            raise InputError(f"overrides must be a list, such as [{overrides!r}]")
        if isinstance(overrides, Mapping):
            self.overrides = {
                str(key): self._plain(value, tuple(str(key).split(".")))
                for key, value in overrides.items()
            }
        else:
            self.overrides = list(overrides)
            if not all(isinstance(each, str) for each in self.overrides):
                raise InputError("overrides must be a dict, or a list of texts such as 'seed=1'")

    @property
    def is_python(self) -> bool:
        """Whether it was given as a dict, and so cannot be repeated on the command line."""
        return isinstance(self.study, dict) or isinstance(self.overrides, dict)

    @functools.cached_property
    def command(self) -> str:
        """The command or the call that repeats this request, without operational keys."""
        kept = [o for o in self.overrides if _first_key(o) not in OPERATIONAL]
        if not self.is_python:
            return command_line(["simstudy", "run", str(self.study), *kept])
        if isinstance(self.overrides, dict):
            return self._call("run", {key: self.overrides[key] for key in kept}, {})
        return self._call("run", kept, {})

    def call(self, function: str, **options: Any) -> str:
        """The text of a call of ``simstudy.FUNCTION`` with this request."""
        return self._call(function, self.overrides, options)

    def _call(self, function: str, overrides: Overrides, options: Mapping[str, Any]) -> str:
        arguments = ["study" if isinstance(self.study, dict) else repr(str(self.study))]
        if overrides:
            arguments.append(repr(overrides))
        arguments += [f"{key}={value!r}" for key, value in options.items()]
        return f"simstudy.{function}({', '.join(arguments)})"

    def _plain(self, value: Any, keys: Keys) -> Any:
        if keys in (("dgps",), ("methods",), ("measures",)) and isinstance(value, list | tuple):
            value = _labelled(keys[0], value)
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, Mapping):
            return {str(key): self._plain(item, (*keys, str(key))) for key, item in value.items()}
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if callable(value) and (section := _section(keys)):
            return self._name(value, section)
        if isinstance(value, np.ndarray) or getattr(value, "ndim", 0) == 1:  # or from pandas
            return self._plain(np.asarray(value).tolist(), keys)
        if isinstance(value, range) and len(value) > MAX_CELLS:
            raise InputError(f"{'.'.join(keys)}: the limit is {MAX_CELLS:,} cells")
        if isinstance(value, list | tuple | range):
            return [self._plain(item, (*keys, str(at))) for at, item in enumerate(value)]
        raise InputError(f"{'.'.join(keys)} = {value!r:.60}: {_advice(value, keys)}")

    def _name(self, function: Callable[..., Any], section: str) -> str:
        """Name a function object. The name must stay the same when the study gets more entries."""
        own = _own_name(function)
        module = sys.modules.get(getattr(function, "__module__", None) or "")
        if module and can_be_imported(module) and getattr(module, own, None) is function:
            self.modules.add(module.__name__)
            return f"{module.__name__}:{own}"
        name = f"<python>:{own}"
        is_taken = self.functions.get(name, function) is not function
        if is_taken or getattr(function, "__qualname__", None) != own:
            name = f"<{section}>:{own}"
        self.functions[name] = function
        return name


def _first_key(override: str) -> str:
    return override.lstrip("+~").split("=")[0].split(".")[0]


def _section(keys: Keys) -> str | None:
    """The section, such as ``methods.ols``, if these keys are the place of a function's name."""
    lengths = dict.fromkeys(("dgp", "method", "setup", "truth"), 1)
    length = (lengths | dict.fromkeys(("dgps", "methods", "measures"), 2)).get(keys[0])
    if length and len(keys) >= length and keys[length:] in ((), ("name",)):
        return ".".join(keys[:length])
    return None


def _own_name(function: Any) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def _labelled(key: str, entries: Sequence[Any]) -> dict[str, Any]:
    labels = [each if isinstance(each, str) else _own_name(each) for each in entries]
    are_named = all(isinstance(each, str) or callable(each) for each in entries)
    if not are_named or len(set(labels)) < len(labels):
        raise InputError(f"{key}: give each entry a label, as in {{'first': ..., 'second': ...}}")
    return dict(zip(labels, entries, strict=True))


def _advice(value: Any, keys: Keys) -> str:
    if keys[0] == "truth":
        return "give a number, or an expression in the axes as text, or one function for it all"
    if callable(value) and keys[0] == "grid":
        return "an axis cannot hold functions. Compare them under 'dgps' or 'methods'"
    return (
        "a config holds numbers, texts, lists and dicts. To give your function anything else, "
        "use a closure or functools.partial"
    )
