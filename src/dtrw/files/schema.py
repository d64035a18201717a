"""Building blocks for settings, and errors of one line that name file, place and cause."""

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
from dtrw.files.yamlfile import Document, Place
from dtrw.limits import Limits
from dtrw.numerics import checks

Item = TypeVar("Item")
Model = TypeVar("Model", bound=BaseModel)


def _checked(check: Callable[..., Any], **options: Any) -> BeforeValidator:
    return BeforeValidator(lambda value: check("", to_number(value), **options))


def _listed(value: Any) -> Any:
    if value is None or value == []:
        raise ValueError("must have at least one value")
    return value if isinstance(value, list | tuple) else [value]


def _distinct(values: list[Any]) -> list[Any]:
    if len(set(map(repr, values))) < len(values):
        repeated = next(value for value in values if values.count(value) > 1)
        raise ValueError(f"lists {repeated!r} twice")
    return values


Number = Annotated[float, _checked(checks.number)]
Positive = Annotated[float, _checked(checks.positive)]
NonNegative = Annotated[float, _checked(checks.non_negative)]
Fraction = Annotated[float, _checked(checks.fraction)]
Whole = Annotated[int, _checked(checks.whole)]
Count = Annotated[int, _checked(checks.whole, least=1)]
Several = Annotated[list[Item], BeforeValidator(_listed), AfterValidator(_distinct)]
"""A list without repeats; one value will do."""


class UnknownKey(ValueError):
    """A key that its section does not have."""

    def __init__(self, key: str, valid: list[str]) -> None:
        super().__init__(checks.unknown("key", key, valid))
        self.key = key


class Section(BaseModel):
    """A mapping with a fixed set of keys."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _has_known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            raise ValueError(f"must hold keys such as {', '.join(cls.model_fields)}; got {data!r}")
        for key in data:
            if key not in cls.model_fields:
                raise UnknownKey(key, list(cls.model_fields))
        return data


class LimitsSection(Section):
    """``dtrw.Limits``, as a section."""

    seconds: Positive = Limits.seconds
    memory: Positive = Limits.memory

    def build(self) -> Limits:
        """The limits on one job."""
        return Limits(self.seconds, self.memory)


def validate(model: type[Model], *layers: Document) -> Model:
    """Lay each document over those before it, and check the outcome."""
    try:
        return model.model_validate(reduce(_overlay, (layer.data for layer in layers)))
    except ValidationError as errors:
        error = errors.errors()[0]
        place, cause = error["loc"], error.get("ctx", {}).get("error")
        name = ".".join(part for part in place if isinstance(part, str))
        if isinstance(cause, UnknownKey):
            place = (*place, cause.key)
        text = "must be given" if error["type"] == "missing" else cause or error["msg"]
        raise ValueError(f"{locate(place, *layers)}: {checks.concerning(name, text)}") from None


def locate(place: Place, *layers: Document) -> str:
    """The file and line that set ``place``, or the nearest section around it.

    A list is set as a whole, so its item is sought only in the last layer that has its key.
    """
    keys = tuple(takewhile(lambda part: isinstance(part, str), place))
    for length in range(len(keys), 0, -1):
        for layer in reversed(layers):
            if keys[:length] in layer.lines:
                line = layer.lines.get(place) or layer.lines[keys[:length]]
                return f"{layer.source}, line {line}"
            if not layer.lines and keys[0] in layer.data:
                return layer.source
    return layers[-1].source


def _overlay(below: Any, above: Any) -> Any:
    if isinstance(below, Mapping) and isinstance(above, Mapping):
        return {**below, **{key: _overlay(below.get(key), value) for key, value in above.items()}}
    return above
