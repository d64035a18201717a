"""The settings of the replication, and the wildcards in the names of its results.

``config/paper.yaml`` holds and explains the default values. The command line and the Snakefile call
``load_settings``, which lays the user's values over those and validates the outcome.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Self

from pydantic import model_validator

from dtrw.files.bundled import CONFIG
from dtrw.files.schema import (
    Count,
    Fraction,
    LimitsSection,
    Positive,
    Section,
    UniqueList,
    Whole,
    validate,
)
from dtrw.files.text import is_number
from dtrw.files.yamlfile import Document, read_yaml
from dtrw.numerics import checks

_MAX_SHARDS = 2000
_MAX_SERIES_TERMS = 10**7
_PAPER_PANELS = [0.9, 0.7, 0.5]


class Figure1(Section):
    """The settings of Figure 1, which plots the expected jumps against the time step."""

    alphas: UniqueList[Fraction]
    steps: Count


class Figure4(Section):
    """The settings of Figure 4, which plots CPU time against t."""

    alpha: Fraction
    times: UniqueList[Positive]
    paths: Count


class Timing(Section):
    """The settings that bound the size of the timed solves."""

    paths: Count
    scale: Fraction
    seconds: Positive


class Settings(Section):
    """The validated settings of one run. The fields are the keys of ``config/paper.yaml``."""

    alphas: UniqueList[Fraction]
    diffusivity: Positive
    t: Positive
    dx: Positive
    paths: Count
    seed: Whole
    series_terms: Count
    shard_paths: Count
    panels: UniqueList[Fraction] | None
    figure1: Figure1
    figure4: Figure4
    timing: Timing
    limits: LimitsSection
    notebooks: str | None
    quick: bool

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if self.paths > _MAX_SHARDS * self.shard_paths:
            raise ValueError(
                f"paths = {self.paths:.3g} makes more than {_MAX_SHARDS} shards; "
                f"raise shard_paths to {self.paths / _MAX_SHARDS:.3g} or more"
            )
        if self.series_terms > _MAX_SERIES_TERMS:
            raise ValueError(
                f"series_terms must be at most {_MAX_SERIES_TERMS:.0e}, got {self.series_terms}"
            )
        if not set(self.panels or ()) <= set(self.alphas):
            raise ValueError(f"panels must be among the alphas, got {self.panels}")
        return self

    def spans(self) -> list[str]:
        """Return each shard's name, "first-end". It holds the paths from first to end - 1."""
        edges = [*range(0, self.paths, self.shard_paths), self.paths]
        return [f"{first}-{end}" for first, end in pairwise(edges)]

    def audited(self) -> dict[str, Any]:
        """Return the settings on which verdicts can depend, which ``audit.json`` records."""
        return self.model_dump(exclude={"notebooks", "limits", "shard_paths"})

    def figure2_alphas(self) -> list[float]:
        """Return the α of each row of Figure 2.

        They are ``panels`` if that is set. Otherwise they are the paper's three if ``alphas``
        includes those, and else the largest, the median and the smallest of ``alphas``.
        """
        if self.panels or set(_PAPER_PANELS) <= set(self.alphas):
            return self.panels or _PAPER_PANELS
        ordered = sorted(self.alphas)
        return sorted({ordered[0], ordered[len(ordered) // 2], ordered[-1]}, reverse=True)


def read_alpha(text: str) -> float:
    """Parse and validate the α in a result's name, such as the "0.7" of ``alpha0.7.npz``."""
    return checks.fraction("alpha", float(text) if is_number(text) else text)


def read_span(text: str) -> range:
    """Parse a shard's name, such as "0-5000000", into the range of its paths' numbers."""
    first, end = map(int, text.split("-"))
    if first >= end:
        raise ValueError(f"a shard must end after its first path, got {text}")
    return range(first, end)


def load_settings(*layers: Document | Mapping[str, Any]) -> Settings:
    """Return the defaults in ``config/paper.yaml``, overridden by each of the ``layers`` in turn.

    Args:
        *layers: Parsed YAML files, or mappings such as Snakemake's ``config``.

    Raises:
        ValueError: If a key is unknown, or a value is invalid.
    """
    documents = [x if isinstance(x, Document) else _from_snakemake(x) for x in layers if x]
    return validate(Settings, read_yaml(CONFIG / "paper.yaml"), *documents)


def _from_snakemake(config: Mapping[str, Any]) -> Document:
    """Wrap Snakemake's config, restoring the nulls that its ``--config`` leaves as text."""
    return Document("config", {k: None if v in ("null", "~") else v for k, v in config.items()})
