"""A building's plan as a quadratic program, in the shape that PIQP factorises in linear time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import piqp
from numpy.typing import NDArray
from scipy import sparse

from twin.core.arrays import Array
from twin.models.building import BuildingModel
from twin.models.dynamics import Linearisation
from twin.operation.terms import Terms

_NO_GAIN = -1e-4  # a reduced cost above this is not worth a larger program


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


def linear_pushes(linear: Linearisation, x0: Array, d: Array) -> Array:
    """An outlook's `pushes`, for a model that is linear."""
    return d @ linear.E.T + (linear.A @ x0 - x0)


class Plan(NamedTuple):
    """The inputs of each step in W, and the state at its end."""

    u: Array
    x: Array


class Program:
    """Minimises the cost of energy, peak and discomfort. The matrices are set up once; a solve changes vectors.

    Each step has a block of variables: the inputs that are `used`, in shares of full power; the state at its end,
    less x0; and how far each zone is then outside its band. The peak comes last, if it has a price.
    """

    def __init__(
        self,
        model: BuildingModel,
        linear: Linearisation,
        steps: int,
        terms: Terms,
        *,
        used: NDArray[np.bool_],
        has_cap: bool,
        tracking: bool,
    ) -> None:
        self._x0, self._steps, self._used, self._has_cap = model.x0, steps, used, has_cap
        self._full_w, self._has_peak = model.u_max + model.u_min, terms.peak_price_per_kw > 0
        m, n, z = used.sum(), len(model.states), len(model.zones)
        self._u, self._x, self._zones, self._B = slice(m), slice(m, m + n), slice(m, m + z), linear.B * self._full_w
        consumed_w = model.u_max / terms.heating_efficiency - model.u_min / terms.cooling_efficiency
        # In these units of money, a zone that is 1 K outside its band for a step costs one.
        money, self._total_w = terms.discomfort_price * model.dt / 3600 / z, consumed_w.sum()
        self._kwh = consumed_w * model.dt / 3.6e6 / money

        width, peak = m + n + z, np.ones((steps, int(self._has_peak)))
        own = np.hstack([-self._B[:, used], np.eye(n), np.zeros((n, z))])
        before = np.hstack([np.zeros((n, m)), -linear.A, np.zeros((n, z))])
        dynamics = _repeated(own, steps) + _repeated(before, steps, lag=1)
        zones, slack = np.eye(z, width, m), np.eye(z, width, m + n)
        power = np.r_[consumed_w[used] / self._total_w, np.zeros(n + z)]
        rows = np.vstack([zones + slack, zones - slack, *[power] * (has_cap + self._has_peak)])
        on_peak = np.kron(peak, -np.eye(len(rows))[:, -1:])
        self._matrices = {
            "P": _stored_diagonal(np.r_[np.tile(2.0 * tracking * zones.sum(0), steps), 0 * peak[0]]),
            "A": sparse.hstack([dynamics, sparse.csr_matrix((steps * n, peak.shape[1]))]).tocsc(),
            "G": sparse.hstack([_repeated(rows, steps), sparse.csr_matrix(on_peak)]).tocsc(),
        }
        self._c, self._x_l, self._x_u = np.zeros((3, steps * width + self._has_peak))
        self._blocks(self._c)[:, m + n :] = 1.0
        self._c[steps * width :] = terms.peak_price_per_kw * self._total_w / 1e3 / money
        self._blocks(self._x_l)[:, self._x], self._x_u[:] = -np.inf, np.inf
        self._h_l, self._h_u = np.full((steps, len(rows)), -np.inf), np.full((steps, len(rows)), np.inf)
        self._h_u[:, 2 * z :] = 0.0
        self._solver: piqp.SparseSolver | None = None

    def solve(self, outlook: Outlook, pushes: Array) -> Plan | None:
        """The best plan; or None, if the solver fails or an input that is not used would have paid.

        `pushes` are the outlook's, with the first state's part added. The solve after a failure starts afresh.
        """
        z, costs, shares = outlook.lower_k.shape[1], outlook.prices_per_kwh * self._kwh, outlook.shares[:, self._used]
        self._blocks(self._c)[:, self._u] = costs[:, self._used]
        if outlook.setpoints_k is not None:
            self._blocks(self._c)[:, self._zones] = -2 * (outlook.setpoints_k - self._x0[:z])
        # An interior-point method needs some room, even where nothing is allowed.
        self._blocks(self._x_u)[:, self._u] = np.maximum(shares, 1e-7)
        self._h_l[:, :z], self._h_u[:, z : 2 * z] = outlook.lower_k - self._x0[:z], outlook.upper_k - self._x0[:z]
        if self._has_cap:
            self._h_u[:, 2 * z] = np.clip(outlook.cap_w / self._total_w, 1e-7, 2.0)
        if self._has_peak:
            self._x_l[-1] = outlook.peak_w / self._total_w
        vectors = {"c": self._c, "b": pushes.ravel(), "x_l": self._x_l, "x_u": self._x_u}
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
        reduced_costs = costs - self._solver.result.y.reshape(self._steps, -1) @ self._B
        if ((reduced_costs < _NO_GAIN) & (outlook.shares > 0))[:, ~self._used].any():
            return None
        u = np.zeros_like(outlook.shares)
        u[:, self._used] = np.where(solution[:, self._u] > 1e-4, np.minimum(solution[:, self._u], shares), 0.0)
        return Plan(u * self._full_w, solution[:, self._x] + self._x0)

    def _blocks(self, vector: Array) -> Array:
        return vector[: len(vector) - self._has_peak].reshape(self._steps, -1)


def _repeated(block: Array, steps: int, lag: int = 0) -> sparse.csr_matrix:
    return sparse.kron(sparse.eye(steps, k=-lag), sparse.csr_matrix(block), format="csr")


def _stored_diagonal(values: Array) -> sparse.csc_matrix:
    """Zeros are stored too: PIQP's generic and AVX2 builds diverge on a P that has no entries."""
    return sparse.csc_matrix((values, np.arange(len(values)), np.arange(len(values) + 1)))


def _new_solver() -> piqp.SparseSolver:
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.kkt_solver = piqp.KKTSolver.sparse_multistage
    settings.preconditioner_iter = 0  # the problem is scaled already
    settings.eps_abs = settings.eps_duality_gap_abs = 1e-4
    settings.eps_rel = settings.eps_duality_gap_rel = 1e-5
    return solver
