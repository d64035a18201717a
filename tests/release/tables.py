"""Reading and comparing the CSV tables of figures and experiments."""

import csv

import pytest


def read_rows(path):
    """Read a CSV file as a list of rows, each of which maps a column's name to its text."""
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def assert_same_rows(found, recorded, ignoring=(), tolerance=1e-13):
    """Check that each recorded cell is unchanged. New columns are allowed.

    Args:
        found: The rows that the present code wrote.
        recorded: The rows that a release wrote. There must be some.
        ignoring: The columns that are not compared.
        tolerance: The absolute difference allowed in a number, beside a relative one of 1e-9.
    """
    assert len(found) == len(recorded) > 0
    for row, recorded_row in zip(found, recorded, strict=True):
        for name, cell in recorded_row.items():
            if name not in ignoring and row[name] != cell:
                expected = pytest.approx(float(cell), rel=1e-9, abs=tolerance)
                assert float(row[name]) == expected, f"{name} differs from {recorded_row}"
