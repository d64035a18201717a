"""Which argument of a user's function is which coordinate, and which is the time."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from inspect import Parameter
from typing import Any

import numpy as np

from dtrw.numerics import checks

COORDINATES = ("x", "y", "z")
_NAMES_OF_TIME = ("t", "time")


@dataclass(frozen=True)
class Call:
    """A function, with the variable that goes in each position and in each keyword."""

    function: Callable[..., Any]
    positions: tuple[str, ...]
    keywords: tuple[tuple[str, str], ...] = ()

    @property
    def uses(self) -> set[str]:
        """The variables that it is given."""
        return {*self.positions, *dict(self.keywords).values()}

    def __call__(self, /, **values: Any) -> Any:
        """The function's value, for variables given by name."""
        by_keyword = {keyword: values[variable] for keyword, variable in self.keywords}
        return self.function(*(values[variable] for variable in self.positions), **by_keyword)


def with_parameters(
    function: Callable[..., Any], parameters: Mapping[str, float]
) -> Callable[..., Any]:
    """The function, given those of the ``parameters`` that it has arguments for."""
    while isinstance(function, np.vectorize):  # it hides the names, and may round to integers
        function = function.pyfunc
    names = [each.name for each in _arguments(function) if each.kind is not each.POSITIONAL_ONLY]
    taken = {name: parameters[name] for name in names if name in parameters}
    return partial(function, **taken) if taken else function


def strange_arguments(function: Callable[..., Any], parameters: Mapping[str, float]) -> list[str]:
    """Those that it needs, and that are named as no coordinate, time or parameter."""
    if isinstance(function, np.ufunc):
        return []
    known = (*COORDINATES, *_NAMES_OF_TIME)
    arguments = _arguments(with_parameters(function, parameters))
    return [each.name for each in arguments if _is_wanted(each, ()) and each.name not in known]


def of_concentrations(
    name: str, function: Callable[..., Any], space: Sequence[str], species: Sequence[str]
) -> Call | None:
    """The call, all by name, if any argument is named as one of the ``species``."""
    variables = (*space, "t", *species)
    arguments = [] if isinstance(function, np.ufunc) else _arguments(function)
    wanted = [each for each in arguments if _is_wanted(each, variables)]
    meanings = ["t" if each.name in _NAMES_OF_TIME else each.name for each in wanted]
    if not set(meanings) & set(species):
        return None
    for meaning in meanings:
        if meaning not in variables:
            raise ValueError(f"{name}: {checks.unknown('argument', meaning, variables)}")
    return _call(function, arguments, wanted, meanings)


def of_time_alone(function: Callable[..., Any], *, unless_named: bool) -> Call | None:
    """The call, if the function's one argument is named as time, or ``unless_named`` as a place."""
    if isinstance(function, np.ufunc):
        return Call(function, ("t",)) if unless_named and function.nin == 1 else None
    arguments = _arguments(function)
    wanted = [each for each in arguments if _is_wanted(each, (*COORDINATES, "t"))] or arguments[:1]
    if len(wanted) != 1:
        return None
    (only,) = wanted
    # An interpolator's own argument is called x, whatever it stands for.
    is_users = inspect.isfunction(getattr(function, "func", function))
    is_a_place = is_users and only.name.lower() in COORDINATES
    if only.name not in _NAMES_OF_TIME and (is_a_place or not unless_named):
        return None
    if only.kind is Parameter.KEYWORD_ONLY:
        return Call(function, (), ((only.name, "t"),))
    return Call(function, ("t",))


def bind(name: str, function: Callable[..., Any], space: Sequence[str], timed: bool) -> Call | None:
    """How to call ``function``: by its arguments' names where they tell, and otherwise in order."""
    variables = (*space, "t") if timed else tuple(space)
    if isinstance(function, np.ufunc):
        fits = len(space) <= function.nin <= len(variables)
        return Call(function, variables[: function.nin]) if fits else None
    parameters = _arguments(function)
    wanted = [parameter for parameter in parameters if _is_wanted(parameter, variables)]
    if not wanted and any(parameter.kind is Parameter.VAR_POSITIONAL for parameter in parameters):
        return _by_trial(name, function, space, timed)
    if not wanted:  # every argument has a default
        wanted = [p for p in parameters if p.kind <= Parameter.POSITIONAL_OR_KEYWORD][: len(space)]
    meanings = _meanings([parameter.name for parameter in wanted], space, timed)
    if meanings is None:
        return None
    if timed and wanted[0].name in _NAMES_OF_TIME and meanings == ["x"]:
        warnings.warn(
            f"{name} has one argument, so its {wanted[0].name} is taken as x", stacklevel=2
        )
    return _call(function, parameters, wanted, meanings)


def _call(
    function: Callable[..., Any],
    parameters: list[Parameter],
    wanted: list[Parameter],
    meanings: list[str],
) -> Call:
    positions, keywords = [], []
    for index, (parameter, variable) in enumerate(zip(wanted, meanings, strict=True)):
        if parameter is parameters[index] and parameter.kind is not Parameter.KEYWORD_ONLY:
            positions.append(variable)
        else:
            keywords.append((parameter.name, variable))
    return Call(function, tuple(positions), tuple(keywords))


def _arguments(function: Callable[..., Any]) -> list[Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except ValueError:
        return [Parameter("hidden", Parameter.VAR_POSITIONAL)]


def _is_wanted(parameter: Parameter, variables: Sequence[str]) -> bool:
    """Whether it has no default, or is named as a variable. ``functools.partial`` fixes one."""
    if parameter.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
        return False
    is_named = ("t" if parameter.name in _NAMES_OF_TIME else parameter.name) in variables
    is_open = parameter.kind is not Parameter.KEYWORD_ONLY
    return parameter.default is Parameter.empty or (is_named and is_open)


def _meanings(names: list[str], space: Sequence[str], timed: bool) -> list[str] | None:
    """The variable for each argument, unless the names and their number do not fit."""
    if len(names) == len(space) == 1:  # a function of one argument, whatever it is called
        return list(space)
    times = [name for name in names if name in _NAMES_OF_TIME]
    places = [name for name in names if name not in times]
    if not times and len(places) == len(space) + 1:
        times = [name for name in places if name.lower() not in COORDINATES][-1:]
        places = [name for name in places if name not in times]
    if len(times) > timed or not places:
        return None
    lowered = [name.lower() for name in places]
    if set(lowered) <= set(space):
        meaning = dict(zip(places, lowered, strict=True))
    elif len(places) == len(space):
        meaning = dict(zip(places, space, strict=True))
    else:
        return None
    return [meaning.get(name, "t") for name in names]


def _by_trial(name: str, function: Callable[..., Any], space: Sequence[str], timed: bool) -> Call:
    """For a wrapper that hides the arguments: see whether the function misses one."""
    try:
        with np.errstate(all="ignore"):
            function(*np.ones(len(space)))
    except Exception as error:  # any other fault will show when it is evaluated
        if timed and isinstance(error, TypeError) and "missing" in str(error):
            warnings.warn(
                f"{name} hides the names of its arguments, so they are taken as "
                f"({', '.join(space)}, t); wrap it with functools.wraps, or in a lambda",
                stacklevel=2,
            )
            return Call(function, (*space, "t"))
    return Call(function, tuple(space))
