"""Finding the claims, and the code behind each."""

import ast
import inspect
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from dtrw.numerics import checks
from dtrw.numerics.sources import PACKAGE
from dtrw.paper import printed
from dtrw.paper.claims import TOPICS
from dtrw.paper.judging import Claim

Function = Callable[..., Any]


class Listing(NamedTuple):
    """A function's code without its decorators, and where to find it."""

    source: str
    code: str


def claims_on(topic: str) -> list[Claim]:
    """The claims in the topic's module, in their order there."""
    module = import_module(f"dtrw.paper.claims.{topic}")
    return [value for value in vars(module).values() if isinstance(value, Claim)]


def every_claim() -> dict[str, Claim]:
    """The claims by their ids."""
    return {claim.id: claim for topic in TOPICS for claim in claims_on(topic)}


def claim_named(id: str) -> Claim:
    """One claim. An unknown id is refused, with the nearest known one."""
    claims = every_claim()
    return claims[checks.choice("claim", id, claims)]


def source_of(function: Function) -> str:
    """``file:line``. A file of the package is named from within it."""
    file = Path(function.__code__.co_filename).resolve()
    if file.is_relative_to(PACKAGE):
        file = file.relative_to(PACKAGE)
    return f"{file.as_posix()}:{function.__code__.co_firstlineno}"


def listings(claim: Claim) -> list[Listing]:
    """The claim's function, then those that it reaches in its own module and in ``printed``."""
    shown, reached = (claim.test.__module__, printed.__name__), [claim.test]
    for function in reached:  # which grows as they are found
        for named in _functions_named_in(function):
            if named.__module__ in shown and named not in reached:
                reached.append(named)
    return [Listing(source_of(function), _code_of(function)) for function in reached]


def _code_of(function: Function) -> str:
    text = inspect.getsource(function)
    definition = ast.parse(text).body[0]
    return "\n".join(text.splitlines()[definition.lineno - 1 :])


def _functions_named_in(function: Function) -> Iterator[Function]:
    scope = function.__globals__
    for node in ast.walk(ast.parse(_code_of(function))):
        match node:
            case ast.Name(name):
                named = scope.get(name)
            case ast.Attribute(ast.Name(module), name) if isinstance(scope.get(module), ModuleType):
                named = getattr(scope[module], name)
            case _:
                continue
        if callable(named) and inspect.isfunction(named := inspect.unwrap(named)):
            yield named
