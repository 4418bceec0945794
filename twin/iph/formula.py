"""Arithmetic written as text, so that a system is data: it is parsed into a tree and never executed."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from typing import Annotated, Any

from pydantic import BeforeValidator

from twin.core import limits
from twin.core.arrays import Tensor
from twin.iph.ops import Ops


@dataclass(frozen=True)
class Operation:
    name: str
    operands: tuple["Expression", ...]


Expression = float | str | Operation
"""A number, a name, or an operation on expressions."""

_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_SLOPES = {
    "exp": "exp(a)",
    "log": "1 / a",
    "sqrt": "0.5 / sqrt(a)",
    "sin": "cos(a)",
    "cos": "-sin(a)",
    "tanh": "1 - tanh(a)**2",
    "abs": "sign(a)",
    "sign": "0",
}
_RULES = {
    "+": "da + db",
    "-": "da - db",
    "*": "da * b + a * db",
    "/": "da / b - a * db / b**2",
    "**": "da * b * a**(b - 1)",
    "min": "(da + db - sign(a - b) * (da - db)) / 2",
    "max": "(da + db + sign(a - b) * (da - db)) / 2",
}
_OF_CONSTANTS: dict[str, Callable[..., Any]] = {
    **_ARITHMETIC,
    "abs": abs,
    "min": min,
    "max": max,
    "sign": lambda a: float((a > 0) - (a < 0)),
}
_KINKED = {"abs": "absolute", "sign": "sign", "min": "minimum", "max": "maximum"}

CONSTANTS = {"pi": math.pi}
"""Names that any formula may use, unless its system gives them another meaning."""
_DEPTH, _LONGEST_CHAIN, _QUOTED = 50, 16, 80


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """The tree of a formula. Raises `ValueError` for anything but arithmetic on names and numbers."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise ValueError(f"a formula has over {limits.FORMULA_CHARACTERS} characters. Split it into terms")
    try:
        return _tree(ast.parse(" ".join(text.split()), mode="eval").body, 0)
    except (SyntaxError, ArithmeticError, RecursionError, MemoryError, ValueError) as error:
        raise ValueError(
            f"{_quoted(text)} is not a formula ({error.args[0] if error.args else 'too deep'}). "
            f"Use names, numbers, + - * / **, {', '.join(_SLOPES)}, min and max."
        ) from None


def _tree(node: ast.expr, depth: int) -> Expression:
    if depth > _DEPTH:
        raise ValueError(f"it is nested over {_DEPTH} deep")
    match node:
        case ast.Constant(value=int() | float() as value) if math.isfinite(value):
            return float(value)
        case ast.Name(id=name):
            return name
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _apply("*", -1.0 if isinstance(sign, ast.USub) else 1.0, _tree(operand, depth + 1))
        case ast.BinOp() if len(operands := _chain(node)) > _LONGEST_CHAIN:
            trees = [_tree(operand, depth + len(operands).bit_length()) for operand in operands]
            return _balanced("*" if isinstance(node.op, ast.Mult) else "+", trees)
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _SIGNS:
            return _apply(_SIGNS[type(sign)], _tree(left, depth + 1), _tree(right, depth + 1))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _SLOPES:
            return _apply(name, _tree(argument, depth + 1))
        case ast.Call(func=ast.Name(id="min" | "max" as name), args=[_, _, *_] as arguments, keywords=[]):
            return reduce(partial(_apply, name), (_tree(argument, depth + len(arguments)) for argument in arguments))
    raise ValueError(f"{_quoted(ast.unparse(node))} is not allowed")


def _chain(node: ast.expr) -> list[ast.expr]:
    """The factors of a product, or the terms of a sum. Python nests them, each one deeper than the next."""
    kinds = ast.Mult if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult) else (ast.Add, ast.Sub)
    later: list[ast.expr] = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, kinds):
        later.append(ast.UnaryOp(ast.USub(), node.right) if isinstance(node.op, ast.Sub) else node.right)
        node = node.left
    return [node, *reversed(later)]


def _balanced(name: str, operands: list[Expression]) -> Expression:
    half = len(operands) // 2
    return _apply(name, _balanced(name, operands[:half]), _balanced(name, operands[half:])) if half else operands[0]


def _quoted(text: str) -> str:
    return repr(text if len(text) <= _QUOTED else f"{text[:_QUOTED]}…")


def _apply(name: str, *operands: Expression) -> Expression:
    """An operation, without the work that ones, zeros and other constants make needless."""
    if all(isinstance(operand, float) for operand in operands):
        value = (_OF_CONSTANTS.get(name) or getattr(math, name))(*operands)
        if not isinstance(value, float) or not math.isfinite(value):
            raise ValueError("a constant in it is not a real number")
        return value
    match name, *operands:
        case ("+", 0.0, x) | ("+" | "-", x, 0.0) | ("*", 1.0, x) | ("*" | "/" | "**", x, 1.0):
            return x
        case ("*", _, 0.0) | ("*" | "/", 0.0, _):
            return 0.0
    return Operation(name, operands)


def names(expression: Expression) -> set[str]:
    """The names that an expression mentions."""
    if isinstance(expression, Operation):
        return set().union(*map(names, expression.operands))
    return {expression} if isinstance(expression, str) else set()


def _substitute(expression: Expression, values: Mapping[str, Expression]) -> Expression:
    if isinstance(expression, Operation):
        return _apply(expression.name, *(_substitute(operand, values) for operand in expression.operands))
    return values[expression] if isinstance(expression, str) else expression


def derivative(expression: Expression, name: str) -> Expression:
    """The derivative of an expression with respect to a name."""
    if not isinstance(expression, Operation) or name not in names(expression):
        return float(expression == name)
    a, b = expression.operands[0], expression.operands[-1]
    da = derivative(a, name)
    if expression.name in _SLOPES:
        return _apply("*", da, _substitute(parse(_SLOPES[expression.name]), {"a": a}))
    db = derivative(b, name)
    rule = _RULES[expression.name] + (" + db * log(a) * a**b" if expression.name == "**" and db != 0 else "")
    return _substitute(parse(rule), {"a": a, "b": b, "da": da, "db": db})


def evaluate(
    expression: Expression, ops: Ops, values: Mapping[str, Tensor], signs_at: Mapping[str, Tensor] | None = None
) -> Tensor:
    """The value of an expression, given those of its names. Each `sign` is taken at `signs_at`, if that is given."""
    if not isinstance(expression, Operation):
        return values[expression] if isinstance(expression, str) else expression
    name, last = expression.name, expression.operands[-1]
    if name == "sign" and signs_at is not None:
        values, signs_at = signs_at, None
    first, *others = (evaluate(operand, ops, values, signs_at) for operand in expression.operands)
    is_root = name == "sqrt" or (name == "**" and not (isinstance(last, float) and last.is_integer()))
    if is_root and not isinstance(first, float):
        first = ops.off_zero(first)
    function = getattr(ops, _KINKED[name]) if name in _KINKED else _ARITHMETIC.get(name) or getattr(ops.math, name)
    return function(first, *others)


def rename(text: str, new_names: Mapping[str, str]) -> str:
    """A formula with some of its names replaced."""
    return re.sub(r"(?<![\w.])[^\W\d]\w*\b(?!\s*\()", lambda name: new_names.get(name[0], name[0]), text)


def _checked(value: object) -> object:
    if isinstance(value, int | float) and not isinstance(value, bool):
        value = repr(float(value))
    if isinstance(value, str):
        parse(value)
    return value


Formula = Annotated[str, BeforeValidator(_checked)]
"""A field that takes a formula or a plain number."""
