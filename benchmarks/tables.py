"""Benchmark of the table reader on a file of about 7 MB, against `numpy.loadtxt`."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from clock import Row, peak_bytes, seconds, span

from dtrw.files.profiles import read_profile

ROWS = 270_000


def tables() -> Iterator[Row]:
    """Yield the reader's relative time and peak memory, for a plain and for an irregular table."""
    x = np.linspace(-1, 1, ROWS)
    lines = [f"{a:.9f},{b:.10f}" for a, b in zip(x, np.exp(-(x**2)), strict=True)]
    plain = "x (m),density (1/m)\n" + "\n".join(lines)
    texts = {
        "plain": plain,
        "decimal commas and comments": plain.replace(",", ";")
        .replace(".", ",")
        .replace("\n0,5000", "\n# a comment\n0,5000"),
    }
    with tempfile.TemporaryDirectory() as folder:
        clean, path = Path(folder, "clean.csv"), Path(folder, "profile.csv")
        clean.write_text(plain)
        for kind, text in texts.items():
            size, read = path.write_text(text), partial(read_profile, path)
            reader, loadtxt = seconds(read, partial(np.loadtxt, clean, delimiter=",", skiprows=1))
            detail = f"{span(reader)}; {span(loadtxt)}"
            yield Row(f"a table, {kind}: time over `loadtxt`", reader / loadtxt, detail, at_most=5)
            yield Row(
                "its memory over its size", peak_bytes(read) / size, f"{size / 1e6:.1f} MB", 10
            )
