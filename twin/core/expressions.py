"""Formulas of columns. They are parsed into a tree and never executed."""

import ast
import re
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from twin.core import limits
from twin.core.arrays import Array

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Not: np.logical_not,
}
_OF_ONE = {"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_OF_SEVERAL = {"min": np.minimum, "max": np.maximum}
_ALLOWED = (
    "Use columns, numbers, + - * / **, comparisons, and, or, not, abs, sqrt, exp, log, min and max. "
    "A name with spaces or signs goes in backticks"
)

Compute = Callable[[Mapping[str, Array]], Any]


@dataclass(frozen=True)
class Expression:
    """A formula, and the columns in it. Those in `worded` are compared with text, so they hold `word_code`s."""

    columns: tuple[str, ...]
    worded: frozenset[str]
    compute: Compute

    def __call__(self, columns: Mapping[str, Array]) -> Array:
        """The value in each row; NaN where it is no finite number."""
        with np.errstate(all="ignore"):
            values = self.compute(columns)
        return np.where(np.isfinite(values), values, np.nan)


def word_code(word: str) -> float:
    """A number that stands for a word, whatever its case, so that a mode is held and compared like any reading."""
    return float(zlib.crc32(word.strip().casefold().encode(errors="replace")))


@lru_cache(maxsize=1024)
def parse(text: str) -> Expression:
    """Raises `ValueError` for anything but arithmetic and comparisons on columns."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise ValueError(f"a formula has over {limits.FORMULA_CHARACTERS} characters. Split it in two")
    quoted = {f"_quoted_{i}_": name for i, name in enumerate(re.findall("`([^`]*)`", text))}
    stand_ins = iter(quoted)
    plain = " ".join(re.sub("`[^`]*`", lambda _: f" {next(stand_ins)} ", text).split())
    compiler = _Compiler(quoted)
    try:
        compute = compiler.compile(ast.parse(plain, mode="eval").body)
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        raise ValueError(f"{text!r} is not a formula. {_ALLOWED}") from None
    if not compiler.columns:
        raise ValueError(f"{text!r} names no column. {_ALLOWED}")
    return Expression(tuple(dict.fromkeys(compiler.columns)), frozenset(compiler.worded), compute)


class _Compiler:
    def __init__(self, quoted: Mapping[str, str]) -> None:
        self.quoted = quoted
        self.columns: list[str] = []
        self.worded: set[str] = set()

    def compile(self, node: ast.expr) -> Compute:
        match node:
            case ast.Constant(value=int() | float() as value):
                number = float(value)
                return lambda _: number
            case ast.Name() | ast.Attribute():
                self.columns.append(name := self._name(node))
                return lambda columns: columns[name]
            case ast.Compare(
                left=left, ops=[ast.Eq() | ast.NotEq() as sign], comparators=[ast.Constant(value=str() as word)]
            ):
                self.worded.add(self._name(left))
                return self._applied(_OPERATORS[type(sign)], [left, ast.Constant(word_code(word))])
            case ast.BinOp(left=left, op=op, right=right) | ast.Compare(left=left, ops=[op], comparators=[right]) if (
                type(op) in _OPERATORS
            ):
                return self._applied(_OPERATORS[type(op)], [left, right])
            case ast.UnaryOp(op=unary, operand=operand) if type(unary) in _OPERATORS:
                return self._applied(_OPERATORS[type(unary)], [operand])
            case ast.BoolOp(op=joint, values=operands):
                return self._applied(lambda *values: reduce(_OPERATORS[type(joint)], values), operands)
            case ast.Call(func=ast.Name(id=function), args=[operand], keywords=[]) if function in _OF_ONE:
                return self._applied(_OF_ONE[function], [operand])
            case ast.Call(func=ast.Name(id=function), args=[_, _, *_], keywords=[]) if function in _OF_SEVERAL:
                return self._applied(lambda *values: reduce(_OF_SEVERAL[function], values), node.args)
        raise ValueError

    def _applied(self, function: Callable[..., Any], operands: list[ast.expr]) -> Compute:
        parts = [self.compile(operand) for operand in operands]
        return lambda columns: np.asarray(function(*[part(columns) for part in parts]), dtype=float)

    def _name(self, node: ast.expr) -> str:
        """A column's name. One like sensor.kitchen needs no backticks."""
        if isinstance(node, ast.Attribute):
            return f"{self._name(node.value)}.{node.attr}"
        if not isinstance(node, ast.Name):
            raise ValueError
        return self.quoted.get(node.id, node.id)
