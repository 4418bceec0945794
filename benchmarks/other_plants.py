"""MPC beside the simple rules on other people's simulators: UMAR in EnergyPlus, and BOPTEST's heat pump.

TWIN_DATA names the folder of the data, and BOPTEST_URL the server. See docs/benchmarks/control.md.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import warnings
from itertools import product
from pathlib import Path

import twin
import twin.scenarios

DATA = Path(os.environ.get("TWIN_DATA", Path(__file__).parents[2] / "shared" / "data")).resolve()

CONTROLLERS = {
    "thermostat": "",
    "price-rule": "",
    "no-margin": 'type = "price-rule"\nmargin_k = 0',  # its default margin costs money, which the MPC need not spend
    "mpc": "",
}
UMAR = """
model = '{model}'
plant = '{data}/umar/plant.toml'
start = {start}T00:00:00
duration = "14d"
optimum = false
equipment.actuation = "{actuation}"
weather.file = '{data}/weather/zurich-tmyx.epw'
"""
BOPTEST = """
model = '{model}'
plant = "bestest_hydronic_heat_pump"
start = {start}T00:00:00+01:00
duration = "14d"
optimum = false
equipment.actuation = "{actuation}"
"""


def umar_log(folder: Path) -> Path:
    return DATA / "umar/building.toml"  # its log ends on 31 December 2018


def boptest_log(folder: Path) -> Path:
    """The case's year is a cycle, so this recording ends a month before the peak period."""
    recording = ["record", "bestest_hydronic_heat_pump", "--start", "2019-11-18", "--duration", "4w", "-o", str(folder)]
    subprocess.run([sys.executable, "-m", "twin", *recording], check=True)
    with (folder / "building.toml").open("a") as description:
        description.write('\n[heat_pump]\nelectric = "metered"\n')
    return folder / "building.toml"


PLANTS = {
    "umar": (umar_log, UMAR, ["2019-01-14", "2019-02-11", "2019-03-11"], ["cost", "too_cold_kh", "discomfort_kh"]),
    "boptest": (boptest_log, BOPTEST, ["2019-01-17", "2019-04-19"], ["boptest_cost_tot", "boptest_tdis_tot", "starts"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plant", choices=PLANTS)
    parser.add_argument("--model", type=Path, help="where to keep the twin between runs")
    parser.add_argument("--start", nargs="+", help="the first days of other fortnights")
    parser.add_argument("--actuation", nargs="+", default=["power", "setpoint"])
    parser.add_argument("--controller", nargs="+", choices=CONTROLLERS, default=list(CONTROLLERS))
    arguments = parser.parse_args()
    describe, template, starts, names = PLANTS[arguments.plant]
    controllers = "".join(f"[controllers.{name}]\n{CONTROLLERS[name]}\n" for name in arguments.controller)
    warnings.simplefilter("ignore", twin.DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        model, path = (arguments.model or Path(folder, "twin.json")).resolve(), Path(folder, "scenario.toml")
        if not model.exists():
            twin.fit(describe(Path(folder))).save(model)
        for start, actuation in product(arguments.start or starts, arguments.actuation):
            path.write_text(template.format(model=model, data=DATA, start=start, actuation=actuation) + controllers)
            print(f"\nFrom {start}, by {actuation}", flush=True)
            for controller, kpis in twin.scenarios.run(path).kpis.items():
                figures = (f"{name} {kpis[name]:7.3f} " for name in (*names, "solver_failures"))
                print(f"  {controller:12}", *figures, flush=True)


if __name__ == "__main__":
    main()
