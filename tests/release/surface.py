"""The public names, signatures and command-line flags of the installed dtrw, as plain data."""

import ast
import inspect
import io
import re
from contextlib import redirect_stdout, suppress
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import import_module

from release.releases import FIRST

import dtrw
from dtrw.cli import main

SOME_DEFAULT = "an object"
"""This stands for a default that is not plain data. Its type and its repr are not promised."""

_INSTANCES = {
    "Estimate": lambda cls: cls(1.0, 0.1),
    "Finding": lambda cls: cls(True, []),
    "Fit": lambda _: _small_fit(),
    "Geometric": lambda cls: cls(0.5),
    "Jumps": lambda cls: cls.line(7),
    "Measure": lambda cls: cls("error", 0.1),
    "Problem": lambda cls: cls(0.7, dx=0.1),
    "Result": lambda cls: cls("result.npz", {"parameters": {}}, {}),
    "Run": lambda cls: cls([], quick=False),
    "Series": lambda cls: cls({}, {}),
    "Sibuya": lambda cls: cls(0.7),
    "Solution": lambda _: dtrw.solve(instance_of(dtrw.Problem), 1, outflow=True, check=False),
    "Solutions": lambda _: dtrw.solve(instance_of(dtrw.System), 1, check=False),
    "System": lambda cls: cls(a=instance_of(dtrw.Problem), b=instance_of(dtrw.Problem)),
    "Tabulated": lambda cls: cls([0, 0.5, 0.5]),
    "Timings": lambda cls: cls([dtrw.load(FIRST.folder / "results/timings/t.npz")]),
    "Trajectories": lambda _: dtrw.trajectories(instance_of(dtrw.Walk), 8, paths=4, seed=1),
    "Walk": lambda _: instance_of(dtrw.Problem).walk(),
}
"""These functions make an instance of each public class that needs arguments."""


def _small_fit():
    data = {"t": [1, 2, 4, 8], "amount": [0.61, 0.36, 0.14, 0.02]}
    return dtrw.fit(dtrw.Problem(1, dx=0.1, decay=1), data, ["decay"], "amount")


@cache
def instance_of(cls, name=None):
    """Make an instance of a public class, whose public ``name`` may differ from its own."""
    return _INSTANCES.get(name or cls.__name__, lambda cls: cls())(cls)


def find(path):
    """Import the object that has a dotted name."""
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def parameters(function):
    """List the public parameters as ``[name, kind, default]``. A required one has no default."""
    return [
        [each.name, each.kind.name, _default_of(each)]
        for each in inspect.signature(function).parameters.values()
        if not each.name.startswith("_")
    ]


def _default_of(parameter):
    if parameter.default is parameter.empty:
        return None
    try:
        ast.literal_eval(repr(parameter.default))
    except (SyntaxError, ValueError):
        return SOME_DEFAULT
    return repr(parameter.default)


def outline(thing):
    """Give the parameters of a function or a class, and the public members of a class.

    A method is listed with its parameters, and any other member with None.
    """
    call, members = None, {}
    with suppress(TypeError, ValueError):  # constants and exception classes have no signature
        call = parameters(thing)
    if inspect.isclass(thing):
        names = [field.name for field in fields(thing)] if is_dataclass(thing) else []
        for name in sorted({*names, *dir(thing), *getattr(instance_of(thing), "__dict__", ())}):
            if not name.startswith("_"):
                member = getattr(thing, name, None)
                is_method = inspect.isfunction(member) or inspect.ismethod(member)
                members[name] = parameters(member) if is_method else None
    return {"call": call, "members": members}


def public_names(sources):
    """List ``dtrw.__all__``, each also under its own module, and what the ``sources`` import.

    Args:
        sources: The text of the manual's pages and of the notebooks' cells.
    """
    paths = [f"dtrw.{name}" for name in dtrw.__all__]
    paths += [f"{find(path).__module__}.{find(path).__name__}" for path in paths]
    imports = re.findall(r"^from (dtrw[\w.]*) import (\([^)]*\)|.*)", "\n".join(sources), re.M)
    imported = {f"{module}.{name}" for module, names in imports for name in _identifiers(names)}
    return paths + sorted(imported - set(paths))


def _identifiers(names):
    return re.findall(r"\w+", re.sub(r"#.*| as \w+", "", names))


def printed_by(*words):
    """Run the command line in this process, and return what it prints."""
    with redirect_stdout(io.StringIO()) as printed:
        try:
            main(words)
        except SystemExit as ending:
            if ending.code:
                raise
    return printed.getvalue()


def subcommands():
    """List the subcommands that ``dtrw --help`` names."""
    return re.findall(r"^ {4}(\w+)", printed_by("--help"), re.M)


def flags(command):
    """Map each flag in the help of a command, such as "dtrw solve", to how many values it takes."""
    found = {}
    for usage in re.findall(r"^  (-\S+(?: \S+)*)", printed_by(*command.split()[1:], "-h"), re.M):
        count = "several" if "..." in usage else "none" if usage.split()[-1][0] == "-" else "one"
        found |= dict.fromkeys(re.findall(r"(?<!\S)--?[\w-]+", usage), count)
    return found
