"""What a release offers, as plain data. Run this file to print the record of a new release."""

import inspect
import json
from dataclasses import fields, is_dataclass
from importlib import import_module

import numpy as np

import dtrw

IMPORTED = {
    "dtrw.experiments.series": "Series load_series split tidy varying",
    "dtrw.figures": "MARKERS METHOD_STYLE literal save_figure use_style",
    "dtrw.files.atomic": "replacing",
    "dtrw.files.results": "Result load",
    "dtrw.files.tables": "stack",
    "dtrw.paper.judging": "Finding Measure Run claim largest",
    "dtrw.paper.timing": "Timings",
    "dtrw.paper.verdicts": "read_audit",
}
"""What the notebooks and the manual import, beyond `dtrw.__all__`."""


def default_of(parameter):
    if parameter.default is parameter.empty:
        return None
    return "a function" if callable(parameter.default) else repr(parameter.default)


def parameters(function):
    """Each parameter as [name, kind, default]."""
    return [
        [each.name, each.kind.name, default_of(each)]
        for each in inspect.signature(function).parameters.values()
    ]


def outline(thing):
    """How `thing` is called, and its public members with how those are called."""
    if not callable(thing):
        return {"call": None, "members": {}}
    members = {}
    if inspect.isclass(thing):
        members = {field.name: None for field in fields(thing)} if is_dataclass(thing) else {}
        for name, member in inspect.getmembers(thing):
            called = inspect.isfunction(member) or inspect.ismethod(member)
            members[name] = parameters(member) if called else None
    public = {name: member for name, member in members.items() if not name.startswith("_")}
    return {"call": parameters(thing), "members": public}


def find(path):
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def names():
    paths = [f"dtrw.{name}" for name in dtrw.__all__]
    paths += [f"{find(path).__module__}.{find(path).__name__}" for path in paths]
    paths += [f"{module}.{name}" for module, listed in IMPORTED.items() for name in listed.split()]
    return {path: outline(find(path)) for path in paths}


def seeded():
    """Numbers that a seed fixes: waits, and unbiased paths on a line seen once."""
    table = dtrw.Walk(dtrw.Tabulated([0, 0.5, 0, 0.5]), dtrw.Jumps.line(7), 3)
    slow = dtrw.Walk(dtrw.Geometric(1e-4), dtrw.Jumps.line(7, "periodic"), 3)
    cases = {"paper": (dtrw.Problem(0.5), 0.5), "table": (table, 20), "slow": (slow, 10**5)}
    found = {
        name: dtrw.solve(*case, "mc", paths=5000, seed=2017).counts for name, case in cases.items()
    }
    for law in (dtrw.Sibuya(0.3), slow.waiting, table.waiting):
        found[repr(law)] = law.rvs(20, rng=1)
    return {name: np.asarray(numbers).tolist() for name, numbers in found.items()}


if __name__ == "__main__":
    entries = {**names(), "seeded": seeded()}
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    print("{\n" + ",\n".join(lines) + "\n}")
