"""Traced CasADi functions, run on NumPy arrays: for many rows at once, or for one row after another."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array

_FEWEST_TO_REPLAY = 192  # rows, from which a NumPy call costs less than CasADi's interpreter does for all of them
_MOST_ROWS = 4096
_WORK_ENTRIES = 3_000_000
_SHORT_SCAN, _LONG_SCAN = 10, 100  # rows in one call of CasADi

_Call = tuple[Callable[..., Any], tuple[Array, ...]]


def _if_else_zero(condition: Array, value: Array, out: Array) -> None:
    out[:] = np.where(condition, value, 0.0)


_NUMPY: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: np.add,
    ca.OP_SUB: np.subtract,
    ca.OP_MUL: np.multiply,
    ca.OP_DIV: np.divide,
    ca.OP_NEG: np.negative,
    ca.OP_TWICE: lambda x, out: np.add(x, x, out),
    ca.OP_INV: np.reciprocal,
    ca.OP_SQ: np.square,
    ca.OP_SQRT: np.sqrt,
    ca.OP_POW: np.power,
    ca.OP_CONSTPOW: np.power,
    ca.OP_EXP: np.exp,
    ca.OP_LOG: np.log,
    ca.OP_LOG1P: np.log1p,
    ca.OP_SIN: np.sin,
    ca.OP_COS: np.cos,
    ca.OP_TANH: np.tanh,
    ca.OP_FABS: np.absolute,
    ca.OP_SIGN: np.sign,
    ca.OP_COPYSIGN: np.copysign,
    ca.OP_FMIN: np.fmin,
    ca.OP_FMAX: np.fmax,
    ca.OP_LT: np.less,
    ca.OP_LE: np.less_equal,
    ca.OP_EQ: np.equal,
    ca.OP_NE: np.not_equal,
    ca.OP_NOT: np.logical_not,
    ca.OP_AND: np.logical_and,
    ca.OP_OR: np.logical_or,
    ca.OP_IF_ELSE_ZERO: _if_else_zero,
}


def traced(arguments: list[ca.SX], results: list[ca.SX]) -> ca.Function:
    """A function from one vector to one vector, each made of these parts. A matrix enters row by row."""
    flat = [ca.densify(ca.vertcat(*(ca.vec(part.T) for part in parts))) for parts in (arguments, results)]
    return ca.Function("traced", flat[:1], flat[1:], {"cse": True})


class Batch:
    """A `traced` function for `count` rows. Fill `arguments`, call `run`, and read `results`.

    CasADi interprets its instructions for each row in turn. With many rows, each instruction is replayed
    as one NumPy call over all of them, which is many times faster.
    """

    def __init__(self, function: ca.Function, count: int) -> None:
        sizes = function.nnz_in(0), function.nnz_out(0)
        if count < _FEWEST_TO_REPLAY:
            self.arguments, self.results = (np.zeros((count, size)) for size in sizes)
            self._function = function if count == 1 else function.map(count)
            self._buffer, self.run = _bound(self._function, [self.arguments], [self.results])
        else:
            arguments, results = (_aligned(size, count) for size in sizes)
            self.arguments, self.results, self.run = arguments.T, results.T, self._replay
            self._calls = _calls(function, arguments, results)

    def _replay(self) -> None:
        with np.errstate(all="ignore"):
            for function, operands in self._calls:
                function(*operands)


class Rows:
    """A `traced` function of a row and then some constants, for any number of rows."""

    def __init__(self, function: ca.Function) -> None:
        self._function = function
        self.block = int(np.clip(_WORK_ENTRIES // (function.sz_w() + function.nnz_out(0) + 1), 256, _MOST_ROWS))
        self._batches: dict[int, Batch] = {}

    def __call__(self, rows: Array, constants: ArrayLike = ()) -> Array:
        needed, width = min(max(len(rows), 1), self.block), rows.shape[1]
        # One batch serves each power of two, so that a few rows do not pay for the many of an earlier call.
        batch = self._batches.get(needed.bit_length())
        if batch is None or len(batch.results) < needed:
            batch = self._batches[needed.bit_length()] = Batch(self._function, needed)
        batch.arguments[:, width:] = constants
        results, count = np.empty((len(rows), batch.results.shape[1])), len(batch.results)
        for first in range(0, len(rows), count):
            part = rows[first : first + count]
            batch.arguments[: len(part), :width] = part
            batch.run()
            results[first : first + count] = batch.results[: len(part)]
        return results

    def __reduce__(self) -> tuple[Any, ...]:
        return Rows, (self._function,)


class Scan:
    """A `traced` function of a state, a row and some constants, whose result begins with the next state."""

    def __init__(self, function: ca.Function, states: int) -> None:
        x, others = ca.SX.sym("x", states), ca.SX.sym("others", function.nnz_in(0) - states)
        result = function(ca.vertcat(x, others))
        self._step = ca.Function("step", [x, others], [result[:states], result[states:, :]])
        self._calls: dict[int, Any] = {}

    def __call__(self, x: Array, rows: Array, constants: ArrayLike = ()) -> Array:
        """The result for each row, from the state `x` on."""
        size, n, width = _SHORT_SCAN if len(rows) < _LONG_SCAN else _LONG_SCAN, len(x), rows.shape[1]
        (now, others), (states, extras), _, run = self._calls.get(size) or self._prepared(size)
        now[:], others[:, width:] = x, constants
        results = np.empty((len(rows), n + extras.shape[1]))
        for first in range(0, len(rows), size):
            count = min(size, len(rows) - first)
            others[:count, :width] = rows[first : first + count]
            run()
            results[first : first + count, :n], results[first : first + count, n:] = states[:count], extras[:count]
            now[:] = states[-1]
        return results

    def _prepared(self, size: int) -> Any:
        step, function = self._step, self._step.mapaccum("scan", size, {"base": -1})
        arguments = [np.zeros(step.nnz_in(0)), np.zeros((size, step.nnz_in(1)))]
        results = [np.zeros((size, step.nnz_out(place))) for place in (0, 1)]
        buffer, run = _bound(function, arguments, results)
        self._calls[size] = arguments, results, (function, buffer), run
        return self._calls[size]


def _bound(function: ca.Function, arguments: list[Array], results: list[Array]) -> tuple[Any, Callable[[], None]]:
    """A call that reads and writes these arrays in place, after the object that must live as long as it does."""
    buffer, run = function.buffer()
    for bind, arrays in ((buffer.set_arg, arguments), (buffer.set_res, results)):
        for place, array in enumerate(arrays):
            if array.size:
                bind(place, array.reshape(-1).data)
    return buffer, run


def _aligned(rows: int, count: int) -> Array:
    """Zeros whose rows each begin a cache line, where vector instructions run at full speed."""
    width = -(-count // 8) * 8
    memory = np.zeros(rows * width + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + rows * width].reshape(rows, width)[:, :count]


def _calls(function: ca.Function, arguments: Array, results: Array) -> list[_Call]:
    """The function's instructions as NumPy calls. Arguments and constants are read where they are."""
    work = list(_aligned(function.sz_w(), arguments.shape[1]))
    calls: list[_Call] = []
    held: dict[int, Array] = {}
    for k in range(function.n_instructions()):
        code, sources, target = (
            function.instruction_id(k),
            function.instruction_input(k),
            function.instruction_output(k),
        )
        if code == ca.OP_CONST:
            held[target[0]] = np.array(function.instruction_constant(k))
        elif code == ca.OP_INPUT:
            held[target[0]] = arguments[sources[1]]
        elif code == ca.OP_OUTPUT:
            calls.append((np.copyto, (results[target[1]], held[sources[0]])))
        else:
            calls.append((_NUMPY[code], (*(held[source] for source in sources), work[target[0]])))
            held[target[0]] = work[target[0]]
    return calls
