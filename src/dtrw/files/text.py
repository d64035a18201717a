"""Decoding of text files, and parsing of numbers, for everything that users write by hand."""

import codecs
import os
import re
from collections.abc import Mapping
from pathlib import Path

UNDECODED = "\N{REPLACEMENT CHARACTER}"
MAX_BYTES = 2**24
_BYTE_ORDER_MARKS = {  # UTF-32 is first, since its little-endian mark begins with that of UTF-16
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_LOOKALIKES = {"\xa0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}
"""Non-breaking spaces, the typographic minus sign and invisible characters, with their ASCII."""
_OPEN_ENDS = [("", "none", f"{sign}inf", f"{sign}.inf") for sign in ("-", "")]
_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?(\d+(_\d+)*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return a file's contents, or raise ``ValueError`` if it is unreadable or too large."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise ValueError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MiB")
    return raw


def read_text(path: str | os.PathLike[str]) -> str:
    """Read a file in UTF-8, UTF-16 or UTF-32, and normalise its newlines, spaces and minus signs.

    No legacy code page is guessed. Bytes that cannot be decoded become ``UNDECODED``, which is
    harmless in a comment or a title, and which the readers reject in a value.

    Raises:
        ValueError: If the file is unreadable, larger than ``MAX_BYTES``, or not text.
    """
    raw = read_bytes(path)
    encoding = next((name for name, bom in _BYTE_ORDER_MARKS.items() if raw.startswith(bom)), None)
    if encoding is None and raw.count(0) > len(raw) // 4:  # UTF-16 without a byte order mark
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    text = raw.decode(encoding or "utf-8", errors="replace")
    if "\0" in text:
        raise ValueError(f"{path}: not a text file; a workbook must be named .xlsx, .xls or .ods")
    return normalize(text)


def normalize(text: str) -> str:
    """Return the text with plain newlines, spaces and minus signs, and no invisible characters."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return text


def is_number(text: str) -> bool:
    """Return whether ``text`` is a number such as ``0.5``, ``1e7`` or ``10_000_000``."""
    return _NUMBER.fullmatch(text.strip()) is not None


def to_number(value: object) -> int | float:
    """Convert a number or its text to a number. Text without a point or an exponent gives an int.

    Raises:
        ValueError: If the value is not a number. The message begins with "must", for the caller to
            put the value's name in front.
    """
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, str) and is_number(value):
        return float(value) if re.search("[.eE]", value) else int(value)
    has_comma = isinstance(value, str) and re.search(r"\d, ?\d", value)
    hint = "; write a decimal as 0.5, a large number as 1e7, a list as [1, 2]" if has_comma else ""
    raise ValueError(f"must be a number, got {'nothing' if value is None else repr(value)}{hint}")


def parse_bounds(written: object) -> dict[str, list[float | None]]:
    """Parse the low and the high bound of each parameter. An end that is left open is None."""
    if not isinstance(written, Mapping):
        raise ValueError(f"must map names to pairs, as in {{alpha: [0.5, 1]}}; got {written!r}")
    bounds = {}
    for name, pair in written.items():
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise ValueError(f"must give a low and a high end for {name}, got {pair!r}")
        ends = zip(pair, _OPEN_ENDS, strict=True)
        bounds[name] = [
            None if str(end).lower() in words else to_number(end) for end, words in ends
        ]
    return bounds
