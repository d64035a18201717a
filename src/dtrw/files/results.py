"""Reading and writing the result files that the workflows cache.

A result file is an ``.npz`` archive without pickles. Besides its arrays it has the entry
``record``, a JSON object that says how they were computed. ``docs/results.md`` lists its keys. Jobs
write these files through ``Job.save``; later jobs, the notebooks and ``dtrw.load`` read them.
"""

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
    """The error raised for a result file that is truncated or corrupt."""


@dataclass(frozen=True)
class Result:
    """The contents of a result file.

    ``result[name]`` gives an array, or a scalar if the stored array has no dimensions.

    Attributes:
        path: The file that was read.
        record: The job, parameters and software that produced the file.
        arrays: The stored arrays, by name.
    """

    path: str
    record: dict[str, Any]
    arrays: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.arrays[name][()]

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters of the job that computed the result."""
        return self.record["parameters"]

    def table_names(self) -> list[str]:
        """Return the names of the tables, which are stored as arrays named "table/column"."""
        return list(dict.fromkeys(name.partition("/")[0] for name in self.arrays if "/" in name))

    def table(self, name: str) -> dict[str, Any]:
        """Return the columns of one table by name, or an empty dict if there is no such table."""
        prefix = f"{name}/"
        keys = (key for key in self.arrays if key.startswith(prefix))
        return {key.removeprefix(prefix): self.arrays[key] for key in keys}


def digest(value: object) -> str:
    """Return a hash of a JSON-serialisable value as 16 hexadecimal digits, for a file's name."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def save(
    path: str | os.PathLike[str], record: Mapping[str, Any], arrays: Mapping[str, Any]
) -> None:
    """Write a result file atomically. The same contents always give the same bytes.

    Args:
        path: The file to write.
        record: JSON-serialisable metadata, to which ``format_version`` is added.
        arrays: The arrays or scalars to store, by name.
    """
    text = json.dumps({"format_version": FORMAT_VERSION, **record}, sort_keys=True)
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, array in {"record": text, **arrays}.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as entry:
                np.save(entry, array, allow_pickle=False)
        # A zip's index has no checksum, so the number of entries is stored to detect lost ones.
        archive.comment = str(len(arrays) + 1).encode()


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result file, and verify its arrays against the archive's checksums.

    Raises:
        DamagedResult: If the file is truncated or corrupt, or has no record.
        ValueError: If the file is missing, unreadable, not a result, or of a newer format.
    """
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
    """Raise ``ValueError`` if a file's format version is newer than this dtrw can read."""
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, but this dtrw reads up to {FORMAT_VERSION}; "
            "upgrade dtrw, or move the file away"
        )
