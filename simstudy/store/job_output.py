"""The one file that a job returns, which is also its checkpoint.

It is an uncompressed zip of the store's own record files, each with its checksum in its name, and
of ``notes.json``, which holds what the job measured. It may be too large to hold in memory.
"""

import contextlib
import json
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from simstudy.core.errors import DamagedError
from simstudy.core.files import replacing
from simstudy.core.records import Piece
from simstudy.store import record_file
from simstudy.store.manifest import FORMAT, check_format
from simstudy.store.store import Spans

_NOTES = "notes.json"
_COMMENT = re.compile(rb"simstudy job output, format (\d+)(?:, generation (\d+))?")


def write(
    path: Path,
    files: Mapping[str, bytes],
    generation: int,
    notes: Mapping[str, Any],
    kept: Iterable[str] = (),
) -> None:
    """Replace the output with one that has these files, and those that are ``kept`` from it."""
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.comment = f"simstudy job output, format {FORMAT}, generation {generation}".encode()
        if kept:
            with zipfile.ZipFile(path) as before:
                for name in kept:
                    archive.writestr(name, before.read(name))
        for name, data in {**files, _NOTES: json.dumps(notes).encode()}.items():
            archive.writestr(name, data)


class Output:
    """The intact part of an output, while it is `opened`."""

    def __init__(self, archive: zipfile.ZipFile | None, is_whole: bool, generation: int = 0):
        self._archive, self.is_whole = archive, is_whole
        self.generation = generation  # of the run when the job was written; see `Manifest`
        self.files: dict[str, str] = {}  # the unit of each record file
        self.spans: Spans = {}
        self.notes: dict[str, Any] = {}
        for member in archive.infolist() if archive else []:
            try:
                self._check(member)
            except Exception:  # damage shows as many kinds of error
                self.is_whole = False

    def _check(self, member: zipfile.ZipInfo) -> None:
        if member.compress_type != zipfile.ZIP_STORED or not self._archive:
            raise DamagedError
        if member.filename == _NOTES:
            self.notes = dict(json.loads(self._archive.read(member)))
        else:
            name = record_file.verify(member.filename, self._archive.read(member))
            span = range(int(name["start"]), int(name["stop"]))
            self.files[member.filename] = name["unit"]
            self.spans.setdefault(name["unit"], []).append(span)

    def done(self, unit: str) -> list[range]:
        return self.spans.get(unit, [])

    def pieces(self, names: Iterable[str]) -> Iterator[tuple[str, Piece]]:
        for name in names:
            assert self._archive
            yield from record_file.decode(name, self._archive.read(name))


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Output]:
    """Check an output. A missing or empty file is that of a job that has saved nothing yet."""
    if not path.exists() or not path.stat().st_size:
        yield Output(None, is_whole=True)
        return
    with path.open("rb") as file:
        archive = comment = None
        with contextlib.suppress(Exception):
            archive = zipfile.ZipFile(file)
            comment = _COMMENT.match(archive.comment)
        if comment:
            check_format(int(comment[1]), path)
        yield Output(archive, True, int(comment[2] or 0)) if comment else Output(None, False)
