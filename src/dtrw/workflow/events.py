"""Listening to the events in Snakemake's log."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from snakemake.logging import logger

Listener = Callable[[str, dict[str, Any]], None]
"""Takes the event's name in Snakemake's interface for logger plugins, and its fields."""


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Pass on every event, however quiet Snakemake has been told to be.

    This is a filter, since Snakemake removes all handlers when it starts. A logger plugin would
    have to be a package of its own.
    """

    def overhear(record: logging.LogRecord) -> bool:
        event = getattr(record, "event", None)
        listener(event.name if event else "", vars(record))
        return True

    logger.addFilter(overhear)
    try:
        yield
    finally:
        logger.removeFilter(overhear)
