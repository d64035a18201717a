"""Edits to the XML of an ``.xlsx`` or ``.ods`` sheet, which ``workbooks`` makes before reading it.

Error values and numbers shown in per cent become text, as they are in a CSV file. Far-away cells
are moved in, since the memory that reading takes is that of the rectangle which the cells span. A
long run of empty rows becomes one row that holds its length, so that messages can still give the
sheet's own row numbers.
"""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import partial
from itertools import count

_MAX_CELLS_SPANNED, _MAX_CELLS_WHEN_COMPACT = 2**20, 2**24
_CELLS_PER_EMPTY_ROW = 16
"""An empty row costs about as much to read as this many cells."""
_MAX_ROWS = 2**24
_GAP = "\ue000empty rows: "
"""The start of the text that stands for a run of empty rows. It has a private-use character."""

_XLSX_ERROR = re.compile(rb"""(\st=["'])e(?=["'][^<>]*>)""")
_XLSX_UNCALCULATED = re.compile(
    rb"""<((?:\w+:)?)c\b(?![^>]*\st=["'](?:str|e)["'])([^>]*)(?<!/)>\s*"""
    rb"<\1f\b(?:[^>]*/>|[^>]*>[^<]*</\1f>)\s*(?:<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
)
_XLSX_DATA = re.compile(rb"<((?:\w+:)?)sheetData\s*>(.*)</\1sheetData>", re.DOTALL)
_XLSX_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?row\b([^>]*)>|<(?:\w+:)?c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)", re.DOTALL
)
_XLSX_REFERENCE = re.compile(rb"""\sr=["']([A-Z]{0,3})(\d+)["']""")
_XLSX_TYPE = re.compile(rb"""\st=["']\w*["']""")
_XLSX_NUMBER = re.compile(
    rb"""<((?:\w+:)?)c\b(?![^>]*\st=["'][^n])([^>]*\ss=["'](\d+)["'][^>]*)(?<!/)>\s*"""
    rb"(?:<\1f\b(?:[^>]*/>|[^>]*>[^<]*</\1f>)\s*)?"
    rb"<\1v>(-?\d+\.?\d*(?:[eE][-+]?\d{1,3})?)</\1v>\s*</\1c>"
)
_BUILT_IN_PERCENT_FORMATS = {b"9": b"0%", b"10": b"0.00%"}

_ODS_PERCENT = re.compile(
    rb'<table:table-cell\b(?=[^>]*office:value-type="percentage")'
    rb'[^>]*office:value="(-?\d+\.?\d*(?:[eE][-+]?\d{1,3})?)"[^>]*>'
)
_ODS_ERROR = re.compile(rb'<table:table-cell\b[^>]*value-type="error"[^>]*>')
_ODS_VALUE = re.compile(rb'\s\w+:(?:value-type|value|string-value)="[^"]*"')
_ODS_EMPTY_ROWS = re.compile(
    rb'<table:table-row\b[^>]*number-rows-repeated="(\d{3,})"[^>]*(?<!/)>'
    rb"(?:\s*<table:table-cell\b(?![^>]*value)[^>]*/>)*\s*</table:table-row>"
)


def percent_styles(styles: bytes) -> dict[int, int]:
    """Find the cell styles of an ``.xlsx`` file that show a per cent sign.

    Returns:
        For the index of each, the power of ten by which a number is multiplied for display. It is 0
        if the sign is only quoted text.
    """
    formats = dict(_BUILT_IN_PERCENT_FORMATS)
    for tag in re.findall(rb"<(?:\w+:)?numFmt\s[^>]*>", styles):
        formats[_attribute(tag, b"numFmtId")] = _attribute(tag, b"formatCode")
    cell_styles = re.search(rb"<((?:\w+:)?)cellXfs\b(.*?)</\1cellXfs>", styles, re.DOTALL)
    tags = re.findall(rb"<(?:\w+:)?xf\b[^>]*>", cell_styles[2] if cell_styles else b"")
    codes = (formats.get(_attribute(tag, b"numFmtId"), b"") for tag in tags)
    return {
        index: 2 if b"%" in re.sub(rb'".*?"|\\.', b"", code.replace(b"&quot;", b'"')) else 0
        for index, code in enumerate(codes)
        if b"%" in re.sub(rb"[_*].", b"", code)  # these only pad the cell
    }


def prepared(name: str, xml: bytes, percent: Mapping[int, int]) -> bytes:
    """Return a part of a zipped workbook, edited if it holds sheets.

    Args:
        name: The part's name in the archive.
        xml: Its contents.
        percent: The ``percent_styles`` of the workbook.

    Raises:
        ValueError: If a sheet's cells are too widely scattered to be read.
    """
    if name == "content.xml":
        xml = _ODS_PERCENT.sub(_ods_percent_as_text, _ODS_ERROR.sub(_ods_as_text, xml))
        return _ODS_EMPTY_ROWS.sub(_ods_gap, xml)
    if not (data := _XLSX_DATA.search(xml)):
        return xml
    prefix, rows = data[1], _XLSX_ERROR.sub(rb"\1str", data[2])
    if b"<%bf" % prefix in rows:
        rows = _XLSX_UNCALCULATED.sub(_uncalculated_as_text, rows)
    if percent:
        rows = _XLSX_NUMBER.sub(partial(_xlsx_percent_as_text, percent), rows)
    references = _XLSX_REFERENCE.findall(rows)
    height = max((int(number) for _, number in references), default=0)
    width = max(map(_column_number, {letters for letters, _ in references}), default=0)
    if height * max(width, _CELLS_PER_EMPTY_ROW) > max(_MAX_CELLS_SPANNED, 8 * len(references)):
        rows = _compact(rows, prefix)
    return xml[: data.start(2)] + rows + xml[data.end(2) :]


def rows_left_out(first_cell: object) -> int:
    """Return the number of empty rows for which a row stands, or 0 if it is an ordinary row."""
    is_a_gap = isinstance(first_cell, str) and first_cell.startswith(_GAP)
    return min(int(str(first_cell).removeprefix(_GAP)), _MAX_ROWS) if is_a_gap else 0


def _ods_as_text(tag: re.Match[bytes]) -> bytes:
    as_text = b'<table:table-cell office:value-type="string"'
    return _ODS_VALUE.sub(b"", tag[0]).replace(b"<table:table-cell", as_text)


def _ods_percent_as_text(tag: re.Match[bytes]) -> bytes:
    text = _in_percent(tag[1], 2).encode()
    return _ods_as_text(tag).replace(b'"string"', b'"string" office:string-value="%b"' % text)


def _xlsx_percent_as_text(styles: Mapping[int, int], cell: re.Match[bytes]) -> bytes:
    prefix, attributes, style, number = cell.groups()
    if int(style) not in styles:
        return cell[0]
    return _text_cell(
        prefix, _XLSX_TYPE.sub(b"", attributes), _in_percent(number, styles[int(style)])
    )


def _in_percent(number: bytes, power: int) -> str:
    """Return a number times a power of ten, with a per cent sign and without rounding."""
    return f"{Decimal(repr(float(number))).scaleb(power):f}%"


def _attribute(tag: bytes, name: bytes) -> bytes:
    found = re.search(rb"""\s%b=(["'])(.*?)\1""" % name, tag)
    return found[2] if found else b""


def _ods_gap(rows: re.Match[bytes]) -> bytes:
    text = b"<text:p>%b%b</text:p>" % (_GAP.encode(), rows[1])
    cell = b'<table:table-cell office:value-type="string">%b</table:table-cell>' % text
    return b"<table:table-row>%b</table:table-row>" % cell


def _uncalculated_as_text(cell: re.Match[bytes]) -> bytes:
    """Return the cell of a formula whose value was never saved, which is not an empty cell."""
    return _text_cell(cell[1], _XLSX_TYPE.sub(b"", cell[2]), "=uncalculated formula")


def _text_cell(prefix: bytes, attributes: bytes, text: str) -> bytes:
    value = b"<%bv>%b</%bv>" % (prefix, text.encode(), prefix)
    return b'<%bc%b t="str">%b</%bc>' % (prefix, attributes, value, prefix)


def _compact(xml: bytes, prefix: bytes) -> bytes:
    """Return the rows of an ``.xlsx`` sheet without empty columns and runs of empty rows."""
    rows: dict[int, dict[int, tuple[bytes, bytes]]] = {}
    row = column = 0
    for match in _XLSX_ROW_OR_CELL.finditer(xml):
        of_row, of_cell, contents = match.groups()
        reference = _XLSX_REFERENCE.search(of_row or of_cell or b"")
        if of_row is not None:  # a row or a cell without a reference follows the one before
            row, column = int(reference[2]) if reference else row + 1, 0
            continue
        row = int(reference[2]) if reference else row
        column = _column_number(reference[1]) if reference else column + 1
        if contents:
            rows.setdefault(row, {})[column] = _XLSX_REFERENCE.sub(b"", of_cell), contents
    columns = sorted({column for cells in rows.values() for column in cells})
    if len(rows) * len(columns) > _MAX_CELLS_WHEN_COMPACT:
        found = f"a sheet has cells in {len(rows)} rows and {len(columns)} columns"
        raise ValueError(f"{found}, which is too many; copy the table to a new workbook")
    letters = {column: _column_letters(rank) for rank, column in enumerate(columns, start=1)}
    parts, numbers, previous = [], count(1), 0
    for row, cells in sorted(rows.items()):
        if gap := row - previous - 1:
            parts.append(_text_cell(prefix, b' r="A%d"' % next(numbers), f"{_GAP}{gap}"))
        number, previous = next(numbers), row
        template = b'<%bc r="%%b%d"%%b>%%b</%bc>' % (prefix, number, prefix)
        parts.append(b"".join(template % (letters[each], *cells[each]) for each in sorted(cells)))
    return b"".join(b"<%brow>%b</%brow>" % (prefix, part, prefix) for part in parts)


def _column_number(letters: bytes) -> int:
    """Return the number of a column, which is 1 for A and 27 for AA."""
    return _column_number(letters[:-1]) * 26 + letters[-1] - ord("A") + 1 if letters else 0


def _column_letters(number: int) -> bytes:
    leading, last = divmod(number - 1, 26)
    return _column_letters(leading) + bytes([ord("A") + last]) if number else b""
