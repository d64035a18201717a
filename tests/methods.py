"""The tests run over these groups of methods, which a new method joins through the registry."""

from dtrw.solvers import METHODS, method_names

EXACT = method_names("exact")
WITH_OUTFLOW = [name for name, method in METHODS.items() if method.gives_outflow]
