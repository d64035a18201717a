"""Matching the arguments of a user's function to the coordinates, the time and the species.

Arguments are matched by name where their names tell, and otherwise by position.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from inspect import Parameter
from itertools import takewhile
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
    return [name for name in _wanted(arguments, ()) if name not in (*COORDINATES, *_NAMES_OF_TIME)]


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
    meanings = {argument: _variable_named(argument) for argument in _wanted(arguments, variables)}
    if species.isdisjoint(meanings.values()):
        return None
    for meaning in meanings.values():
        if meaning not in variables:
            raise ValueError(f"{name}: {checks.unknown('argument', meaning, variables)}")
    return _call(function, arguments, meanings)


def _match_time_alone(function: AnyFunction, *, by_default: bool) -> Call | None:
    """Match a function's only argument to the time, or return None.

    The argument has to be named as the time. With ``by_default``, any name but a coordinate's does.
    """
    if isinstance(function, np.ufunc):
        return Call(function, ("t",)) if by_default and function.nin == 1 else None
    arguments = _arguments(function)
    wanted = _wanted(arguments, (*COORDINATES, "t")) or [each.name for each in arguments[:1]]
    if len(wanted) != 1:
        return None
    (only,) = wanted
    # An interpolator's own argument is called x, whatever it stands for.
    is_written_by_user = inspect.isfunction(getattr(function, "func", function))
    is_a_place = is_written_by_user and only.lower() in COORDINATES
    if only not in _NAMES_OF_TIME and (is_a_place or not by_default):
        return None
    return _call(function, arguments, {only: "t"})


def _match_space_and_time(
    name: str, function: AnyFunction, space: list[str], allows_time: bool
) -> Call | None:
    """Match the arguments to the coordinates and perhaps the time; return None if none fits."""
    variables = (*space, "t") if allows_time else tuple(space)
    if isinstance(function, np.ufunc):
        fits = len(space) <= function.nin <= len(variables)
        return Call(function, variables[: function.nin]) if fits else None
    arguments = _arguments(function)
    wanted = _wanted(arguments, variables)
    if not wanted and any(each.kind is Parameter.VAR_POSITIONAL for each in arguments):
        return _match_by_trial(name, function, space, allows_time)
    positional = [each.name for each in arguments if each.kind <= Parameter.POSITIONAL_OR_KEYWORD]
    wanted = wanted or positional[: len(space)]  # in case every argument has a default
    if (meanings := _meanings(wanted, space, allows_time)) is None:
        return None
    if allows_time and wanted[0] in _NAMES_OF_TIME and meanings[wanted[0]] == "x":
        warn(f"{name} has one argument, so its {wanted[0]} is taken as x", UserWarning)
    return _call(function, arguments, meanings)


def _match_by_trial(name: str, function: AnyFunction, space: list[str], allows_time: bool) -> Call:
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


def _meanings(names: list[str], space: list[str], allows_time: bool) -> dict[str, str] | None:
    """Map each argument's name to its variable; return None if the names or their number misfit."""
    if len(names) == len(space) == 1:  # a function of one argument, whatever it is called
        return {names[0]: space[0]}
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
    of_places = dict(zip(places, lowered if is_named else space, strict=True))
    return of_places | dict.fromkeys(times, "t")


def _call(function: AnyFunction, arguments: list[Parameter], meanings: dict[str, str]) -> Call:
    """Return the call that gives each argument named in ``meanings`` its variable.

    They are passed by position as long as they lead the signature, and after that by keyword.
    """
    positional = [each.name for each in arguments if each.kind is not Parameter.KEYWORD_ONLY]
    leading = list(takewhile(lambda name: name in meanings, positional))
    keywords = {name: variable for name, variable in meanings.items() if name not in leading}
    return Call(function, [meanings[name] for name in leading], keywords)


def _arguments(function: AnyFunction) -> list[Parameter]:
    """Return the function's arguments. A ufunc has none by name, and a builtin may hide them."""
    try:
        is_a_ufunc = isinstance(function, np.ufunc)
        return [] if is_a_ufunc else list(inspect.signature(function).parameters.values())
    except ValueError:
        return [Parameter("hidden", Parameter.VAR_POSITIONAL)]


def _wanted(arguments: list[Parameter], variables: Sequence[str]) -> list[str]:
    """Name the arguments that need a value: those with no default, or named as a variable.

    A keyword-only argument keeps its default, since ``functools.partial`` fixes one in that way.
    """
    wanted = []
    for each in arguments:
        is_variadic = each.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        is_named = _variable_named(each.name) in variables and each.kind is not each.KEYWORD_ONLY
        if not is_variadic and (each.default is Parameter.empty or is_named):
            wanted.append(each.name)
    return wanted


def _variable_named(argument: str) -> str:
    return "t" if argument in _NAMES_OF_TIME else argument
