"""Checksums of a function in memory, such as a notebook's, that are the same in every session.

A pickle will not do for that: it holds file names, line numbers and the order of sets.
"""

import bisect
import dis
import functools
import hashlib
import random
import re
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from simstudy.usercode.imports import can_be_imported, is_installed

ITSELF = "its code or a value that it encloses"
CACHED = type(functools.cache(len))
GLOBAL_GENERATORS = {"numpy": np.random.mtrand._rand, "random": random._inst}  # type: ignore[attr-defined]
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_ATOMS = (type(None), type(...), bool, int, float, complex)
_NO_PART_OF_A_CLASS = (
    *("__dict__", "__weakref__", "__doc__", "__module__", "__slotnames__", "__firstlineno__"),
    *("_abc_impl", "__static_attributes__"),
)
_LONGEST_PATH = 260
_IDLE = ("NOP", "NOT_TAKEN", "EXTENDED_ARG")


class Fingerprint:
    """Follows a function through its code, its closure and the global variables that it uses."""

    def __init__(self, is_bare: bool = False) -> None:
        """A bare one ignores line breaks, and shows edits. The other gives the first version."""
        self._is_bare = is_bare
        self.parts: dict[str, str] = {}  # a checksum of the function, and of each of those globals
        self.imports: set[str] = set()
        self.unimportable: dict[str, ModuleType] = {}  # modules whose definitions must be sent too
        self.generators: list[Any] = []  # set afresh for each call, so their state is no part
        self.texts: set[str] = set()  # any may name a data file
        self.code_files = {"<dynamic-code>"}  # what newer cloudpickles put in their place
        self.variable = ""  # the global that is being looked at
        self._seen: dict[int, tuple[Any, str]] = {}

    def take(self, function: Any) -> None:
        self.parts[ITSELF] = self._of(function)

    def _of(self, value: Any) -> str:
        if type(value) in _ATOMS:
            return repr(value)
        if type(value) is str:
            if "." in value and len(value) < _LONGEST_PATH:
                self.texts.add(value)
            return ascii(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "a cycle"  # holding the value keeps its id from reuse
            total = hashlib.sha256(type(value).__name__.encode())
            for part in self._parts(value):
                total.update(part if type(part) is bytes else self._of(part).encode())
                total.update(b"\0")
            self._seen[id(value)] = value, total.hexdigest()[:16]
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        if kind is bytes:
            yield value
        elif kind in (tuple, list):
            yield from value
        elif kind is dict:
            yield from value.items()
        elif kind in (set, frozenset):
            yield from (each.encode() for each in sorted(map(self._of, value)))
        elif kind is np.ndarray:
            yield str(value.dtype), value.shape
            yield value.tolist() if value.dtype.hasobject else value.tobytes()
        elif isinstance(value, _GENERATORS):
            if not any(value is each for each in GLOBAL_GENERATORS.values()):
                self.generators.append(value)
        elif isinstance(value, ModuleType):
            yield from self._module(value)
        elif kind is CodeType:
            yield from self._code(value)
        elif callable(value) and (name := self._imported_as(value)):
            yield name
        elif kind is FunctionType:
            yield from self._function(value)
        elif isinstance(value, type):
            own = {k: v for k, v in vars(value).items() if k not in _NO_PART_OF_A_CLASS}
            yield value.__name__, value.__bases__, sorted(own.items())
        else:
            yield from self._object(value)

    def _imported_as(self, value: Any) -> str | None:
        """Its full name, if a worker can import it by that."""
        module = sys.modules.get(getattr(value, "__module__", None) or "")
        name = getattr(value, "__qualname__", None)
        if module is None or not isinstance(name, str):
            return None
        if not can_be_imported(module):
            self.unimportable[module.__name__] = module
            return None
        found: Any = module
        for part in name.split("."):
            found = getattr(found, part, None)
        if found is not value and module.__name__ != "builtins":
            return None
        self.imports.add(module.__name__)
        return f"{module.__name__}:{name}"

    def _module(self, module: ModuleType) -> Iterator[Any]:
        yield module.__name__
        if can_be_imported(module):
            self.imports.add(module.__name__)
            if not all(map(is_installed, vars(module).get("__path__", []))):  # the user's package
                self.imports.update(
                    n for n in list(sys.modules) if n.startswith(f"{module.__name__}.")
                )
        else:
            self.unimportable[module.__name__] = module
            yield {name: value for name, value in vars(module).items() if not name.startswith("__")}

    def _function(self, function: FunctionType) -> Iterator[Any]:
        yield function.__code__, function.__defaults__, function.__kwdefaults__
        yield function.__annotations__, vars(function)
        for cell in function.__closure__ or ():
            try:
                yield cell.cell_contents
            except ValueError:  # a variable that has no value yet
                yield None
        outer = self.variable
        for name in sorted(set(_globals_of(function.__code__)) & function.__globals__.keys()):
            self.variable, value = name, function.__globals__[name]
            if value is not function:
                self._note(name, self._of(value))
        self.variable = outer

    def _note(self, name: str, checksum: str) -> None:
        """Functions from different modules may each use a global of one name."""
        known = {
            *self.parts.get(name, "").split(),
            hashlib.sha256(checksum.encode()).hexdigest()[:16],
        }
        self.parts[name] = " ".join(sorted(known))

    def _code(self, code: CodeType) -> Iterator[Any]:
        """By its instructions, in which comments, docstrings and line numbers play no part."""
        self.code_files.add(code.co_filename)
        yield code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_varnames
        flags = code.co_flags & 0b1100  # of *args and **kwargs
        if self._is_bare:
            yield flags, *without_layout(code)
            return
        yield flags, code.co_exceptiontable
        package = ""
        for step in dis.get_instructions(code):
            yield step.opname
            if step.opcode in dis.hasconst:
                yield (code.co_consts[step.arg or 0],)
            else:
                yield f"{step.arg} {step.argval if isinstance(step.argval, str) else ''}".encode()
            if step.opname == "IMPORT_NAME":
                self.imports.add(package := step.argval)
            elif step.opname == "IMPORT_FROM":
                self.imports.add(f"{package}.{step.argval}")

    def _object(self, value: Any) -> Iterator[Any]:
        import cloudpickle

        kind = type(value)
        library = kind.__module__.partition(".")[0]
        if kind is CACHED:
            yield value.__wrapped__
        elif library == "numba" and hasattr(value, "py_func"):  # its pickle has a random id
            yield kind, value.py_func, value.targetoptions
        elif library == "pandas" and kind.__name__ == "DataFrame":  # its blocks may be rearranged
            yield kind, value.index, value.columns, [column.array for _, column in value.items()]
        else:
            reducer = cloudpickle.Pickler.dispatch_table.get(kind)
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
            if isinstance(reduced, str):
                self.imports.add(getattr(value, "__module__", None) or kind.__module__)
                yield reduced
            else:
                yield from (list(x) if isinstance(x, Iterator) else x for x in reduced)


def _globals_of(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield step.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_of(constant)


def without_layout(code: CodeType) -> Iterator[tuple[Any, ...]]:
    """Each instruction with its argument, and then each range that has an exception handler.

    Line breaks make no difference to these. In Python's own they do: it keeps an idle instruction
    for some lines, and from 3.13 on it fuses two instructions if both are on the same line.
    """
    bytecode = dis.Bytecode(code)
    steps = [(step, *part) for step in bytecode for part in _unfused(step)]
    offsets = [step.offset for step, _, _ in steps]

    def place(offset: int) -> int:
        return bisect.bisect_left(offsets, offset)

    for step, name, argument in steps:
        if step.opcode in dis.hasjrel:
            yield name, place(step.argval)
        elif step.opcode in dis.hasconst:
            yield name, code.co_consts[step.arg or 0]
        else:
            yield name, argument
    for entry in bytecode.exception_entries:  # type: ignore[attr-defined]
        if place(entry.start) < place(entry.end):
            yield *map(place, (entry.start, entry.end, entry.target)), entry.depth, entry.lasti


def _unfused(step: dis.Instruction) -> list[tuple[str, Any]]:
    if step.opname in _IDLE:
        return []
    name = step.opname.replace("_BORROW", "")
    if fused := re.fullmatch(r"(\w+_FAST)_(\w+_FAST)", name):
        return list(zip(fused.groups(), step.argval, strict=True))
    if name in ("LOAD_FAST", "STORE_FAST"):
        return [(name, step.argval)]
    return [(name, f"{step.arg} {step.argval if isinstance(step.argval, str) else ''}")]
