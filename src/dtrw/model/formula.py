"""Formulas such as ``"0.5*x^2"``, and the named parameters that they may use.

A formula may come from a file or a command line. So it is parsed into a tree of NumPy operations,
and is never executed as Python.
"""

import ast
import keyword
import math
import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from dtrw.model.events import EventFunction
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray

MAX_LENGTH = 1000
_CONSTANTS = {"pi": math.pi, "e": math.e}
_NAMED = "abs sqrt exp log log10 sin cos tan arctan sinh cosh tanh sign floor ceil"
_FUNCTIONS: dict[str, np.ufunc] = {name: getattr(np, name) for name in _NAMED.split()}
_FUNCTIONS |= {"min": np.minimum, "max": np.maximum, "ln": np.log}
_SPECIAL = ("erf", "erfc", "gamma", "digamma")
"""These functions come from SciPy, which is slow to import, so they are loaded on demand."""
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_SIGNS = {"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi", "²": "**2", "≤": "<=", "≥": ">="}
_TYPOGRAPHY = str.maketrans(_SIGNS | {"\N{EN DASH}": "-"})
_MAX_TERMS = 5000
"""The middle of a chained comparison counts twice, so nested chains could grow without bound."""

_NONSMOOTH_PHASES: dict[np.ufunc, Callable[..., Any]] = {
    **dict.fromkeys((np.less, np.greater_equal, np.minimum, np.maximum), np.less),
    **dict.fromkeys((np.greater, np.less_equal), np.greater),
    **dict.fromkeys((np.abs, np.sign), np.sign),
    np.floor: np.floor,
    np.ceil: np.ceil,
    np.mod: np.floor_divide,
}
"""Each operation with jumps or kinks has a function of its operands that changes just there."""
_SIGN_OF_THE_SECOND: dict[np.ufunc, int] = {np.add: 1} | dict.fromkeys(
    (np.subtract, np.less, np.less_equal, np.greater, np.greater_equal), -1
)
"""A sum, a difference or a comparison marks the place where its first operand, plus this multiple
of its second, is zero."""
_MAX_ZEROS = 16
"""A subexpression that has more zeros than this oscillates, and marks no narrow feature."""
_PERIODIC = (np.sin, np.cos)
_NAME_OF_A_VARIABLE = re.compile(r"(?<![\w.])[^\W\d]\w*(?![\w\s]*\()")

Term = Callable[[Mapping[str, Any]], Any]
Parameters = Mapping[str, float]


class Formula:
    """An arithmetic expression in the given ``variables``. A comparison is 1 if true, else 0.

    Attributes:
        uses: The variables that appear in the formula.
        landmarks: The numbers and parameters that appear in it, with both signs. A narrow feature
            is likely to lie at one of them.
        event_functions: One for each subexpression that depends on t alone, from the inside out.
    """

    def __init__(
        self, text: str, variables: Sequence[str], parameters: Parameters | None = None
    ) -> None:
        self.text, self._parameters = text, dict(parameters or {})
        self.event_functions: list[EventFunction] = []
        self.uses: set[str] = set()
        self.landmarks: list[float] = []
        self._differences: dict[str, list[Term]] = defaultdict(list)
        self._variables, self._terms = variables, 0
        if len(text) > MAX_LENGTH:
            raise ValueError(f"a formula may have {MAX_LENGTH} characters, got {len(text)}")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(normalize_spelling(text), mode="eval")
            self._term = self._build(tree.body, depth=0)
        except (SyntaxError, MemoryError, RecursionError, OverflowError):
            remedy = "write it like 0.5*x^2 + sin(2*pi*x)"
            raise ValueError(f"cannot read the formula {text!r}; {remedy}") from None

    def __reduce__(self) -> tuple[type, tuple[str, Sequence[str], Parameters]]:
        return Formula, (self.text, self._variables, self._parameters)

    def __call__(self, /, **values: Any) -> FloatArray:
        """Evaluate the formula. Overflow and the like give inf or NaN, for the caller to refuse."""
        with np.errstate(all="ignore"):
            return np.asarray(self._term(values), dtype=np.float64)

    def zeros(self, variable: str, samples: FloatArray) -> FloatArray:
        """Locate the zeros of each sum, difference and comparison that uses only this ``variable``.

        A narrow feature is likely to lie at one, however its place is written: ``3*x - 1`` has a
        zero at 1/3. Each is interpolated between the ascending ``samples`` and the zeros of the
        subexpressions within it, which is exact for a straight line.
        """
        found = np.empty(0)
        with np.errstate(all="ignore"):
            for difference in self._differences.get(variable, ()):
                x = np.union1d(samples, found)
                y = difference({variable: x})
                (before,) = np.nonzero(np.sign(y[:-1]) != np.sign(y[1:]))
                zeros = x[before] - y[before] * (np.diff(x) / np.diff(y))[before]
                if len(zeros) <= _MAX_ZEROS:
                    found = np.append(found, zeros[np.isfinite(zeros)])
        return found

    def _build(self, node: ast.expr, depth: int) -> Term:
        """Turn a node of the syntax tree into a function of the variables' values."""

        def apply(function: np.ufunc, *operands: ast.expr) -> Term:
            terms = [self._build(operand, depth + 1) for operand in operands]
            variables = self._variables_in(operands) if self.uses else set()
            if variables == {"t"}:
                self.event_functions.append(_event_function(function, terms))
            if len(variables) == 1 and (sign := _SIGN_OF_THE_SECOND.get(function)):
                first, second = terms
                self._differences[variables.pop()].append(lambda v: first(v) + sign * second(v))
            return lambda values: 1.0 * function(*[term(values) for term in terms])

        self._terms += 1
        if depth > 100 or self._terms > _MAX_TERMS:
            raise ValueError(f"the formula {self.text!r} is over 100 operations deep, or too long")
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                constant = float(value)
                self.landmarks += [-constant, constant]
                return lambda _: constant
            case ast.Name(id=name) if name in _CONSTANTS:
                return lambda _: _CONSTANTS[name]
            case ast.Name(id=name) if name in self._parameters:
                return self._build(ast.Constant(self._parameters[name]), depth)
            case ast.Name(id=name):
                self._require("name", name, [*self._variables, *self._parameters, *_CONSTANTS])
                self.uses.add(name)
                return lambda values: values[name]
            case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                return apply(_OPERATORS[type(op)], node.operand)
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                return apply(_OPERATORS[type(op)], node.left, node.right)
            case ast.Compare(ops=[relation], comparators=[right]) if type(relation) in _OPERATORS:
                return apply(_OPERATORS[type(relation)], node.left, right)
            case ast.Compare(ops=[first, *later], comparators=[middle, *others]) if later:
                head = ast.Compare(node.left, [first], [middle])
                return apply(np.multiply, head, ast.Compare(middle, later, others))
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                self._require("function", name, [*_FUNCTIONS, *_SPECIAL])
                function = _FUNCTIONS.get(name) or getattr(import_module("scipy.special"), name)
                if len(node.args) == function.nin:
                    return apply(function, *node.args)
        hint = "; use a decimal point, not a comma" if isinstance(node, ast.Tuple) else ""
        fault = f"{ast.unparse(node)!r} is not arithmetic"
        raise ValueError(f"in the formula {self.text!r}: {fault}{hint}")

    def _variables_in(self, nodes: Sequence[ast.expr]) -> set[str]:
        within = (inner for node in nodes for inner in ast.walk(node))
        return {node.id for node in within if isinstance(node, ast.Name)} & set(self._variables)

    def _require(self, kind: str, name: str, valid: list[str]) -> None:
        if name not in valid:
            raise ValueError(f"in the formula {self.text!r}: {checks.unknown(kind, name, valid)}")


def evaluate_number(name: str, given: object, parameters: Parameters) -> float:
    """Return the value of an argument that is a number, or a formula of the parameters alone."""
    if isinstance(given, str):
        try:
            given = Formula(given, (), parameters)()
        except ValueError as error:
            raise ValueError(f"{name} must be a number, or name parameters; {error}") from None
    return checks.number(name, given)


def normalize_spelling(text: str) -> str:
    """Replace typographic signs by Python's, and normalise letters as Python's parser does."""
    plain = " ".join(text.translate(_TYPOGRAPHY).split()).replace("#", "?")
    return re.sub(r"[^\W\d]", lambda letter: unicodedata.normalize("NFKC", letter[0]), plain)


def is_available_name(name: str) -> bool:
    """Return whether a name is an identifier that has no meaning yet in formulas or in Python."""
    is_taken = keyword.iskeyword(name) or name in (*"xyzt", *_CONSTANTS)
    return name.isidentifier() and not is_taken


def parse_parameters(given: object) -> Parameters:
    """Parse the argument ``parameters``. Each must be a number, with a name that formulas allow."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ValueError(f"parameters must map names to numbers, got {given!r:.60}")
    parameters = {}
    for name, value in given.items():
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
            raise ValueError(f"{name!r} cannot name a parameter; use a word such as k or rate_2")
        if name in (*"xyztu", *_CONSTANTS):
            raise ValueError(f"{name} has a meaning in formulas, so it cannot name a parameter")
        parameters[normalize_spelling(name)] = checks.number(f"the parameter {name}", value)
    return parameters


def names_in(text: str) -> list[str]:
    """Return the names in a formula that could be those of parameters or of species."""
    names = dict.fromkeys(_NAME_OF_A_VARIABLE.findall(normalize_spelling(text)))
    return list(filter(is_available_name, names))


def _event_function(function: np.ufunc, terms: Sequence[Term]) -> EventFunction:
    """Return the test for the events of a ``function`` of these ``terms``, which use t alone."""

    def phase(t: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            operands = [term({"t": t}) for term in terms]
            if function in _PERIODIC:  # each zero and each extreme
                return np.floor(operands[0] / (math.pi / 2))
            if function in _NONSMOOTH_PHASES:
                return 1.0 * _NONSMOOTH_PHASES[function](*operands)
            return np.sign(function(*operands))

    return EventFunction(phase, is_nonsmooth=function in _NONSMOOTH_PHASES)
