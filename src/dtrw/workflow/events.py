"""Access to the events in Snakemake's log, for ``dry_run``, ``progress`` and ``failures``."""

import logging
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from dtrw.workflow.snakemake_internals import logger

Cause = TypeVar("Cause", bound=BaseException)


@contextmanager
def subscribed(
    handler: Callable[[str, dict[str, Any]], None], *, silent: bool = False
) -> Iterator[None]:
    """Pass each of Snakemake's log records to a handler, for the duration of the block.

    The handler sees every record, whatever Snakemake's verbosity. It is attached as a logging
    filter, since Snakemake removes all logging handlers when it starts, and a logger plugin would
    have to be a package of its own.

    Args:
        handler: Takes the event's name and the record's fields. The names, such as "JOB_INFO", are
            those of Snakemake's logger plugin interface. A plain message has the name "".
            The further field ``exception`` is the exception that Snakemake is handling, or None.
        silent: Whether to keep the records from Snakemake's own output.
    """

    def forward(record: logging.LogRecord) -> bool:
        event = getattr(record, "event", None)
        handler(event.name if event else "", vars(record) | {"exception": sys.exception()})
        return not silent

    logger.addFilter(forward)
    try:
        yield
    finally:
        logger.removeFilter(forward)


def find_cause(error: BaseException | None, kind: type[Cause]) -> Cause | None:
    """Return the first exception of a kind in the chain that led to ``error``, or None."""
    while error is not None and not isinstance(error, kind):
        error = error.__cause__ or error.__context__
    return error


def job_label(fields: dict[str, Any]) -> str:
    """Return a short label, such as "fd α = 0.7", from the fields of a JOB_INFO event."""
    if fields["rule_msg"]:
        return fields["rule_msg"]
    values = (f"α = {v}" if name == "alpha" else v for name, v in fields["wildcards"].items())
    return re.sub(r"\balpha(?=\d)", "α = ", f"{fields['rule_name']} {', '.join(values)}".strip())
