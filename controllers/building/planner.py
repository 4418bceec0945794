"""The quadratic program behind a building's MPC, and behind the best that any controller could have done."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import piqp
from scipy import sparse

from twin.iph.ops import Array
from twin.models.building import BuildingModel
from twin.models.building.linear import scan
from twin.models.dynamics import Linearisation
from twin.operation.terms import Terms


@dataclass
class Outlook:
    """The data of one solve. Row k is step k, or for temperatures the instant at its end.

    Attributes:
        pushes: What all but the state and the inputs adds: x' − x0 = A (x − x0) + B u + push.
        prices_per_kwh: Of the energy that each input consumes.
        shares: How much of its full power each input may use.
        peak_w: The peak that is already paid for.
        setpoints_k: For a tracking objective.
    """

    x: Array
    pushes: Array
    lower_k: Array
    upper_k: Array
    prices_per_kwh: Array
    shares: Array
    cap_w: Array
    peak_w: float = 0.0
    setpoints_k: Array | None = None


class Plan(NamedTuple):
    """The inputs of each step in W, and the state at its end."""

    u: Array
    x: Array


class Planner:
    """Minimises the cost of energy, peak and discomfort. The matrices are set up once; a solve changes vectors.

    Each step has a block of variables: its inputs in shares of full power, the state at its end less x0, and how
    far each zone is then outside its band. The peak comes last. That is the shape which PIQP's multistage
    factorisation solves in linear time.
    """

    def __init__(
        self, model: BuildingModel, linear: Linearisation, steps: int, terms: Terms, *, tracking: bool = False
    ) -> None:
        self.terms, self._x0, self._A, self._steps = terms, model.x0, linear.A, steps
        self._full_w = model.u_max + model.u_min
        m, n, z = len(model.inputs), len(model.states), len(model.zones)
        self._u, self._x, self._zones = slice(m), slice(m, m + n), slice(m, m + z)
        consumed_w = model.u_max / terms.heating_efficiency - model.u_min / terms.cooling_efficiency
        self._total_w, self._has_peak = consumed_w.sum(), terms.peak_price_per_kw > 0
        # In these units, a zone that is 1 K outside its band for a step costs one.
        self._money = terms.discomfort_price * model.dt / 3600 / z
        self._kwh = consumed_w * model.dt / 3.6e6 / self._money

        each, width, peak = sparse.eye(steps), m + n + z, np.ones((steps, int(self._has_peak)))
        own = np.hstack([-linear.B * self._full_w, np.eye(n), np.zeros((n, z))])
        before = np.hstack([np.zeros((n, m)), -linear.A, np.zeros((n, z))])
        dynamics = sparse.kron(each, sparse.csr_matrix(own)) + sparse.kron(
            sparse.eye(steps, k=-1), sparse.csr_matrix(before)
        )
        zones, slack = np.eye(z, width, m), np.eye(z, width, m + n)
        power = np.r_[consumed_w / self._total_w, np.zeros(n + z)]
        rows = np.vstack([zones + slack, zones - slack, *[power] * (1 + self._has_peak)])
        on_peak = np.kron(peak, -np.eye(len(rows))[:, -1:])
        self._matrices = {
            "P": sparse.diags(np.r_[np.tile(2.0 * tracking * zones.sum(0), steps), 0 * peak[0]]).tocsc(),
            "A": sparse.hstack([dynamics, sparse.csr_matrix((steps * n, peak.shape[1]))]).tocsc(),
            "G": sparse.hstack([sparse.kron(each, sparse.csr_matrix(rows)), sparse.csr_matrix(on_peak)]).tocsc(),
        }
        self._c, self._x_l, self._x_u = np.zeros((3, steps * width + self._has_peak))
        self._blocks(self._c)[:, m + n :] = 1.0
        self._c[steps * width :] = terms.peak_price_per_kw * self._total_w / 1e3 / self._money
        self._blocks(self._x_l)[:, self._x], self._x_u[:] = -np.inf, np.inf
        self._h_l, self._h_u = np.full((steps, len(rows)), -np.inf), np.full((steps, len(rows)), np.inf)
        self._h_u[:, 2 * z :] = 0.0
        self._solver: piqp.SparseSolver | None = None

    def solve(self, outlook: Outlook) -> Plan | None:
        """The best plan, or None if the solver failed. The solve after a failure starts afresh."""
        z = outlook.lower_k.shape[1]
        b = outlook.pushes.copy()
        b[0] += self._A @ (outlook.x - self._x0)
        if outlook.setpoints_k is None and outlook.prices_per_kwh.min() >= 0:
            # Where doing nothing is comfortable, nothing can be cheaper.
            idle = scan(self._A, b, np.ones((len(b), 1))) + self._x0
            if ((idle[:, :z] >= outlook.lower_k) & (idle[:, :z] <= outlook.upper_k)).all():
                return Plan(np.zeros_like(outlook.shares), idle)
        self._blocks(self._c)[:, self._u] = outlook.prices_per_kwh * self._kwh
        if outlook.setpoints_k is not None:
            self._blocks(self._c)[:, self._zones] = -2 * (outlook.setpoints_k - self._x0[:z])
        # An interior-point method needs some room, even where nothing is allowed.
        self._blocks(self._x_u)[:, self._u] = np.maximum(outlook.shares, 1e-7)
        self._h_l[:, :z], self._h_u[:, z : 2 * z] = outlook.lower_k - self._x0[:z], outlook.upper_k - self._x0[:z]
        self._h_u[:, 2 * z] = np.clip(outlook.cap_w / self._total_w, 1e-7, 2.0)
        if self._has_peak:
            self._x_l[-1] = outlook.peak_w / self._total_w
        if not np.isfinite(b.sum() + self._c.sum() + self._h_l[:, :z].sum() + self._h_u[:, z:].sum()):
            return None
        vectors = {"c": self._c, "b": b.ravel(), "x_l": self._x_l, "x_u": self._x_u}
        vectors |= {"h_l": self._h_l.ravel(), "h_u": self._h_u.ravel()}
        if self._solver is None:
            self._solver = _new_solver()
            self._solver.setup(**self._matrices, **vectors)
        else:
            self._solver.update(**vectors)
        status, solution = self._solver.solve(), self._blocks(self._solver.result.x)
        if status != piqp.PIQP_SOLVED or not np.isfinite(solution).all():
            self._solver = None
            return None
        shares = np.minimum(solution[:, self._u], outlook.shares)
        return Plan(np.where(shares > 1e-4, shares, 0.0) * self._full_w, solution[:, self._x] + self._x0)

    def _blocks(self, vector: Array) -> Array:
        return vector[: len(vector) - self._has_peak].reshape(self._steps, -1)


def _new_solver() -> piqp.SparseSolver:
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.kkt_solver = piqp.KKTSolver.sparse_multistage
    settings.preconditioner_iter = 0  # the problem is scaled already
    settings.eps_abs = settings.eps_duality_gap_abs = 1e-4
    settings.eps_rel = settings.eps_duality_gap_rel = 1e-5
    return solver
