"""Conversion of a workbook's sheets to tab-separated text, which ``table_reader`` then parses.

Calamine reads the cells. It gives an error value such as ``#N/A`` as an empty cell, and it holds
every cell of the rectangle that a sheet spans. So ``sheet_xml`` first rewrites a zipped workbook.
"""

import csv
import io
import os
import re
import zipfile
import zlib
from typing import Any, NamedTuple

from dtrw.exceptions import warn
from dtrw.files import sheet_xml
from dtrw.files.text import MAX_BYTES, normalize, read_bytes

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_MAX_UNPACKED_BYTES = 16 * MAX_BYTES
_STYLES = "xl/styles.xml"
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00.{6}[\x00\x07\x0f\x17\x1d\x24\x2a]\x01"
    rb"|\x06\x00.{8}\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a]\x00{3}\xff\xff",
    re.DOTALL,
)
"""The BoolErr record of an error value in an ``.xls`` file, or a Formula record that gave one."""


class Sheet(NamedTuple):
    """The ``name`` of a sheet, its ``text``, and whether the workbook hides it."""

    name: str
    text: str
    is_hidden: bool = False


def read_sheets(path: str | os.PathLike[str]) -> list[Sheet]:
    """Return the sheets that are not empty.

    The format is detected from the file's contents. Empty columns on the left are dropped, but
    empty rows are kept, so that the text's line numbers are the sheet's row numbers.

    Raises:
        ValueError: If the file is unreadable, too large, or not a workbook.
    """
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    contents, sheets = read_bytes(path), []
    try:
        if not contents.startswith(b"\xd0\xcf") and zipfile.is_zipfile(io.BytesIO(contents)):
            contents = _rewritten(contents)
        elif _XLS_ERROR.search(contents):
            cause = "error values such as #N/A in an .xls file are read as empty cells"
            warn(f"{path}: {cause}; save it as .xlsx to have them checked", UserWarning)
        book = CalamineWorkbook.from_filelike(io.BytesIO(contents))
        for each in book.sheets_metadata:
            if text := _as_text(book.get_sheet_by_name(each.name).to_python(skip_empty_area=False)):
                sheets.append(Sheet(each.name, text, each.visible != SheetVisibleEnum.Visible))
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        OSError,
        EOFError,
        RuntimeError,
    ) as error:
        raise ValueError(f"{path}: not a workbook that can be read ({error})") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return sheets


def _rewritten(contents: bytes) -> bytes:
    """Return a zipped workbook with its sheets as ``sheet_xml`` prepares them."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(contents)) as source, zipfile.ZipFile(result, "w") as target:
        if sum(entry.file_size for entry in source.infolist()) > _MAX_UNPACKED_BYTES:
            limit = _MAX_UNPACKED_BYTES // 2**20
            raise ValueError(f"larger than the limit of {limit} MiB when unpacked")
        names = dict.fromkeys(source.namelist())
        percent = sheet_xml.percent_styles(source.read(_STYLES) if _STYLES in names else b"")
        for name in names:
            target.writestr(name, sheet_xml.prepared(name, source.read(name), percent))
    return result.getvalue()


def _as_text(grid: list[list[Any]]) -> str:
    """Return a sheet's rows as lines, with the runs of empty rows that were cut out put back."""
    gaps = [sheet_xml.rows_left_out(row[0]) if row else 0 for row in grid]
    rows = [row for row, gap in zip(grid, gaps, strict=True) if not gap]
    used = {index for row in rows for index, cell in enumerate(row) if cell != ""}
    if not used:
        return ""
    text, columns = io.StringIO(), slice(min(used), max(used) + 1)
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row, gap in zip(grid, gaps, strict=True):
        if gap:
            text.write("\n" * gap)
        else:
            writer.writerow(map(_cell_as_text, row[columns]))
    return normalize(text.getvalue())


def _cell_as_text(cell: object) -> str:
    """Return a cell on one line. A whole number has no point, which would rule out a comma."""
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else " ".join(str(cell).split())
