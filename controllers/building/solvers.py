"""Two independent solvers for a plan, of which the second stands in for the first."""

from typing import Any

import highspy
import numpy as np
import piqp
from scipy import sparse

from twin.core.arrays import Array
from twin.equipment.program import Program

_MOST_SECONDS = 60.0
_LONGEST_REST = 64


class SolveError(Exception):
    """No solver found the optimum. The message has each one's reason."""


class Simplex:
    """HiGHS. One plan is much like the last, so from that one's basis a few pivots lead to the optimum."""

    name = "HiGHS"

    def __init__(self) -> None:
        self._highs: Any = None
        self._program: Program | None = None

    def solve(self, program: Program, cost: Array, bounds: Array) -> Array:
        rows, last, highs = program.row_bounds(), self._program, self._highs
        self._program = None  # so that the solve after a failure starts afresh
        if last is not None and (last is program or program.has_matrix_of(last)) and not program.is_quadratic:
            columns = np.arange(len(cost), dtype=np.int32)
            highs.changeColsCost(len(cost), columns, cost)
            highs.changeColsBounds(len(cost), columns, *bounds)
            highs.changeRowsBounds(rows.shape[1], np.arange(rows.shape[1], dtype=np.int32), *rows)
        else:
            has_basis = last is not None and (highs.getNumRow(), highs.getNumCol()) == (rows.shape[1], len(cost))
            basis = highs.getBasis() if has_basis else None
            self._highs = highs = self._loaded(program, cost, bounds, rows)
            if basis is not None:
                highs.setBasis(basis)
        # Its clock runs on from solve to solve.
        highs.setOptionValue("time_limit", highs.getRunTime() + _MOST_SECONDS)
        highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise SolveError(highs.modelStatusToString(status))
        self._program = program
        return np.array(highs.getSolution().col_value)

    def _loaded(self, program: Program, cost: Array, bounds: Array, rows: Array) -> Any:
        highs, matrix = highspy.Highs(), program.matrix()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_iteration_limit", 50 * len(cost))
        highs.addVars(len(cost), *bounds)
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        highs.addRows(rows.shape[1], rows[0], rows[1], matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        if program.is_quadratic:
            P = sparse.diags(2 * program.squares(), format="csc")
            highs.passHessian(len(cost), P.nnz, 1, P.indptr, P.indices, P.data)
        return highs

    def __reduce__(self) -> tuple[Any, ...]:
        return Simplex, ()


class InteriorPoint:
    """PIQP, whose time grows in step with the length of a plan."""

    name = "PIQP"

    def solve(self, program: Program, cost: Array, bounds: Array) -> Array:
        matrix, (low, high), size = program.matrix(), program.row_bounds(), len(cost)
        scale = sparse.diags(1 / np.maximum(abs(matrix).max(axis=1).toarray().ravel(), 1e-12))
        matrix, low, high, is_equation = (scale @ matrix).tocsr(), scale @ low, scale @ high, low == high
        # Zeros are stored too: PIQP's generic and AVX2 builds can diverge on a P that has no entries.
        P = sparse.csc_matrix((2 * program.squares(), np.arange(size), np.arange(size + 1)))
        solver = piqp.SparseSolver()
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-6
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-7
        solver.settings.preconditioner_scale_cost = True  # the devices' penalties are far above the prices
        equations, others = matrix[is_equation].tocsc(), matrix[~is_equation].tocsc()
        most = np.maximum(bounds[1], bounds[0] + 1e-7)  # it needs some room, even where nothing is allowed
        solver.setup(
            P, cost, equations, low[is_equation], others, low[~is_equation], high[~is_equation], bounds[0], most
        )
        if (status := solver.solve()) != piqp.PIQP_SOLVED:
            raise SolveError(status.name)
        return np.array(solver.result.x)


class Solvers:
    """Tries each in turn. One that fails again and again is left out for 1, 3, 7 and up to 64 solves."""

    def __init__(self, *, is_repeated: bool) -> None:
        self._solvers: list[Simplex | InteriorPoint] = [Simplex(), InteriorPoint()]
        if not is_repeated:
            self._solvers.reverse()
        self._failures, self._rests, self._reasons = [0, 0], [0, 0], ["", ""]

    def solve(self, program: Program, cost: Array, bounds: Array) -> Array:
        """The values of the variables, within their bounds."""
        for number, solver in enumerate(self._solvers):
            if self._rests[number]:
                self._rests[number] -= 1
                continue
            try:
                if not np.isfinite(solution := solver.solve(program, cost, bounds)).all():
                    raise SolveError("a solution that is not finite")
            except (SolveError, RuntimeError, ValueError) as error:
                self._rests[number] = min(2 ** min(self._failures[number], 8) - 1, _LONGEST_REST)
                self._failures[number] += 1
                self._reasons[number] = f"{solver.name} ended with {error}"
            else:
                self._failures[number] = 0
                return np.minimum(np.maximum(solution, bounds[0]), bounds[1])
        raise SolveError(", and ".join(self._reasons))
