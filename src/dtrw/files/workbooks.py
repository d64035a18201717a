"""Conversion of a workbook's sheets to tab-separated text, which ``table_reader`` then parses."""

import csv
import io
import os
import zipfile

from dtrw.files.text import MAX_BYTES, read_bytes

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_MAX_UNPACKED_BYTES = 16 * MAX_BYTES


def read_sheets(path: str | os.PathLike[str]) -> dict[str, str]:
    """Return the text of each non-empty sheet, by name.

    The format is detected from the file's contents. Empty columns on the left are dropped, but
    empty rows are kept, so that the text's line numbers are the sheet's row numbers.

    Raises:
        ValueError: If the file is unreadable, too large, or not a workbook.
    """
    from python_calamine import CalamineError, CalamineWorkbook

    file = io.BytesIO(read_bytes(path))
    try:
        if zipfile.is_zipfile(file):
            size = sum(entry.file_size for entry in zipfile.ZipFile(file).infolist())
            if size > _MAX_UNPACKED_BYTES:
                limit = _MAX_UNPACKED_BYTES // 2**20
                raise ValueError(f"{path}: larger than the limit of {limit} MiB when unpacked")
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        grids = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise ValueError(f"{path}: not a workbook that can be read ({error})") from None

    sheets = {}
    for name, grid in grids.items():
        if used := {index for row in grid for index, cell in enumerate(row) if cell != ""}:
            text, margin = io.StringIO(), min(used)
            rows = ([" ".join(str(cell).split()) for cell in row[margin:]] for row in grid)
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
            sheets[name] = text.getvalue()
    return sheets
