"""Matching the arguments of a user's function to the coordinates, the time and the species.

An argument that is named for a time, a concentration or a position receives that quantity, or the
function is refused. Only arguments whose ``names`` tell nothing are matched by their order.
"""

import difflib
import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from inspect import Parameter
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from dtrw.exceptions import warn
from dtrw.model.names import Kind, axis_of, kind_of
from dtrw.numerics import checks

COORDINATES = ("x", "y", "z")
_RESERVED = {**{name: name for name in COORDINATES}, "t": "t", "time": "t"}
"""The names that no species may have, each with the variable that it stands for."""
_LIBRARIES = ("numpy", "scipy", "mpmath", "math", "builtins")
"""Their functions and interpolators call an argument x, whatever it stands for."""
_OTHER_WAYS = {
    ("flux", Kind.CONCENTRATION): '. For the flux h (g - u), use {"leak": h, "ambient": g}'
}
"""What to write in place of a function that may not depend on a quantity."""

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


def match_arguments(
    name: str, function: AnyFunction, variables: list[str], species: Sequence[str], lone: str
) -> Call:
    """Decide which variable each argument of a user's function receives.

    Args:
        name: The argument of ``Problem`` that the function was given as, for messages.
        function: The user's function, with any parameters bound.
        variables: What it may depend on: the problem's coordinates, and perhaps "t" and species.
        species: The problem's species, whether or not this function may depend on them.
        lone: What a single argument receives if its name tells nothing: "x" or "t".

    Raises:
        ValueError: If the arguments fit no reading, or one is named for a quantity on which the
            function may not depend.
    """
    space, allows_time = [each for each in variables if each in COORDINATES], "t" in variables
    arguments = _arguments(function)
    names = _wanted(arguments, variables, count=1 if lone == "t" else len(space))
    if any(_names_a_species(each, variables) for each in names):
        return _call(function, arguments, _by_name(name, names, variables))
    allowed = ", ".join(space) + " and optionally t" * allows_time
    if isinstance(function, np.ufunc):
        if lone == "t" and function.nin == 1:
            return Call(function, ["t"])
        if len(space) <= function.nin <= len(space) + allows_time:
            return Call(function, [*space, "t"][: function.nin])
    elif not names and any(each.kind is Parameter.VAR_POSITIONAL for each in arguments):
        return _match_by_trial(name, function, ["t"] if lone == "t" else space, allows_time)
    kinds = {each: Kind.CONCENTRATION if each in species else kind_of(each) for each in names}
    for argument, kind in kinds.items():
        if kind is Kind.CONCENTRATION or (kind is Kind.TIME and not allows_time):
            raise ValueError(
                f"{name} may depend only on {allowed}, but its argument {argument} is named for "
                f"{kind.value}; if it is a position, name it {' or '.join(space)}, and if it is a "
                "constant, give it a value" + _OTHER_WAYS.get((name, kind), "")
            )
    if lone == "t" and len(names) == 1 and _may_be_the_time(name, function, names[0], space):
        return _call(function, arguments, {names[0]: "t"})
    if meanings := _meanings(kinds, space, allows_time):
        return _call(function, arguments, meanings)
    found = f"one of ({', '.join(names)}); name its arguments so" if names else repr(function)
    raise ValueError(f"{name} must be a formula or a function of {allowed}, got {found}")


def implied_species(function: AnyFunction, space: Sequence[str]) -> list[str]:
    """Return the concentrations that a rate seems to use, before the species are known.

    Its arguments count as species if one is named for a concentration, or if they cannot all be
    coordinates and the time.
    """
    names = _wanted(_arguments(function), [*space, "t"], len(space))
    kinds = {name: kind_of(name) for name in names}
    if Kind.CONCENTRATION not in kinds.values() and _meanings(kinds, list(space), allows_time=True):
        return []
    has_one_time = list(kinds.values()).count(Kind.TIME) == 1
    free = [name for name in names if name not in _RESERVED]
    return [name for name in free if not (has_one_time and kinds[name] is Kind.TIME)]


def may_name_species(function: AnyFunction) -> bool:
    """Return whether the function needs an argument whose name a species could have."""
    return any(name not in _RESERVED for name in _wanted(_arguments(function), (), count=1))


def with_parameters(function: AnyFunction, parameters: Mapping[str, float]) -> AnyFunction:
    """Bind the ``parameters`` that the function has arguments for."""
    while isinstance(function, np.vectorize):  # it hides the names, and may round to integers
        function = function.pyfunc
    names = [each.name for each in _arguments(function) if each.kind is not each.POSITIONAL_ONLY]
    taken = {name: parameters[name] for name in names if name in parameters}
    return partial(function, **taken) if taken else function


def _names_a_species(argument: str, variables: list[str]) -> bool:
    """Return whether an argument is a species among the ``variables``, or a misspelling of one."""
    species = [each.lower() for each in variables if each not in _RESERVED]
    if argument in _RESERVED or not species:
        return False
    is_close = difflib.get_close_matches(argument.lower(), species, cutoff=0.75)
    return bool(is_close) or kind_of(argument) is Kind.CONCENTRATION


def _by_name(name: str, arguments: list[str], variables: list[str]) -> dict[str, str]:
    """Map each argument of a reaction to the variable that it names, since none goes by order."""
    meanings: dict[str, str] = {}
    for each in arguments:
        is_the_time = kind_of(each) is Kind.TIME and not _names_a_species(each, variables)
        if each not in variables and (not is_the_time or "t" in (*arguments, *meanings.values())):
            raise ValueError(f"{name}: {checks.unknown('argument', each, variables)}")
        meanings[each] = "t" if is_the_time else each
    return meanings


def _may_be_the_time(name: str, function: AnyFunction, argument: str, space: list[str]) -> bool:
    """Return whether the only argument of a boundary's function is to receive the time."""
    if kind_of(argument) is not Kind.POSITION:
        return True
    while isinstance(function := inspect.unwrap(function), partial):
        function = function.func
    code = function if inspect.isroutine(function) else type(function).__call__
    if str(getattr(code, "__module__", "")).partition(".")[0] in _LIBRARIES:
        return True
    if len(space) == 1 and not (inspect.isfunction(function) and argument.lower() == "x"):
        cause = f"the argument {argument} of {name} receives the position of the boundary"
        remedy = "for a function f of time, write lambda t: f(t), and otherwise lambda x: f(x)"
        warn(f"{cause}; {remedy}", UserWarning)
    return False


def _match_by_trial(name: str, function: AnyFunction, given: list[str], allows_time: bool) -> Call:
    """Match a wrapper that takes ``*args``: to the ``given`` variables, and to t if it needs more.

    A warning says so if it does, or if the function inside has names that contradict the reading.
    """
    needs_time = allows_time and "t" not in given and bool(_missing(function, len(given)))
    kinds = [Kind.TIME if each == "t" else Kind.POSITION for each in given]
    hidden = zip(_missing(function, 0), kinds, strict=False)
    variables = [*given, "t"] if needs_time else given
    if needs_time or any(kind_of(each) not in (kind, Kind.UNKNOWN) for each, kind in hidden):
        cause = f"{name} hides the names of its arguments, so they are taken as"
        remedy = "wrap it with functools.wraps, or in a lambda"
        warn(f"{cause} ({', '.join(variables)}); {remedy}", UserWarning)
    return Call(function, variables)


def _missing(function: AnyFunction, count: int) -> list[str]:
    """Return the arguments that Python reports as missing in a trial call with ``count`` ones."""
    with suppress(Exception), np.errstate(all="ignore"):  # other faults show when it is evaluated
        try:
            function(*np.ones(count))
        except TypeError as error:
            return re.findall(r"'(\w+)'", str(error).partition("missing")[2])
    return []


def _meanings(kinds: dict[str, Kind], space: list[str], allows_time: bool) -> dict[str, str] | None:
    """Map each argument to a coordinate or the time; return None if their names or number misfit.

    Args:
        kinds: What each argument is named for, in their order. None is a concentration.
        space: The problem's coordinates.
        allows_time: Whether the function may depend on the time.
    """
    times = [name for name, kind in kinds.items() if kind is Kind.TIME]
    if not times and len(kinds) == len(space) + 1:
        last = [name for name in kinds if name.lower() not in COORDINATES][-1:]
        times = [name for name in last if kinds[name] is Kind.UNKNOWN]
    if len(times) > allows_time:
        return None
    places = [name for name in kinds if name not in times]
    axes = [axis for name in places if (axis := axis_of(name)) in space]
    if len(set(axes)) < len(places):  # the names do not settle it, so they go by order
        pairs = zip(map(axis_of, places), space, strict=False)
        is_out_of_order = any(axis in space and axis != own for axis, own in pairs)
        if len(places) != len(space) or (is_out_of_order and len(set(axes)) == len(axes)):
            return None
        axes = space
    return dict(zip(places, axes, strict=True)) | dict.fromkeys(times, "t")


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


def _wanted(arguments: list[Parameter], variables: Sequence[str], count: int) -> list[str]:
    """Name the arguments that need a value: those with no default, or named as a variable.

    A keyword-only argument keeps its default, since ``functools.partial`` fixes one in that way.
    If that leaves none, and the function takes no ``*args``, the first ``count`` are wanted.
    """
    wanted = []
    for each in arguments:
        is_variadic = each.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        is_named = _RESERVED.get(each.name, each.name) in variables
        needs_value = each.default is each.empty or (
            is_named and each.kind is not each.KEYWORD_ONLY
        )
        if needs_value and not is_variadic:
            wanted.append(each.name)
    if wanted or any(each.kind is Parameter.VAR_POSITIONAL for each in arguments):
        return wanted
    return [each.name for each in arguments if each.kind <= each.POSITIONAL_OR_KEYWORD][:count]
