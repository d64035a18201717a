"""Formulas from files and command lines: parsed as arithmetic, never executed as Python."""

import ast
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray

MAX_LENGTH = 1000
_CONSTANTS = {"pi": math.pi, "e": math.e}
_NAMED = "abs sqrt exp log log10 sin cos tan arctan sinh cosh tanh sign floor ceil"
_FUNCTIONS: dict[str, np.ufunc] = {name: getattr(np, name) for name in _NAMED.split()}
_FUNCTIONS |= {"min": np.minimum, "max": np.maximum, "ln": np.log}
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
_TYPOGRAPHY = str.maketrans(
    {"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi", "²": "**2", "≤": "<=", "≥": ">="}
)
_MOST_TERMS = 5000
"""The middle of a chained comparison counts twice, so nested chains could grow without bound."""

Term = Callable[[Mapping[str, Any]], Any]


class Formula:
    """Arithmetic on numbers and the given ``variables``. A comparison is 1 if true, else 0.

    Attributes:
        uses: The variables that appear in it.
        numbers: The numbers that appear in it.
    """

    def __init__(self, text: str, variables: Sequence[str]) -> None:
        self.text = text
        self.uses: set[str] = set()
        self.numbers: set[float] = set()
        self._variables, self._terms = variables, 0
        if len(text) > MAX_LENGTH:
            raise ValueError(f"a formula may have {MAX_LENGTH} characters, got {len(text)}")
        try:
            with warnings.catch_warnings(action="ignore"):
                source = " ".join(text.translate(_TYPOGRAPHY).split()).replace("#", "?")
                tree = ast.parse(source, mode="eval")
            self._term = self._build(tree.body, depth=0)
        except (SyntaxError, MemoryError, RecursionError, OverflowError):
            raise ValueError(
                f"cannot read the formula {text!r}; write it like 0.5*x^2 + sin(2*pi*x)"
            ) from None

    def __reduce__(self) -> tuple[type, tuple[str, Sequence[str]]]:
        return Formula, (self.text, self._variables)

    def __call__(self, **values: Any) -> FloatArray:
        """The formula's value. Overflow and the like give inf or NaN, for the caller to refuse."""
        with np.errstate(all="ignore"):
            return np.asarray(self._term(values), dtype=np.float64)

    def _build(self, node: ast.expr, depth: int) -> Term:
        def apply(function: np.ufunc, *operands: ast.expr) -> Term:
            terms = [self._build(operand, depth + 1) for operand in operands]
            return lambda values: 1.0 * function(*[term(values) for term in terms])

        self._terms += 1
        if depth > 100 or self._terms > _MOST_TERMS:
            raise ValueError(
                f"the formula {self.text!r} is more than 100 operations deep, or too long"
            )
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                constant = float(value)
                self.numbers.add(constant)
                return lambda _: constant
            case ast.Name(id=name) if name in _CONSTANTS:
                return lambda _: _CONSTANTS[name]
            case ast.Name(id=name):
                self._require("name", name, [*self._variables, *_CONSTANTS])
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
                self._require("function", name, list(_FUNCTIONS))
                if len(node.args) == _FUNCTIONS[name].nin:
                    return apply(_FUNCTIONS[name], *node.args)
        hint = "; use a decimal point, not a comma" if isinstance(node, ast.Tuple) else ""
        raise ValueError(
            f"in the formula {self.text!r}: {ast.unparse(node)!r} is not arithmetic{hint}"
        )

    def _require(self, kind: str, name: str, valid: list[str]) -> None:
        if name not in valid:
            raise ValueError(f"in the formula {self.text!r}: {checks.unknown(kind, name, valid)}")
