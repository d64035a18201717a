"""The sheets of a workbook, as tab-separated text."""

import csv
import io
import os
import zipfile
from pathlib import Path

from dtrw.files.text import MAX_BYTES

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_MOST_UNPACKED = 16 * MAX_BYTES


def read_sheets(path: str | os.PathLike[str]) -> dict[str, str]:
    """Each sheet that holds anything, by name. Line numbers are the sheet's row numbers."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_size(Path(path))
        with Path(path).open("rb") as file:  # by its contents, whatever its name says
            book = CalamineWorkbook.from_filelike(file)
        grids = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path}: not a workbook that can be read ({error})") from None

    sheets = {}
    for name, grid in grids.items():
        margin = min(
            (index for row in grid for index, cell in enumerate(row) if cell != ""), default=None
        )
        if margin is not None:
            text = io.StringIO()
            cells = ([" ".join(str(cell).split()) for cell in row[margin:]] for row in grid)
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(cells)
            sheets[name] = text.getvalue()
    return sheets


def _check_size(path: Path) -> None:
    unpacked = 0
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
    if path.stat().st_size > MAX_BYTES or unpacked > _MOST_UNPACKED:
        raise ValueError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MiB")
