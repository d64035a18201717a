"""Text and numbers as people save and type them."""

import codecs
import os
import re
from pathlib import Path

UNDECODED = "\N{REPLACEMENT CHARACTER}"
MAX_BYTES = 2**24
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {"\xa0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}
_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?(\d+(_\d+)*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def read_text(path: str | os.PathLike[str]) -> str:
    """A file in UTF-8, UTF-16 or UTF-32, with plain newlines, spaces and minus signs.

    No legacy code page is guessed. Its bytes become ``UNDECODED``, which is harmless in a comment
    or a title, and which readers refuse in a value.
    """
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise ValueError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MiB")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw.count(0) > len(raw) // 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    text = raw.decode(encoding, errors="replace")
    if "\0" in text:
        raise ValueError(f"{path}: not a text file; a workbook must be named .xlsx, .xls or .ods")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return text


def is_number(text: str) -> bool:
    """Whether ``text`` is a number such as ``0.5``, ``1e7`` or ``10_000_000``."""
    return _NUMBER.fullmatch(text.strip()) is not None


def to_number(value: object) -> int | float:
    """The number that ``value`` is or spells. Whole numbers keep all their digits."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, str) and is_number(value):
        return float(value) if re.search("[.eE]", value) else int(value)
    comma = isinstance(value, str) and re.search(r"\d, ?\d", value)
    hint = "; write a decimal as 0.5, a large number as 1e7, a list as [1, 2]" if comma else ""
    raise ValueError(f"must be a number, got {'nothing' if value is None else repr(value)}{hint}")
