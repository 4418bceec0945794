"""The apartment's MPC step beside do-mpc's on the same problem, and its time against the horizon."""

import warnings
from datetime import datetime
from pathlib import Path

import casadi as ca
import numpy as np

from twin.controllers.building import mpc
from twin.controllers.building.program import Outlook, Plan
from twin.core.progress import silent
from twin.models.building import BuildingModel
from twin.models.dynamics import Linearisation
from twin.operation.terms import Terms
from twin.scenarios.loading import load_scenario
from twin.scenarios.loop import play

with warnings.catch_warnings(action="ignore"):
    import do_mpc


class DoMpcPlanner:
    """Our program in do-mpc, with its defaults (IPOPT, warm-started), in our scaling. The estimator is shared."""

    def __init__(self, model: BuildingModel, linear: Linearisation, steps: int, terms: Terms, **_: bool) -> None:
        self.terms, self._x0, self._full_w = terms, model.x0, model.u_max + model.u_min
        n, m, z = len(model.states), len(model.inputs), len(model.zones)
        peer = do_mpc.model.Model("discrete")
        x, u, slack = (peer.set_variable(*variable) for variable in (("_x", "x", n), ("_u", "u", m), ("_u", "s", z)))
        sizes = {"push": n, "lower": z, "upper": z, "price": 1}
        push, lower, upper, price = (peer.set_variable("_tvp", name, size) for name, size in sizes.items())
        after = linear.A @ x + (linear.B * self._full_w) @ u + push
        peer.set_rhs("x", after)
        kwh = np.abs(self._full_w) * model.dt / 3.6e6 / (terms.discomfort_price * model.dt / 3600 / z)
        peer.set_expression("cost", price * ca.dot(kwh, u) + ca.sum1(slack))
        peer.set_expression("band", ca.vertcat(lower - after[:z] - slack, after[:z] - upper - slack))
        peer.setup()
        self._mpc = controller = do_mpc.controller.MPC(peer)
        controller.set_param(n_horizon=steps, t_step=model.dt, store_full_solution=False, store_lagr_multiplier=False)
        controller.settings.supress_ipopt_output()
        controller.set_objective(mterm=ca.DM(0), lterm=peer.aux["cost"])
        controller.set_rterm(u=0.0, s=0.0)
        controller.set_nl_cons("band", peer.aux["band"], ub=0)
        controller.bounds["lower", "_u", "u"] = controller.bounds["lower", "_u", "s"] = 0
        controller.bounds["upper", "_u", "u"] = 1
        self._ahead = controller.get_tvp_template()
        controller.set_tvp_fun(lambda _: self._ahead)
        controller.setup()
        controller.set_initial_guess()

    def solve(self, outlook: Outlook) -> Plan:
        zones = self._x0[: outlook.lower_k.shape[1]]
        rows = np.hstack([outlook.pushes, outlook.lower_k - zones, outlook.upper_k - zones, outlook.prices_per_kwh])
        self._ahead.master = ca.DM(np.vstack([rows, rows[-1]]).ravel())
        shares = self._mpc.make_step(outlook.x - self._x0).ravel()[: len(self._full_w)]
        return Plan(np.where(shares > 1e-4, shares, 0.0)[None] * self._full_w, outlook.x[None])


def closed_loop(horizon: str = "24h", duration: str = "2d") -> dict:
    """Dull winter days, so that every step needs a solve."""
    content = {
        "model": "apartment",
        "start": datetime(2020, 12, 10),
        "duration": duration,
        "optimum": False,
        "weather": {"changes": [{"sun_factor": 0.3}]},
        "controllers": {"mpc": {"horizon": horizon}},
    }
    return dict(play(load_scenario(content, Path(), "benchmark"), silent))["mpc"].kpis


def main() -> None:
    warnings.filterwarnings("ignore", category=FutureWarning)  # of CasADi, about do-mpc
    rounds = []
    for _ in range(3):  # in turns, so that both meet the same load on the machine
        ours, planner = closed_loop(), mpc.Planner
        mpc.Planner = DoMpcPlanner
        rounds.append((ours, closed_loop()))
        mpc.Planner = planner
    (ours, theirs), ms = rounds[0], np.median([[kpis["decision_ms"] for kpis in pair] for pair in rounds], axis=0)
    print(f"pcnode-twin  {ms[0]:6.1f} ms a step, closed-loop cost {ours['cost']:.4f}")
    print(f"do-mpc       {ms[1]:6.1f} ms a step, closed-loop cost {theirs['cost']:.4f}")
    print(f"{ms[1] / ms[0]:.1f} times faster; the costs differ by {abs(ours['cost'] / theirs['cost'] - 1):.3%}")
    for hours in (6, 12, 24, 48, 96):
        step_ms = closed_loop(f"{hours}h", "1d")["decision_ms"]
        print(f"horizon {hours:3} h  {step_ms:6.1f} ms a step, {1e3 * step_ms / (4 * hours):4.0f} µs a stage")


if __name__ == "__main__":
    main()
