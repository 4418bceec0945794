"""How fast each controller settles the true piston, knowing only its twin. All is simulated."""

import statistics
import time
from typing import Any
from unittest import mock

import twin.scenarios
from twin.controllers.tracking.mpc import NonlinearMpc
from twin.controllers.tracking.passivity import EnergyShaping

SECONDS: dict[str, list[float]] = {"pbc": [], "mpc": []}


def timing(name: str, kind: Any) -> Any:
    """Records the CPU time of each decision. The scenario's own figure is wall time, which other jobs lengthen."""
    act = kind.act

    def timed(*arguments: Any) -> Any:
        started, command = time.process_time(), act(*arguments)
        SECONDS[name].append(time.process_time() - started)
        return command

    return mock.patch.object(kind, "act", timed)


if __name__ == "__main__":
    with timing("pbc", EnergyShaping), timing("mpc", NonlinearMpc):
        result = twin.scenarios.run("piston-step")
    for name, kpis in result.kpis.items():
        decides = f", and decides in {1e3 * statistics.median(SECONDS[name]):.1f} ms" if name in SECONDS else ""
        print(f"{name:10} settles in {kpis['settling_s']:5.2f} s{decides}")
