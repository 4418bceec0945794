"""The MPC's rounding of on/off decisions beside HiGHS's mixed-integer optimum, in closed loop on `home`."""

import argparse
import time
from unittest.mock import patch

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from twin.controllers.building.planner import Planner
from twin.core.arrays import Array
from twin.core.progress import silent
from twin.equipment.device import Switch
from twin.equipment.program import Program
from twin.scenarios.format import read_scenario
from twin.scenarios.loading import load_scenario
from twin.scenarios.loop import play

WHOLE_S = 1800  # the least run: within a longer stage, the pump really can run for a part of the time


def exactly(planner: Planner, program: Program, switch: Switch, cost: Array, bounds: Array, _: Array) -> Array:
    columns, is_whole, found = switch.on.columns()[:, 0], np.zeros(program.size), []
    is_whole[columns[planner._stages.seconds[:, 0] <= WHOLE_S]] = 1
    rows = LinearConstraint(program.matrix(), *program.row_bounds())
    for state, stays in enumerate(switch.stays):
        if bounds[0, columns[0]] <= state <= bounds[1, columns[0]]:
            fixed = bounds.copy()
            fixed[:, columns[:stays]] = state
            found.append(milp(cost, constraints=rows, bounds=Bounds(*fixed), integrality=is_whole))
    return min(found, key=lambda result: result.fun).x


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", default="2d")
    content, path = read_scenario("home")
    content |= {"controllers": {"mpc": {}}, "expect": {}, "optimum": False, "duration": parser.parse_args().duration}
    for name, switched in (("Our rounding", Planner._switched), ("Mixed-integer", exactly)):
        with patch.object(Planner, "_switched", switched):
            started = time.process_time()
            kpis = dict(play(load_scenario(content, path.parent, "home"), silent))["mpc"].kpis
        seconds = time.process_time() - started
        print(f"{name:14} total cost {kpis['total_cost']:.3f}, {kpis['starts']} starts, {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    main()
