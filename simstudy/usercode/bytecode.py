"""A function's instructions, without the differences that its line breaks make.

Python keeps an idle instruction for some lines. From 3.13 on it also fuses two instructions into
one, but only if both are on the same line.
"""

import bisect
import dis
import re
from collections.abc import Iterator
from types import CodeType
from typing import Any

_IDLE = ("NOP", "NOT_TAKEN", "EXTENDED_ARG")


def without_layout(code: CodeType) -> Iterator[tuple[Any, ...]]:
    """Each instruction with its argument, and then each range that has an exception handler."""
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
