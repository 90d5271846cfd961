"""A user's plain function as a DGP or a method.

The file travels as text inside each unit of work, so workers and jobs need no copy of it, and its
hash is the function's version.
"""

import functools
import hashlib
import importlib.util
import inspect
import numbers
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from simstudy.core import records
from simstudy.core.cache import cache_root
from simstudy.core.errors import InputError
from simstudy.core.files import read_text, write_atomically
from simstudy.core.protocols import DGP, Component, Floats, Keys, Method

REQUIRED: Any = inspect.Parameter.empty
_RESULT_KEYS = ("statistic", "pvalue", "lag", "reject")
_PLAIN_TYPES = {kind.__name__: kind for kind in (bool, int, float, str)}


class ReplicationError(Exception):
    """A user's function failed on one replication. The message points at it."""


def split_name(name: str) -> tuple[Path, str]:
    path, _, function = name.rpartition(":")
    if not path.endswith(".py") or not function.isidentifier():
        raise InputError(f"'{name}': name your own function as FILE.py:FUNCTION")
    return Path(path).expanduser(), function


def read_source(path: Path) -> str:
    return read_text(path).replace("\r\n", "\n")


def _file_for(file_name: str, source: str) -> Path:
    return cache_root() / "user" / hashlib.sha256(source.encode()).hexdigest()[:16] / file_name


@functools.cache
def _import(file_name: str, source: str) -> ModuleType:
    path = _file_for(file_name, source)  # a real file, which numba's own cache needs
    if not path.is_file() or path.read_bytes() != source.encode():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, source.encode())
    spec = importlib.util.spec_from_file_location(f"simstudy_user_{path.parent.name}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {file_name}{_describe(error, path)}") from None
    return module


def _describe(error: BaseException, path: Path) -> str:
    """``, line 7: ValueError: ...``, with the last line reached in the user's file."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    where = f", line {lines[-1]}" if lines else ""
    text = str(error).replace(str(path), path.name)
    return f"{where}: {type(error).__name__}: {text[:600]}"


class UserFunction:
    """``function(rng, n, **options)`` for a DGP, ``function(rng, x, **options)`` for a method."""

    def __init__(self, kind: str, name: str, source: str) -> None:
        file, function = split_name(name)
        self.kind, self.name, self._path = kind, name, _file_for(file.name, source)
        self.version = self._path.parent.name
        self._function: Any = getattr(_import(file.name, source), function, None)
        if not callable(self._function):
            raise InputError(f"{file.name} has no function called '{function}'")
        parameters = list(inspect.signature(self._function).parameters.values())
        if len(parameters) < 2 or any(
            p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters
        ):
            second = "n" if kind == "dgp" else "x"
            raise InputError(f"{name} must take (rng, {second}) and then named parameters only")
        self._parameters = {parameter.name: parameter for parameter in parameters[2:]}
        self.defaults = {option: p.default for option, p in self._parameters.items()}

    def build(self, options: Mapping[str, Any]) -> "UserDGP | UserMethod":
        arguments = {}
        for option, default in self.defaults.items():
            if option in options:
                arguments[option] = self._checked(option, options[option])
            elif default is REQUIRED:
                raise InputError(f"'{option}' has no default: give it in the config or the grid")
        adapter = UserDGP if self.kind == "dgp" else UserMethod
        return adapter.model_construct(function=self, arguments=arguments)

    def _checked(self, option: str, value: Any) -> Any:
        parameter = self._parameters[option]
        hint = getattr(parameter.annotation, "__name__", parameter.annotation)
        wanted = _PLAIN_TYPES.get(hint, float if isinstance(parameter.default, float) else None)
        if wanted is float and type(value) is int:
            return float(value)
        if hint in _PLAIN_TYPES and type(value) is not wanted:
            raise InputError(f"{option} = {value!r}: must be of type {hint}")
        return value

    def __call__(self, rng: np.random.Generator, subject: Any, arguments: dict[str, Any]) -> Any:
        try:
            return self._function(rng, subject, **arguments)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise ReplicationError(self.name + _describe(error, self._path)) from error


class _Adapter(Component):
    function: Any
    arguments: dict[str, Any]

    def options(self) -> dict[str, Any]:
        return self.arguments


class UserDGP(_Adapter, DGP):
    def generate(self, rng: np.random.Generator, n: int) -> Floats:
        returned = self.function(rng, n, self.arguments)
        try:
            series = np.asarray(returned)
        except ValueError:
            series = np.asarray(None)
        if series.shape != (n,) or series.dtype.kind not in "biuf":
            found = f"shape {series.shape}" if series.dtype.kind in "biuf" else repr(returned)[:60]
            raise InputError(
                f"{self.function.name} must return {n} real numbers, of shape ({n},), "
                f"but returned {found}"
            )
        if not (finite := np.isfinite(series)).all():
            at = int(finite.argmin())
            raise ReplicationError(f"{self.function.name} returned {series[at]} at index {at}")
        return series


class UserMethod(_Adapter, Method):
    def run(self, series: Floats, keys: Keys, stop_level: float | None) -> records.Records:
        table = records.blank(len(series))
        for r, (x, key) in enumerate(zip(series, keys, strict=True)):
            rng = np.random.Generator(np.random.Philox(key=int(key)))
            for field, value in self._result(self.function(rng, x.copy(), self.arguments)).items():
                table[field][r] = value
        return table

    def _result(self, returned: Any) -> Mapping[str, Any]:
        name, result = self.function.name, returned
        if isinstance(returned, bool | np.bool_):
            result = {"reject": returned}
        elif isinstance(returned, numbers.Real):
            result = {"pvalue": returned}
        elif isinstance(returned, tuple) and len(returned) == 2:
            result = dict(zip(_RESULT_KEYS, returned, strict=False))
        if not (
            isinstance(result, Mapping)
            and set(result) <= set(_RESULT_KEYS)
            and ("pvalue" in result or "reject" in result)
            and all(isinstance(value, numbers.Real | np.bool_) for value in result.values())
        ):
            raise InputError(
                f"{name} must return a p-value, (statistic, p-value), or a dict of "
                f"{', '.join(_RESULT_KEYS)} with pvalue or reject, not {repr(returned)[:80]}"
            )
        for field, value in result.items():
            if not _is_valid(field, float(value)):
                raise ReplicationError(f"{name} returned {field} = {value}")
        return result


def _is_valid(field: str, value: float) -> bool:
    if field == "statistic":
        return not np.isnan(value)
    if field == "pvalue":
        return 0 <= value <= 1
    return value.is_integer() and 0 <= value <= (1 if field == "reject" else 10_000)
