"""The apartment's MPC beside do-mpc, with heating and cooling both in play."""

import time
import warnings
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import casadi as ca
import numpy as np

from twin.controllers.building import mpc
from twin.controllers.building.plan import Outlook
from twin.controllers.building.stages import Stages
from twin.core.progress import silent
from twin.models.building import BuildingModel
from twin.models.dynamics import Linearisation
from twin.operation.terms import Terms
from twin.scenarios.loading import load_scenario
from twin.scenarios.loop import play

with warnings.catch_warnings(action="ignore"):
    import do_mpc

# Cold nights and sunny days, under a band that is narrow enough for each day to need both heat and cold.
SPRING = {
    "model": "apartment",
    "start": datetime(2020, 3, 16),
    "duration": "4d",
    "warmup": "2d",
    "optimum": False,
    "comfort": {"lower": 21, "upper": 23},
    "weather": {"changes": [{"add_k": -5}]},
}


class DoMpcPlanner:
    """The same task in do-mpc, with its defaults (IPOPT, warm-started) and its one length of step, in our scaling."""

    def __init__(
        self, model: BuildingModel, linear: Linearisation, stages: Stages, terms: Terms, equipment: Any, **_: bool
    ) -> None:
        self.terms, self.equipment, self._x0, self._full_w = terms, equipment, model.x0, model.u_max + model.u_min
        self._linear = linear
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
        steps = int(stages.rows.max()) + 1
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

    def solve(self, outlook: Outlook) -> SimpleNamespace:
        zones = self._x0[: outlook.lower_k.shape[1]]
        band = outlook.lower_k - zones, outlook.upper_k - zones
        rows = np.column_stack([outlook.pushes, *band, outlook.price_per_kwh])
        self._ahead.master = ca.DM(np.vstack([rows, rows[-1]]).ravel())
        shares = self._mpc.make_step(outlook.x - self._x0).ravel()[: len(self._full_w)]
        u = np.where(shares > 1e-4, shares, 0.0) * self._full_w
        after = self._x0 + self._linear.A @ (outlook.x - self._x0) + outlook.pushes[0] + self._linear.B @ u
        return SimpleNamespace(u=u[None], next_k=after[: len(zones)], stores_w={})


def closed_loop(**replaced: Callable[..., Any]) -> dict[str, Any]:
    """The KPIs, and the CPU time of each whole decision, with some names of the MPC's module replaced."""
    scenario, seconds = load_scenario(SPRING | {"controllers": {"mpc": {}}}, Path(), "benchmark"), []
    with patch.multiple(mpc, **{"Planner": mpc.Planner} | replaced):
        controller = scenario.controllers["mpc"] = mpc.BuildingMpc(scenario.model, mpc.BuildingMpcOptions())
        act = controller.act

        def timed(situation: Any) -> Any:
            started, command = time.process_time(), act(situation)
            seconds.append(time.process_time() - started)
            return command

        controller.act = timed
        kpis = dict(play(scenario, silent))["mpc"].kpis
    return kpis | {"median_ms": 1e3 * np.median(seconds), "mean_ms": 1e3 * np.mean(seconds[1:])}


def main() -> None:
    warnings.filterwarnings("ignore", category=FutureWarning)  # of CasADi, about do-mpc
    runs = {"pcnode-twin": closed_loop(), "do-mpc": closed_loop(Planner=DoMpcPlanner), "ours again": closed_loop()}
    runs["ours, on do-mpc's steps"] = closed_loop(Stages=lambda steps, dt, **_: Stages(steps, dt))
    peer = runs["do-mpc"]
    print(f"Heating {peer['heating_kwh']:.1f} kWh, cooling {peer['cooling_kwh']:.1f} kWh")
    for name, run in runs.items():
        times = ", ".join(
            f"{kind} {run[f'{kind}_ms']:6.2f} ms ({peer[f'{kind}_ms'] / run[f'{kind}_ms']:4.1f} ×)"
            for kind in ("median", "mean")
        )
        print(f"{name:24} {times}; cost {run['total_cost']:.4f} ({run['total_cost'] / peer['total_cost'] - 1:+.2%})")


if __name__ == "__main__":
    main()
