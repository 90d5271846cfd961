"""The bytes of a file or of standard input, as text, a workbook's rows or a data frame."""

import datetime
import io
import re
import sys
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from simstudy.core.errors import InputError
from simstudy.core.files import unicode_encoding
from simstudy.core.paths import user_path
from simstudy.unitroot.series.reading.numbers import Cell, is_number, tidy

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls) or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
    b"BZh9": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"ARROW1": "an Arrow or Feather file",
    b"\x93NUMPY": "a NumPy file",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"SQLite format": "an SQLite database",
    b"MATLAB 5.0": "a MATLAB file",
    b"MATLAB 7.3": "a MATLAB file",
    b"$FL2": "an SPSS file",
    b"$FL3": "an SPSS file",
    b"HEADER RECORD*": "a SAS transport file",
    bytes(12) + b"\xc2\xea\x81\x60": "a SAS file",
    b"RDX2\n": "an R data file",
    b"RDX3\n": "an R data file",
    b"X\n\x00\x00\x00": "an R data file",
    b"New MicroTSP": "an EViews workfile",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
}
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00")
_IN_ARCHIVES = {
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary Excel file (.xlsb)",
    "word/document.xml": "a Word document",
}
ZIP = b"PK\x03\x04"


class Row(NamedTuple):
    line: int
    cells: list[Cell]
    comment: bool = False


def read_bytes(path: str | Path) -> bytes:
    if str(path) == "-":
        return sys.stdin.buffer.read()
    try:
        return user_path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None


def data_frame(data: bytes) -> Any:
    """The pandas DataFrame in a Stata or Parquet file; None for any other."""
    is_parquet = data.startswith(b"PAR1") and b"\0" in data
    if not (is_parquet or _STATA.match(data)):
        return None
    import pandas as pd

    try:
        return (pd.read_parquet if is_parquet else pd.read_stata)(io.BytesIO(data))
    except ImportError:
        raise InputError("it is a Parquet file, which needs `pip install pyarrow`.") from None
    except Exception as error:  # neither reader has one class for a damaged file
        kind = "Parquet" if is_parquet else "Stata"
        raise InputError(f"it is not a readable {kind} file ({error}).") from None


def decode(data: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            advice = "Unpack it first" if "compressed" in kind else "Save it as CSV or xlsx"
            raise InputError(f"it is {kind}. {advice}.")
    encoding = unicode_encoding(data)
    notes = []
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
    """Western European, unless whole words lie outside ASCII: a detector needs that much."""
    from charset_normalizer import from_bytes

    lines = [line for line in data.splitlines() if not line.isascii()]
    foreign = b"\n".join(lines[:200])
    if not any(min(foreign[i : i + 3]) > 127 for i in range(len(foreign) - 2)):
        return "cp1252"
    common = ["cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256"]
    best = from_bytes(foreign, cp_isolation=common).best()
    return best.encoding if best else "cp1252"


def workbook_rows(data: bytes, sheet: str | None) -> tuple[list[Row], list[str]]:
    """The rows of the named sheet, or of the only one that holds numbers."""
    _check_archive(data)
    sheets = _load_workbook(data)
    listed = ", ".join(map(repr, sheets))
    if sheet is not None:
        named = [name for name in sheets if name.strip().casefold() == sheet.strip().casefold()]
        if not named:
            raise InputError(f"it has no sheet {sheet!r}. Its sheets are {listed}.")
        return sheets[named[0]], []
    filled = [
        name
        for name, rows in sheets.items()
        if sum(any(map(is_number, row.cells)) for row in rows[:1000]) >= 3
    ]
    if len(filled) > 1:
        listed = ", ".join(map(repr, filled))
        raise InputError(f"several sheets hold numbers: {listed}. Choose one with --sheet.")
    name = filled[0] if filled else next(iter(sheets))
    return sheets[name], [f"Sheet {name!r} is read."] * (len(sheets) > 1)


def _check_archive(data: bytes) -> None:
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except zipfile.BadZipFile:
        return  # the workbook's reader says what is wrong
    for name, kind in _IN_ARCHIVES.items():
        if name in names:
            raise InputError(f"it is {kind}. Save it as CSV or xlsx.")
    if "[Content_Types].xml" not in names:
        raise InputError(f"it is a zip archive of {', '.join(map(repr, names[:5]))}. Unpack it.")


def _load_workbook(data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, never values
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()  # some programs declare fewer rows than they write
                rows = enumerate(page.iter_rows(values_only=True), 1)
                sheets[page.title] = [Row(i, [_cell(value) for value in row]) for i, row in rows]
    except Exception as error:  # openpyxl has no common base class for a damaged file
        raise InputError(
            f"it is not a readable xlsx workbook ({error}). Save it as CSV or xlsx."
        ) from None
    if not sheets:
        raise InputError("the workbook has no worksheet.")
    return sheets


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(str(value))
