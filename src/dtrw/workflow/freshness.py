"""Whether a job's outputs are up to date, judged from their contents.

Every job leaves a record of what its outputs were made from: its parameters, its code, the solvers
that it called, and the checksums of its inputs. A result file holds its own record. For figures,
tables and reports the record is a *receipt* beside the job's log, with their checksums too.

A job is up to date if its outputs are intact and its record describes it as it is now. Times of
modification and Snakemake's metadata play no part, since a clone or a copy loses both.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from dtrw.files import results
from dtrw.files.atomic import write_text
from dtrw.numerics.sources import code_digest
from dtrw.workflow.job import CACHE_KEY, Job, checksum

_Version = tuple[int, ...] | None
_observers: list[list[Job]] = []


def write_receipt(job: Job) -> None:
    """Record a job that has just finished, unless its output is a result file with a record."""
    if not _saves_result(job):
        checksums = {"output_checksums": [checksum(Path(path)) for path in job.outputs]}
        write_text(_receipt_path(job), json.dumps(job.record() | checksums, indent=1) + "\n")


def current_record(job: Job, folder: Path) -> dict[str, Any] | None:
    """Return the record of a job's outputs in an output folder, or None if they are not up to date.

    The inputs must be those that the job read. Whether they are up to date is for their own jobs.

    Raises:
        ValueError: If the result file has a newer format, and so must not be replaced.
    """
    record = _result_record(job, folder) if _saves_result(job) else _receipt(job, folder)
    is_current = (
        record is not None
        and all(record.get(name) == getattr(job, name) for name in CACHE_KEY)
        and record.get("input_checksums") == _checksums(job.inputs, folder)
        and all(code_digest(name) == code for name, code in record.get("solvers", {}).items())
    )
    return record if is_current else None


def is_damaged(job: Job, folder: Path) -> bool:
    """Return whether a job's result file exists, but cannot be read."""
    exists = _saves_result(job) and (folder / job.outputs[0]).exists()
    return exists and _result_record(job, folder) is None


def needs_to_run(command: str) -> bool:
    """Return whether a rule's shell command holds a job that is not up to date in this folder."""
    if (job := Job.from_command(command)) is None:
        return False
    for jobs in _observers:
        jobs.append(job)
    return current_record(job, Path()) is None


@contextmanager
def observing() -> Iterator[list[Job]]:
    """Yield a list that collects every job about which Snakemake asks within the block."""
    jobs: list[Job] = []
    _observers.append(jobs)
    try:
        yield jobs
    finally:
        _observers.pop()


def _saves_result(job: Job) -> bool:
    return job.outputs[0].endswith(".npz")


def _receipt_path(job: Job) -> Path:
    return Path(job.log).with_name(f"{Path(job.outputs[0]).name}.receipt")


def _receipt(job: Job, folder: Path) -> dict[str, Any] | None:
    """Return a job's receipt, or None if it is unreadable or the outputs have changed since."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        receipt = json.loads((folder / _receipt_path(job)).read_bytes())
        if receipt["output_checksums"] == _checksums(job.outputs, folder):
            return receipt
    return None


def _result_record(job: Job, folder: Path) -> dict[str, Any] | None:
    """Return the record in a job's result file, or None if the file is missing or damaged."""
    return _read_record(*_versioned(folder / job.outputs[0]))


def _checksums(paths: list[str], folder: Path) -> list[str | None]:
    return [_checksum(*_versioned(folder / path)) for path in paths]


def _versioned(path: Path) -> tuple[Path, _Version]:
    """Return a file's real path and a token that changes with it, so that it is read only once."""
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return path, None
    return path.resolve(), (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@cache
def _checksum(path: Path, version: _Version) -> str | None:
    return checksum(path) if version else None


@cache
def _read_record(path: Path, version: _Version) -> dict[str, Any] | None:
    try:
        return results.load(path).record if version else None
    except results.DamagedResult:
        return None
