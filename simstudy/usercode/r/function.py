"""In the host: an R function as a Python callable, with its errors, warnings and crashes."""

import functools
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.project import Function, checksum
from simstudy.usercode.host import host_state
from simstudy.usercode.imports import read_source, relative
from simstudy.usercode.r import from_r, source, to_r
from simstudy.usercode.r.from_r import RData
from simstudy.usercode.r.serialization import INTEGER, RObject, UnsupportedError
from simstudy.usercode.r.session import EndedError, Note, Session
from simstudy.usercode.signature import Parameter
from simstudy.usercode.workdir import located

# The start of R's `.Random.seed` for its default generators, and the 64-bit words that follow.
_MERSENNE_TWISTER, _STATE_WORDS = np.array([10403, 624], np.int32), 312
_RNG = Parameter("(rng)", Parameter.REQUIRED, "", False, False)


class RWarning(Warning):
    """A warning that R gave."""


class RError(Exception):
    """An error in R. Its message follows the function's name, as in ``, line 7: Error: ...``."""


class RFileError(RError, FileNotFoundError):
    """R could not open a file that does not exist."""


class RPackageError(RError, ImportError):
    """An R package is not installed."""


class RConversionError(InputError):
    """A value cannot pass between the languages, which no single replication is to blame for."""


class RFunction:
    """``FILE.R:FUNCTION``, to be called as ``f(rng, ...)``. ``rng`` seeds R's generator."""

    def __init__(self, function: Function) -> None:
        self._function = function
        file, _, self._name = function.name.rpartition(":")
        try:
            self._session, notes = _loaded(str(function.path))
            self._take_notes(notes)
            formals = from_r.as_data(self._session.ask("parameters", self._name)[0])
        except RError as error:
            raise InputError(f"cannot load {file}{error}") from None
        except EndedError as error:
            raise InputError(f"cannot load {file}: {error}") from None
        if formals is None:
            raise InputError(f"{file} has no function called '{self._name}'")
        named = (formals or {}).items()
        self.parameters = [_RNG, *(_parameter(*each) for each in named if each[0] != "...")]

    def __call__(self, rng: np.random.Generator, /, *arguments: Any, **options: Any) -> Any:
        """Call it as a method, a truth or a measure."""
        try:
            return from_r.as_result(self._call(rng, arguments, options))
        except UnsupportedError as error:
            raise RConversionError(from_r.refusal(self._function.name, error)) from None

    def make_data(self, rng: np.random.Generator, /, *arguments: Any, **options: Any) -> Any:
        """Call it as a DGP or a setup."""
        data = RData(self._function.name, self._call(rng, arguments, options))
        return None if data.value is None else data

    def _call(self, rng: np.random.Generator, arguments: Any, options: dict[str, Any]) -> bytes:
        # The whole state is drawn, since the 32 bits of set.seed() would repeat in a large study.
        state = np.asarray(rng.bit_generator.random_raw(_STATE_WORDS)).view(np.int32)
        values = to_r.List(float(each) if type(each) is int else each for each in arguments)
        values += (each if name == "setup" else _as_doubles(each) for name, each in options.items())
        values.names = [""] * len(arguments) + list(options) if options else None
        places = [at for at, value in enumerate(values) if isinstance(value, RData)]
        for at in places:
            values[at] = values[at].serialized
        request = (
            self._name,
            RObject(INTEGER, np.concatenate([_MERSENNE_TWISTER, state]), {}),
            values,
        )
        try:
            value, notes = self._session.ask("call", *request, [at + 1.0 for at in places] or None)
        except UnsupportedError as error:
            raise RConversionError(
                f"{self._function.name} would be given {error}, which cannot pass from Python to "
                "R. Use numbers, text, arrays, DataFrames, or dicts of them"
            ) from None
        except EndedError as error:  # the host ends likewise, and its parent deals with the crash
            if error.status < 0:
                os.kill(os.getpid(), -error.status)
            os._exit(min(error.status, 255))  # a crash on Windows has a status of 32 bits
        if notes:
            self._take_notes(notes)
        return value

    def _take_notes(self, notes: list[Note]) -> None:
        """Pass R's warnings and opened files on to the host, and raise its error."""
        files, where, missing = host_state().files, "", None
        calling, files.function = files.function, self._function
        try:
            for kind, *details in notes:
                if kind == "warning":
                    warnings.showwarning(details[0], RWarning, "", 0)
                elif kind == "line":
                    path, line = details
                    is_own = path == self._function.path
                    where = f", line {line}" + ("" if is_own else f" of {Path(path).name}")
                elif kind == "error":
                    raise _error(where, missing, *details)
                else:
                    path, folder = details
                    file = Path(folder, path)
                    missing = path if kind == "read" and not file.exists() else None
                    given = path if Path(path).is_absolute() else relative(file, Path.cwd())
                    files("open", (given, None, os.O_WRONLY if kind == "write" else os.O_RDONLY))
        finally:
            files.function = calling


@functools.cache
def _loaded(path: str) -> tuple[Session, list[Note]]:
    """Run a file in an R process of its own, so that two files never share a global variable."""
    host = host_state()
    text = read_source(located(host.home, path))
    if checksum(text.encode()) != host.project.files[path]:
        raise InputError(f"{path} was edited just as the study started. Start it again")
    session = Session()
    packages = source.packages(source.with_sourced(source.statements(text), Path.cwd()))
    return session, session.ask("load", path, text, packages)[1]


def _parameter(name: str, described: Any) -> Parameter:
    if isinstance(described, list):
        return Parameter(name, described[0], "", False, False)
    default = Parameter.REQUIRED if described == "required" else Parameter.OTHER
    return Parameter(name, default, "", False, False)


def _as_doubles(option: Any) -> Any:
    """A whole number in a config is a double, as when it is typed in R, where integers overflow."""
    if isinstance(option, list):
        return list(map(_as_doubles, option))
    if isinstance(option, dict):
        return {key: _as_doubles(value) for key, value in option.items()}
    return float(option) if type(option) is int and float(option) == option else option


def _error(where: str, missing: str | None, kind: str, caller: str, text: str) -> Exception:
    """``missing`` is the file that was opened last, if it does not exist."""
    if text.startswith("cannot allocate"):
        return MemoryError(text)
    if missing and text == "cannot open the connection":
        return RFileError(f"{where}: Error: there is no file '{missing}'")
    inside = f" in {caller}()" if caller not in ("", "eval", "parse") and len(caller) < 40 else ""
    error = RPackageError if kind == "packageNotFoundError" else RError
    return error(f"{where}: Error{inside}: {text[:600]}")
