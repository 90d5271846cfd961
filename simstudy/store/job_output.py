"""The one file that a job returns, which is also its checkpoint.

It is an uncompressed zip of the store's own record files, each with its checksum in its name.
"""

import io
import json
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from simstudy.core.errors import DamagedError
from simstudy.core.files import write_atomically
from simstudy.core.records import Piece
from simstudy.core.timing import Timing
from simstudy.store import record_file
from simstudy.store.manifest import FORMAT, check_format

_TIMINGS = "timings.json"
_COMMENT = re.compile(rb"simstudy job output, format (\d+)(?:, generation (\d+))?")


class Output(NamedTuple):
    pieces: list[tuple[str, Piece]]  # the intact ones, with their units
    is_whole: bool
    generation: int = 0  # of the run when the job was written; see `Manifest.generation`
    timings: Mapping[str, Timing] = {}  # by unit


def write(
    path: Path, files: Mapping[str, bytes], generation: int, timings: Mapping[str, Timing]
) -> None:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.comment = f"simstudy job output, format {FORMAT}, generation {generation}".encode()
        for name, data in {**files, _TIMINGS: json.dumps(timings).encode()}.items():
            archive.writestr(name, data)
    write_atomically(path, buffer.getvalue())


def read(path: Path) -> Output:
    """Read as much as is intact. An empty file is that of a job that has saved nothing yet."""
    if not path.stat().st_size:
        return Output([], True)
    content = io.BytesIO(path.read_bytes())
    try:
        archive = zipfile.ZipFile(content)
    except Exception:  # damage shows as many kinds of error
        return Output([], False)
    if not (comment := _COMMENT.match(archive.comment)):
        return Output([], False)
    check_format(int(comment[1]), path)
    pieces, whole, timings = [], True, {}
    for member in archive.infolist():
        try:
            if member.compress_type != zipfile.ZIP_STORED:
                raise DamagedError
            if member.filename == _TIMINGS:
                timings = {u: Timing(*sums) for u, sums in json.loads(archive.read(member)).items()}
                continue
            pieces += record_file.decode(member.filename, archive.read(member))
        except Exception:
            whole = False
    return Output(pieces, whole, int(comment[2] or 0), timings)
