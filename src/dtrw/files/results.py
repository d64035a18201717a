"""Result files: ``.npz`` archives without pickles, whose ``record`` entry is JSON."""

import hashlib
import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dtrw.files.atomic import replacing

FORMAT_VERSION = 1


class DamagedResult(ValueError):
    """A result file that is cut short or corrupt."""


@dataclass(frozen=True)
class Result:
    """The contents of a result file. Index it for an array."""

    path: str
    record: dict[str, Any]
    arrays: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.arrays[name][()]

    @property
    def parameters(self) -> dict[str, Any]:
        """What the result was computed from."""
        return self.record["parameters"]

    def table_names(self) -> list[str]:
        """The tables that it holds, as arrays named "table/column"."""
        return list(dict.fromkeys(name.partition("/")[0] for name in self.arrays if "/" in name))

    def table(self, name: str) -> dict[str, Any]:
        """The columns of one table; none if it is not there."""
        prefix = f"{name}/"
        named = (key for key in self.arrays if key.startswith(prefix))
        return {key.removeprefix(prefix): self.arrays[key] for key in named}


def digest(value: object) -> str:
    """A short fingerprint of anything that JSON can hold, for the name of a result."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def save(
    path: str | os.PathLike[str], record: Mapping[str, Any], arrays: Mapping[str, Any]
) -> None:
    """Write a result whole or not at all. The same contents give the same bytes."""
    text = json.dumps({"format_version": FORMAT_VERSION, **record}, sort_keys=True)
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, array in {"record": text, **arrays}.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as entry:
                np.save(entry, array, allow_pickle=False)
        archive.comment = str(len(arrays) + 1).encode()  # a zip's index has no checksum


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result, checking every byte of its arrays against the archive's checksums."""
    try:
        arrays = _read_arrays(path)
        record = json.loads(arrays.pop("record").item())
        version = int(record["format_version"])
    except (FileNotFoundError, PermissionError) as error:
        raise ValueError(f"{path}: {error.strerror}; has the workflow run?") from None
    except KeyError:
        raise DamagedResult(f"{path} has no record, so it is not a result of dtrw") from None
    except Exception as error:  # corrupt bytes can raise nearly anything in zipfile and NumPy
        if not str(path).endswith(".npz"):
            raise ValueError(f"{path} is not a result file; those end in .npz") from None
        raise DamagedResult(f"{path} is damaged ({error}); delete it and run again") from None
    require_known_format(path, version)
    return Result(str(path), record, arrays)


def _read_arrays(path: str | os.PathLike[str]) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        if archive.testzip() or int(archive.comment or 0) > len(archive.namelist()):
            raise ValueError("a checksum does not match")
        arrays = {}
        for name in archive.namelist():
            with archive.open(name) as entry:
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(entry)
        return arrays


def require_known_format(path: str | os.PathLike[str], version: int) -> None:
    """Refuse a file from a later dtrw."""
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, but this dtrw reads up to {FORMAT_VERSION}; "
            "upgrade dtrw, or move the file away"
        )
