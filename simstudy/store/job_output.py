"""The one file that a job returns, which is also its checkpoint.

It is an uncompressed zip of the store's own record files, each with its checksum in its name.
"""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path

from simstudy.core.errors import DamagedError
from simstudy.core.files import write_atomically
from simstudy.core.records import Piece
from simstudy.store import record_file
from simstudy.store.manifest import FORMAT, check_format

_MARK = "simstudy job output, format "


def write(path: Path, files: Mapping[str, bytes]) -> None:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.comment = f"{_MARK}{FORMAT}".encode()
        for name, data in files.items():
            archive.writestr(name, data)
    write_atomically(path, buffer.getvalue())


def read(path: Path) -> tuple[list[tuple[str, Piece]], bool]:
    """The intact pieces with their units, and whether that is the whole file.

    An empty file is that of a job that has saved nothing yet.
    """
    if not path.stat().st_size:
        return [], True
    content = io.BytesIO(path.read_bytes())
    try:
        archive = zipfile.ZipFile(content)
    except Exception:  # damage shows as many kinds of error
        return [], False
    found = archive.comment.decode(errors="replace").removeprefix(_MARK)
    if not found.isdecimal():
        return [], False
    check_format(int(found), path)
    pieces, whole = [], True
    for member in archive.infolist():
        try:
            if member.compress_type != zipfile.ZIP_STORED:
                raise DamagedError
            pieces += record_file.decode(member.filename, archive.read(member))
        except Exception:
            whole = False
    return pieces, whole
