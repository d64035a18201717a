"""The settings of the replication. ``config/paper.yaml`` holds and explains their values."""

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
    Several,
    Whole,
    validate,
)
from dtrw.files.text import is_number
from dtrw.files.yamlfile import Document, read_yaml
from dtrw.numerics import checks

MOST_SHARDS = 2000
MOST_SERIES_TERMS = 10**7
PAPERS_PANELS = [0.9, 0.7, 0.5]


class Figure1(Section):
    """Expected jumps against steps."""

    alphas: Several[Fraction]
    steps: Count


class Figure4(Section):
    """CPU time against t."""

    alpha: Fraction
    times: Several[Positive]
    paths: Count


class Timing(Section):
    """How much is timed."""

    paths: Count
    scale: Fraction
    seconds: Positive


class Settings(Section):
    """Everything that the workflow's results depend on."""

    alphas: Several[Fraction]
    diffusivity: Positive
    t: Positive
    dx: Positive
    paths: Count
    seed: Whole
    series_terms: Count
    shard_paths: Count
    panels: Several[Fraction] | None
    figure1: Figure1
    figure4: Figure4
    timing: Timing
    limits: LimitsSection
    notebooks: str | None
    quick: bool

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.paths > MOST_SHARDS * self.shard_paths:
            raise ValueError(
                f"paths = {self.paths:.3g} makes more than {MOST_SHARDS} shards; "
                f"raise shard_paths to {self.paths / MOST_SHARDS:.3g} or more"
            )
        if self.series_terms > MOST_SERIES_TERMS:
            raise ValueError(f"series_terms must be at most {MOST_SERIES_TERMS:.0e}")
        if not set(self.panels or ()) <= set(self.alphas):
            raise ValueError(f"panels must be among the alphas, got {self.panels}")
        return self

    def spans(self) -> list[str]:
        """The paths of each shard, as "first-end"."""
        edges = [*range(0, self.paths, self.shard_paths), self.paths]
        return [f"{first}-{end}" for first, end in pairwise(edges)]

    def audited(self) -> dict[str, Any]:
        """The settings on which verdicts can depend."""
        return self.model_dump(exclude={"notebooks", "limits", "shard_paths"})

    def shown_alphas(self) -> list[float]:
        """The rows of Figure 2: ``panels``, the paper's three, or else three spread over alphas."""
        if self.panels or set(PAPERS_PANELS) <= set(self.alphas):
            return self.panels or PAPERS_PANELS
        ordered = sorted(self.alphas)
        return sorted({ordered[0], ordered[len(ordered) // 2], ordered[-1]}, reverse=True)


def read_alpha(text: str) -> float:
    """The exponent in a file's name."""
    return checks.fraction("alpha", float(text) if is_number(text) else text)


def read_span(text: str) -> range:
    """The paths of a shard, from its name."""
    first, end = map(int, text.split("-"))
    if first >= end:
        raise ValueError(f"a shard must end after its first path, got {text}")
    return range(first, end)


def load_settings(*layers: Document | Mapping[str, Any]) -> Settings:
    """``config/paper.yaml`` with the ``layers`` over it."""
    documents = [x if isinstance(x, Document) else _from_snakemake(x) for x in layers if x]
    return validate(Settings, read_yaml(CONFIG / "paper.yaml"), *documents)


def _from_snakemake(config: Mapping[str, Any]) -> Document:
    """Snakemake's ``--config`` leaves YAML's null as text."""
    return Document("config", {k: None if v in ("null", "~") else v for k, v in config.items()})
