"""Looking up the claims in ``claims/``, and the source code that tests each of them.

The audit's jobs and the command line find claims here. The HTML report shows their source code.
"""

import ast
import inspect
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from dtrw.numerics import checks
from dtrw.numerics.sources import PACKAGE
from dtrw.paper import printed
from dtrw.paper.claims import TOPICS
from dtrw.paper.judging import Claim

Function = Callable[..., Any]


def claims_on(topic: str) -> list[Claim]:
    """Return the claims in the topic's module, in the order in which it defines them."""
    module = import_module(f"dtrw.paper.claims.{topic}")
    return [value for value in vars(module).values() if isinstance(value, Claim)]


def every_claim() -> dict[str, Claim]:
    """Return the claims on every topic, by their ids."""
    return {claim.id: claim for topic in TOPICS for claim in claims_on(topic)}


def claim_named(id: str) -> Claim:
    """Return the claim with this id, or raise a ``ValueError`` that suggests the nearest id."""
    claims = every_claim()
    return claims[checks.choice("claim", id, claims)]


def source_of(function: Function) -> str:
    """Return where a function begins, as "file:line". A file of ``dtrw`` is named within it."""
    file = Path(function.__code__.co_filename).resolve()
    if file.is_relative_to(PACKAGE):
        file = file.relative_to(PACKAGE)
    return f"{file.as_posix()}:{function.__code__.co_firstlineno}"


def listings(claim: Claim) -> dict[str, str]:
    """Return the source code that a reader needs in order to check a claim.

    Returns:
        The code of each function, by its "file:line". The claim's test comes first, and then every
        function that it uses, directly or not, from its own module or from ``printed.py``.
    """
    modules, functions = (claim.test.__module__, printed.__name__), [claim.test]
    for function in functions:  # a breadth-first search: the list grows as functions are found
        for used in _functions_used_by(function):
            if used.__module__ in modules and used not in functions:
                functions.append(used)
    return {source_of(function): _code_without_decorators(function) for function in functions}


def _code_without_decorators(function: Function) -> str:
    text = inspect.getsource(function)
    definition = ast.parse(text).body[0]
    return "\n".join(text.splitlines()[definition.lineno - 1 :])


def _functions_used_by(function: Function) -> Iterator[Function]:
    """Yield each function that the code refers to by a global name, or as ``printed.name``."""
    for node in ast.walk(ast.parse(_code_without_decorators(function))):
        match node:
            case ast.Name(name):
                used = function.__globals__.get(name)
            case ast.Attribute(ast.Name("printed"), name):
                used = getattr(printed, name, None)
            case _:
                continue
        if callable(used) and inspect.isfunction(used := inspect.unwrap(used)):
            yield used
