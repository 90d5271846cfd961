"""Open a file as a table. Its content decides the format, never its name."""

import contextlib
import datetime
import gzip
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.files import unicode_encoding
from simstudy.core.paths import user_path
from simstudy.unitroot.series.reading.delimiters import split_text
from simstudy.unitroot.series.reading.frames import frame_table
from simstudy.unitroot.series.reading.layout import find_table
from simstudy.unitroot.series.reading.numbers import Cell, is_number, na_words, tidy
from simstudy.unitroot.series.reading.request import Request
from simstudy.unitroot.series.reading.table import Grid, Table, listed

MAX_UNPACKED = 200_000_000  # bytes; reading needs many times this in memory
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00")
_NO_TABLE = re.compile(r"/$|(^|/)(\.[^./]|__MACOSX|read_?me|licen[cs]e)|\.(pdf|html?|md)$", re.I)
_OTHER_FORMATS = {
    "a PDF": rb"%PDF",
    "an image": rb"\x89PNG|\xff\xd8\xff",
    "compressed, but not with gzip or zip": rb"BZh9|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf",
    "an HDF5 or NetCDF file": rb"\x89HDF|CDF[\x01\x02]",
    "an Arrow or Feather file": rb"ARROW1",
    "a NumPy file or a Python pickle": rb"\x93NUMPY|\x80[\x04\x05]\x95",
    "an SQLite database": rb"SQLite format",
    "a MATLAB file": rb"MATLAB [57]\.",
    "an SPSS file": rb"\$FL[23]",
    "a SAS file": rb"HEADER RECORD\*|\0{12}\xc2\xea\x81\x60",
    "an R data file": rb"RDX[23]\n|X\n\0\0\0",
    "an EViews workfile": rb"New MicroTSP",
}
_OTHER_ARCHIVES = {"content.xml": "an OpenDocument file", "word/document.xml": "a Word document"}


def read_table(path: str | Path, request: Request) -> Table:
    """The table in a file, or in standard input if the path is ``-``."""
    try:
        data = sys.stdin.buffer.read() if str(path) == "-" else user_path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None
    data, notes = _unpacked(data)
    if data.startswith((_ZIP, _XLS)):
        request.refuse("a workbook", "delimiter")
        grid, more = _worksheet(data, request.sheet)
    elif _STATA.match(data) or (data.startswith(b"PAR1") and b"\0" in data):
        request.refuse("a Stata or Parquet file", "sheet", "delimiter", "header", "skip")
        return frame_table(_data_frame(data), request.na, "row", 1).noting(*notes)
    else:
        request.refuse("a text file", "sheet")
        text, more = _decoded(data)
        grid, skipped = split_text(text, request)
        more += skipped
    if words := na_words(request.na):
        grid.cells[[cell in words for cell in grid.cells]] = "NA"
    table = find_table(grid, request)
    return table._replace(notes=notes + more + table.notes)


@contextlib.contextmanager
def _opening(kind: str) -> Iterator[None]:
    """Report a damaged file, for which none of the libraries has one class of exception."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, not values
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"it is not a readable {kind}, or it has a password ({error}).") from None


def _unpacked(data: bytes) -> tuple[bytes, list[str]]:
    """The file inside a gzip file or a zip archive. Any other file is returned as it is."""
    if data.startswith(b"\x1f\x8b"):
        with _opening("gzip file"), gzip.open(io.BytesIO(data)) as file:
            _check_size(len(data := file.read(MAX_UNPACKED + 1)))
    with _opening("xlsx workbook or zip archive"):
        if not (name := _only_table(data)):
            return data, []
        with zipfile.ZipFile(io.BytesIO(data)).open(name) as member:
            data = member.read(MAX_UNPACKED)  # the size that an archive declares may be false
        if _only_table(data):
            raise InputError("it is an archive inside an archive. Unpack it first.")
    return data, [f"Read {name!r} from the archive."]


def _only_table(data: bytes) -> str | None:
    """The name of the one table in a zip archive, or None for a workbook or any other file."""
    if not data.startswith(_ZIP):
        return None
    sizes = {each.filename: each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).filelist}
    _check_size(sum(sizes.values()))
    if other := next((kind for name, kind in _OTHER_ARCHIVES.items() if name in sizes), None):
        raise InputError(f"it is {other}. Save it as CSV or xlsx.")
    if "[Content_Types].xml" in sizes:
        return None
    tables = [name for name in sizes if not _NO_TABLE.search(name)]
    if len(tables) != 1:
        names = listed([*map(repr, tables or sizes)])
        raise InputError(f"it is a zip archive of {names}, not of one table. Unpack it first.")
    return tables[0]


def _check_size(size: int) -> None:
    if size > MAX_UNPACKED:
        raise InputError(f"it unpacks to more than {MAX_UNPACKED / 1e6:g} MB. Use plain CSV.")


def _data_frame(data: bytes) -> Any:
    import pandas as pd

    is_parquet = data.startswith(b"PAR1")
    with _opening("Parquet file" if is_parquet else "Stata file"):
        try:
            return (pd.read_parquet if is_parquet else pd.read_stata)(io.BytesIO(data))
        except ImportError:
            raise InputError("it is a Parquet file, which needs `pip install pyarrow`.") from None


def _decoded(data: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    for kind, signature in _OTHER_FORMATS.items():
        if re.match(signature, data):
            raise InputError(f"it is {kind}. Save it as CSV or xlsx.")
    encoding, notes = unicode_encoding(data), []
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"it begins as {encoding} text but is damaged or cut off.") from None
        encoding = _guess_code_page(data)
        text = data.decode(encoding, errors="replace")
        notes.append(f"The file is not UTF-8 and is read as {encoding}; names may look wrong.")
    if "\0" in text:
        raise InputError("it is not text. Save it as CSV or xlsx.")
    return text.rstrip("\x1a"), notes


def _guess_code_page(data: bytes) -> str:
    """Assume Western European unless whole words are not ASCII, which a detector needs."""
    from charset_normalizer import from_bytes

    lines = [line for line in data.splitlines() if not line.isascii()]
    foreign = b"\n".join(lines[:200])
    if not any(min(foreign[i : i + 3]) > 127 for i in range(len(foreign) - 2)):
        return "cp1252"
    common = ["cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256"]
    best = from_bytes(foreign, cp_isolation=common).best()
    return best.encoding if best else "cp1252"


def _worksheet(data: bytes, wanted: str | None) -> tuple[Grid, list[str]]:
    """The cells of the named sheet, or of the only sheet that holds numbers."""
    import pandas as pd

    is_old = data.startswith(_XLS)
    quiet = {"logfile": io.StringIO()} if is_old else {}  # xlrd prints its warnings
    with _opening(".xls workbook" if is_old else "xlsx workbook"):
        book = pd.ExcelFile(io.BytesIO(data), "xlrd" if is_old else "openpyxl", engine_kwargs=quiet)
        frames = book.parse(None, header=None, dtype=object, na_filter=False)
    sheets = {name: frame.map(_cell).to_numpy(object) for name, frame in frames.items()}
    if wanted is None:
        counts = {n: sum(any(map(is_number, row)) for row in s[:1000]) for n, s in sheets.items()}
        names = [name for name, count in counts.items() if count >= 3] or [*sheets][:1]
    else:
        names = [n for n in sheets if n.strip().casefold() == wanted.strip().casefold()][:1]
    if len(names) != 1:
        problem = "several sheets hold numbers" if names else f"it has no sheet {wanted!r}, only"
        known = ", ".join(map(repr, names or sheets))
        raise InputError(f"{problem}: {known}. Choose one with --sheet.")
    notes = [f"Sheet {names[0]!r} is read."] if wanted is None and len(sheets) > 1 else []
    height, width = (cells := sheets[names[0]]).shape
    return Grid.of(cells.ravel().tolist(), [width] * height, None), notes


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if value == value else "#N/A"  # pandas gives NaN for any error
    return tidy(str(value))
