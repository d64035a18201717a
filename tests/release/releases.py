"""The records of the releases, and the checksums that show that they have not been edited."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Release:
    """The record of a release is a folder that is laid out like a user's working folder."""

    name: str

    def __str__(self):
        return self.name

    @property
    def folder(self):
        return HERE / self.name

    @property
    def checksum_file(self):
        return HERE / f"{self.name}.sha256"

    def read(self, name):
        """Read one of the record's JSON files. A file that the record predates is empty."""
        path = self.folder / name
        return json.loads(path.read_text()) if path.exists() else {}

    def files(self, pattern):
        """List the files that match a glob pattern, relative to the record's folder."""
        found = (path for path in self.folder.glob(pattern) if path.is_file())
        return sorted(path.relative_to(self.folder) for path in found)

    def signatures(self):
        """Map each public dotted name to its ``surface.outline``."""
        return {name: each for name, each in self.read("surface.json").items() if name != "seeded"}

    def seeded(self):
        """Map each seeded case to its named arrays.

        The first record keeps them in ``surface.json``, with one unnamed array for each case.
        """
        unnamed = self.read("surface.json").get("seeded", {})
        return self.read("seeded.json") or {
            case: {"waits" if case.endswith(")") else "counts": numbers}
            for case, numbers in unnamed.items()
        }

    def experiments(self):
        """List the names of the experiments whose results are stored."""
        return sorted(path.name for path in self.folder.glob("results/experiments/*/"))


RELEASES = sorted((Release(path.name) for path in HERE.glob("v*/")), key=str)
FIRST = Release("v0.1.0")


def in_each_release(items_of):
    """Pair each release with each of its items, as parameters for a test."""
    return [(release, item) for release in RELEASES for item in items_of(release)]


def checksums(folder):
    """List the checksum of each file under a folder, in the format of ``sha256sum``.

    Hidden files, which editors and file managers leave behind, are not part of a record.
    """
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    names = [path.as_posix() for path in paths if not any(p.startswith(".") for p in path.parts)]
    return [
        f"{hashlib.sha256((folder / name).read_bytes()).hexdigest()}  {name}"
        for name in sorted(names)
    ]
