"""Read and write the format of R's ``serialize(xdr = FALSE, version = 2)``, for vectors and lists.

The manual R Internals describes it, under "Serialization Formats". R itself reads and writes it far
faster than R code could any other.
"""

import struct
from typing import Any, NamedTuple

import numpy as np

LOGICAL, INTEGER, DOUBLE, COMPLEX, CHARACTER, LIST, RAW, NULL = 10, 13, 14, 15, 16, 19, 24, 254
DTYPES = {LOGICAL: "i4", INTEGER: "i4", DOUBLE: "f8", COMPLEX: "c16", RAW: "u1"}
NA_INTEGER = -(2**31)

_SYMBOL, _PAIR, _STRING, _REFERENCE = 1, 2, 9, 255
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN1, _IS_UTF8 = (1 << n for n in (8, 9, 10, 14, 15))
_INT, _TWO_INTS = struct.Struct("=i"), struct.Struct("=2i")
_HEADER = b"B\n" + struct.pack("=3i", 2, 0x40000, 0x20300)  # the format, its writer and its reader
_OTHER_TYPES = {
    **dict.fromkeys((3, 7, 8), "a function"),
    **dict.fromkeys((4, 241, 242, 249, 250, 253), "an environment"),
    **dict.fromkeys((_SYMBOL, _REFERENCE, 6, 20), "a formula or a call"),
    25: "an S4 object",
}


class UnsupportedError(Exception):
    """A value has no counterpart in the other language. The message says what it is."""


class RObject(NamedTuple):
    """A vector as R holds it. ``values`` is an array, or a list of strings or of other objects."""

    type: int
    values: Any
    attributes: dict[str, "RObject"]


def write(value: RObject) -> bytes:
    parts = [_HEADER]
    _write(value, parts)
    return b"".join(parts)


def _write(value: RObject, parts: list[bytes]) -> None:
    kind, values, attributes = value
    if kind == NULL:
        parts.append(_INT.pack(NULL))
        return
    flags = kind | _HAS_ATTRIBUTES * bool(attributes) | _IS_OBJECT * ("class" in attributes)
    parts.append(_TWO_INTS.pack(flags, len(values)))
    if kind == LIST:
        for each in values:
            _write(each, parts)
    elif kind == CHARACTER:
        parts += map(_string, values)
    else:
        parts.append(np.asarray(values, DTYPES[kind]).tobytes())
    for name, attribute in attributes.items():
        parts += _TWO_INTS.pack(_PAIR | _HAS_TAG, _SYMBOL), _string(name)
        _write(attribute, parts)
    if attributes:
        parts.append(_INT.pack(NULL))


def _string(text: str | None) -> bytes:
    if text is None:
        return _TWO_INTS.pack(_STRING, -1)
    if "\0" in text:
        raise UnsupportedError("text with a NUL character")
    content = text.encode(errors="surrogateescape")
    return _TWO_INTS.pack(_STRING | _IS_UTF8, len(content)) + content


def read(content: bytes) -> RObject:
    return _Reader(content).object()


class _Reader:
    def __init__(self, content: bytes) -> None:
        self._content, self._at = content, len(_HEADER)
        self._symbols: list[str] = []  # each is written once, and later referred to by its number

    def object(self) -> RObject:
        flags = self._int()
        kind = flags & 255
        if kind == NULL:
            return RObject(NULL, [], {})
        values: Any
        if kind == LIST:
            values = [self.object() for _ in range(self._int())]
        elif kind == CHARACTER:
            values = [self._string() for _ in range(self._int())]
        elif kind in DTYPES:
            count = self._int()
            values = np.frombuffer(self._content, DTYPES[kind], count, self._at)
            self._at += values.nbytes
        else:
            raise UnsupportedError(_OTHER_TYPES.get(kind, "an object that is no vector or list"))
        attributes = {}
        while flags & _HAS_ATTRIBUTES and self._int() != NULL:
            name = self._symbol()
            attributes[name] = self.object()
        return RObject(kind, values, attributes)

    def _int(self) -> int:
        self._at += 4
        return _INT.unpack_from(self._content, self._at - 4)[0]

    def _string(self) -> str | None:
        flags, size = self._int(), self._int()
        if size < 0:
            return None
        self._at += size
        encoding = "latin-1" if flags & _IS_LATIN1 else "utf-8"
        return self._content[self._at - size : self._at].decode(encoding, "replace")

    def _symbol(self) -> str:
        if (flags := self._int()) & 255 == _REFERENCE:
            return self._symbols[(flags >> 8) - 1]
        self._symbols.append(str(self._string()))
        return self._symbols[-1]
