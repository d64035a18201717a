"""Pydantic building blocks for the settings of the replication and of experiments.

``yamlfile`` leaves every value as text. The types here convert and check the values, and
``validate`` turns Pydantic's report into one line that names the file, the line and the cause.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from itertools import takewhile
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    model_validator,
)

from dtrw.files.text import to_number
from dtrw.files.yamlfile import Document, KeyPath
from dtrw.limits import Limits
from dtrw.numerics import checks

Item = TypeVar("Item")
Model = TypeVar("Model", bound=BaseModel)


def _number(check: Callable[..., Any], **options: Any) -> BeforeValidator:
    """Return a validator that parses a number and applies a function of ``checks`` to it."""
    return BeforeValidator(lambda value: check("", to_number(value), **options))


def _as_list(value: Any) -> Any:
    if value is None or value == []:
        raise ValueError("must have at least one value")
    return value if isinstance(value, list | tuple) else [value]


def _require_distinct(values: list[Any]) -> list[Any]:
    if len(set(map(repr, values))) < len(values):
        repeated = next(value for value in values if values.count(value) > 1)
        raise ValueError(f"lists {repeated!r} twice")
    return values


Number = Annotated[float, _number(checks.number)]
Positive = Annotated[float, _number(checks.positive)]
NonNegative = Annotated[float, _number(checks.non_negative)]
Fraction = Annotated[float, _number(checks.fraction)]
Whole = Annotated[int, _number(checks.whole)]
Count = Annotated[int, _number(checks.whole, least=1)]
UniqueList = Annotated[list[Item], BeforeValidator(_as_list), AfterValidator(_require_distinct)]
"""A non-empty list without duplicates. A single value is accepted as a list of one."""


class _UnknownKey(ValueError):
    """The error for an unknown key. It keeps the ``key``, so that its line can be reported."""

    def __init__(self, key: str, valid: list[str]) -> None:
        super().__init__(checks.unknown("key", key, valid))
        self.key = key


class Section(BaseModel):
    """The base class of immutable settings that reject unknown keys, and suggest a known one."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _require_known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            raise ValueError(f"must hold keys such as {', '.join(cls.model_fields)}; got {data!r}")
        for key in data:
            if key not in cls.model_fields:
                raise _UnknownKey(key, list(cls.model_fields))
        return data


class LimitsSection(Section):
    """The ``limits`` section: estimated CPU ``seconds``, and ``memory`` in GiB."""

    seconds: Positive = Limits.seconds
    memory: Positive = Limits.memory

    def build(self) -> Limits:
        """Return the section as a ``dtrw.Limits``."""
        return Limits(self.seconds, self.memory)


def validate(model: type[Model], *layers: Document) -> Model:
    """Merge several documents, and validate the outcome against a model.

    Args:
        model: The class of the settings.
        *layers: The documents, of which later ones take precedence. Mappings are merged key by key,
            and any other value is replaced as a whole.

    Raises:
        ValueError: For the first invalid value, with its file, line and key.
    """
    try:
        return model.model_validate(reduce(_merge, (layer.data for layer in layers)))
    except ValidationError as errors:
        error = errors.errors()[0]
        path, cause = error["loc"], error.get("ctx", {}).get("error")
        name = ".".join(part for part in path if isinstance(part, str))
        if isinstance(cause, _UnknownKey):
            path = (*path, cause.key)
        text = "must be given" if error["type"] == "missing" else cause or error["msg"]
        raise ValueError(f"{_locate(path, *layers)}: {checks.with_name(name, text)}") from None


def _locate(path: KeyPath, *layers: Document) -> str:
    """Return the file and line that set a value, or else those of the nearest enclosing section.

    A list is replaced as a whole, so an item is looked up only in the last layer that has its list.
    """
    keys = tuple(takewhile(lambda part: isinstance(part, str), path))
    for length in range(len(keys), 0, -1):
        for layer in reversed(layers):
            if keys[:length] in layer.lines:
                line = layer.lines.get(path) or layer.lines[keys[:length]]
                return f"{layer.source}, line {line}"
            if not layer.lines and keys[0] in layer.data:
                return layer.source
    return layers[-1].source


def _merge(base: Any, override: Any) -> Any:
    if isinstance(base, Mapping) and isinstance(override, Mapping):
        return {**base, **{key: _merge(base.get(key), value) for key, value in override.items()}}
    return override
