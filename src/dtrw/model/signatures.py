"""Matching the arguments of a user's function to the coordinates, the time and the species.

Arguments are matched by name where their names tell, and otherwise by position.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from inspect import Parameter
from typing import Any, NamedTuple

import numpy as np

from dtrw.exceptions import warn
from dtrw.numerics import checks

COORDINATES = ("x", "y", "z")
_NAMES_OF_TIME = ("t", "time")

AnyFunction = Callable[..., Any]


class Call(NamedTuple):
    """A function, with the variable that goes in each position and in each keyword."""

    function: AnyFunction
    positions: Sequence[str]
    keywords: Mapping[str, str] = {}

    def __call__(self, /, **values: Any) -> Any:
        """Call the function with these variables, which are given by name."""
        by_keyword = {keyword: values[variable] for keyword, variable in self.keywords.items()}
        return self.function(*(values[variable] for variable in self.positions), **by_keyword)


def match_arguments(name: str, function: AnyFunction, variables: list[str], lone: str) -> Call:
    """Decide which variable each argument of a user's function receives.

    Args:
        name: The argument of ``Problem`` that the function was given as, for messages.
        function: The user's function, with any parameters bound.
        variables: What it may depend on: the problem's coordinates, and perhaps "t" and species.
        lone: What a function of one argument receives. "position" is always x. "by name" is the
            time if the argument is named so, and x otherwise. "time" is the time, unless the
            argument is named as a coordinate.

    Raises:
        ValueError: If the arguments fit no reading.
    """
    space, allows_time = [each for each in variables if each in COORDINATES], "t" in variables
    call = _match_species(name, function, variables)
    if call is None and lone != "position":
        call = _match_time_alone(function, by_default=lone == "time")
    if call := call or _match_space_and_time(name, function, space, allows_time):
        return call
    allowed = ", ".join(space) + " and optionally t" * allows_time
    raise ValueError(f"{name} must be a formula or a function of {allowed}, got {function!r}")


def unmatched_arguments(function: AnyFunction, parameters: Mapping[str, float]) -> list[str]:
    """Return the required arguments that are not named as a coordinate, the time or a parameter."""
    arguments = _arguments(with_parameters(function, parameters))
    known = (*COORDINATES, *_NAMES_OF_TIME)
    return [each.name for each in arguments if _is_wanted(each, ()) and each.name not in known]


def with_parameters(function: AnyFunction, parameters: Mapping[str, float]) -> AnyFunction:
    """Bind the ``parameters`` that the function has arguments for."""
    while isinstance(function, np.vectorize):  # it hides the names, and may round to integers
        function = function.pyfunc
    names = [each.name for each in _arguments(function) if each.kind is not each.POSITIONAL_ONLY]
    taken = {name: parameters[name] for name in names if name in parameters}
    return partial(function, **taken) if taken else function


def _match_species(name: str, function: AnyFunction, variables: list[str]) -> Call | None:
    """Match every argument by name, if any is named as a species among the ``variables``."""
    arguments, species = _arguments(function), set(variables) - {*COORDINATES, "t"}
    wanted = [each for each in arguments if _is_wanted(each, variables)]
    meanings = ["t" if each.name in _NAMES_OF_TIME else each.name for each in wanted]
    if species.isdisjoint(meanings):
        return None
    for meaning in meanings:
        if meaning not in variables:
            raise ValueError(f"{name}: {checks.unknown('argument', meaning, variables)}")
    return _call(function, arguments, wanted, meanings)


def _match_time_alone(function: AnyFunction, *, by_default: bool) -> Call | None:
    """Match a function's only argument to the time, or return None.

    The argument has to be named as the time. With ``by_default``, any name but a coordinate's does.
    """
    if isinstance(function, np.ufunc):
        return Call(function, ("t",)) if by_default and function.nin == 1 else None
    arguments = _arguments(function)
    wanted = [each for each in arguments if _is_wanted(each, (*COORDINATES, "t"))] or arguments[:1]
    if len(wanted) != 1:
        return None
    (only,) = wanted
    # An interpolator's own argument is called x, whatever it stands for.
    is_written_by_user = inspect.isfunction(getattr(function, "func", function))
    is_a_place = is_written_by_user and only.name.lower() in COORDINATES
    if only.name not in _NAMES_OF_TIME and (is_a_place or not by_default):
        return None
    return _call(function, arguments, wanted, ["t"])


def _match_space_and_time(
    name: str, function: AnyFunction, space: Sequence[str], allows_time: bool
) -> Call | None:
    """Match the arguments to the coordinates and perhaps the time; return None if none fits."""
    variables = (*space, "t") if allows_time else tuple(space)
    if isinstance(function, np.ufunc):
        fits = len(space) <= function.nin <= len(variables)
        return Call(function, variables[: function.nin]) if fits else None
    arguments = _arguments(function)
    wanted = [each for each in arguments if _is_wanted(each, variables)]
    if not wanted and any(each.kind is Parameter.VAR_POSITIONAL for each in arguments):
        return _match_by_trial(name, function, space, allows_time)
    if not wanted:  # every argument has a default
        wanted = [p for p in arguments if p.kind <= Parameter.POSITIONAL_OR_KEYWORD][: len(space)]
    meanings = _meanings([each.name for each in wanted], space, allows_time)
    if meanings is None:
        return None
    if allows_time and wanted[0].name in _NAMES_OF_TIME and meanings == ["x"]:
        warn(f"{name} has one argument, so its {wanted[0].name} is taken as x", UserWarning)
    return _call(function, arguments, wanted, meanings)


def _match_by_trial(
    name: str, function: AnyFunction, space: Sequence[str], allows_time: bool
) -> Call:
    """Match a wrapper that takes ``*args``: to the coordinates, and to t if a trial misses it."""
    try:
        with np.errstate(all="ignore"):
            function(*np.ones(len(space)))
    except Exception as error:  # any other fault will show when it is evaluated
        if allows_time and isinstance(error, TypeError) and "missing" in str(error):
            cause = f"{name} hides the names of its arguments, so they are taken as"
            remedy = "wrap it with functools.wraps, or in a lambda"
            warn(f"{cause} ({', '.join(space)}, t); {remedy}", UserWarning)
            return Call(function, (*space, "t"))
    return Call(function, space)


def _meanings(names: list[str], space: Sequence[str], allows_time: bool) -> list[str] | None:
    """Return the variable for each argument, or None if the names and their number do not fit."""
    if len(names) == len(space) == 1:  # a function of one argument, whatever it is called
        return list(space)
    times = [name for name in names if name in _NAMES_OF_TIME]
    if not times and len(names) == len(space) + 1:
        times = [name for name in names if name.lower() not in COORDINATES][-1:]
    places = [name for name in names if name not in times]
    if len(times) > allows_time or not places:
        return None
    lowered = [name.lower() for name in places]
    is_named = set(lowered) <= set(space)
    if not is_named and len(places) != len(space):
        return None
    meaning = dict(zip(places, lowered if is_named else space, strict=True))
    return [meaning.get(name, "t") for name in names]


def _call(
    function: AnyFunction, arguments: list[Parameter], wanted: list[Parameter], meanings: list[str]
) -> Call:
    """Pass the ``wanted`` arguments by position while they lead the signature, then by keyword."""
    positions, keywords = [], {}
    for index, (argument, variable) in enumerate(zip(wanted, meanings, strict=True)):
        if argument is arguments[index] and argument.kind is not Parameter.KEYWORD_ONLY:
            positions.append(variable)
        else:
            keywords[argument.name] = variable
    return Call(function, positions, keywords)


def _arguments(function: AnyFunction) -> list[Parameter]:
    """Return the function's arguments. A ufunc has none by name, and a builtin may hide them."""
    try:
        is_a_ufunc = isinstance(function, np.ufunc)
        return [] if is_a_ufunc else list(inspect.signature(function).parameters.values())
    except ValueError:
        return [Parameter("hidden", Parameter.VAR_POSITIONAL)]


def _is_wanted(argument: Parameter, variables: Sequence[str]) -> bool:
    """Return whether an argument needs a value: it has no default, or is named as a variable.

    A keyword-only argument keeps its default, since ``functools.partial`` fixes one in that way.
    """
    if argument.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
        return False
    is_named = ("t" if argument.name in _NAMES_OF_TIME else argument.name) in variables
    is_open = argument.kind is not Parameter.KEYWORD_ONLY
    return argument.default is Parameter.empty or (is_named and is_open)
