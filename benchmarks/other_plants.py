"""MPC beside the simple rules on other people's simulators: UMAR in EnergyPlus, and BOPTEST's heat pump.

TWIN_DATA names the folder of the data, and BOPTEST_URL the server. See docs/benchmarks/control.md.
"""

import argparse
import os
import tempfile
import warnings
from pathlib import Path

import twin
import twin.scenarios
from twin.cli import main as command

DATA = Path(os.environ.get("TWIN_DATA", Path(__file__).parents[2] / "shared" / "data")).resolve()

# The rule runs twice, since the margin that it keeps by default costs money that the MPC need not spend.
RULES = """
[controllers.price-rule]
[controllers."price-rule, no margin"]
type = "price-rule"
margin_k = 0
[controllers.mpc]
"""
UMAR = """
model = "twin.json"
plant = '{data}/umar/plant.toml'
start = {start}T00:00:00
duration = "14d"
optimum = false
equipment.actuation = "{actuation}"
weather.file = '{data}/weather/zurich-tmyx.epw'
"""
BOPTEST = """
model = "twin.json"
plant = "bestest_hydronic_heat_pump"
start = {start}T00:00:00+01:00
duration = "14d"
optimum = false
equipment.actuation = "{actuation}"
"""
BOPTEST_PERIODS = {"peak_heat_day": "2019-01-17", "typical_heat_day": "2019-04-19"}


def show(folder: Path, title: str, scenario: str, names: tuple[str, ...]) -> None:
    (path := folder / "scenario.toml").write_text(scenario)
    print(f"\n{title}", flush=True)
    for controller, kpis in twin.scenarios.run(path).kpis.items():
        print(f"  {controller:22}", *(f"{name} {kpis[name]:7.3f} " for name in (*names, "solver_failures")), flush=True)


def umar(folder: Path, starts: list[str], actuations: list[str]) -> None:
    twin.fit(DATA / "umar/building.toml").save(folder / "twin.json")  # its log ends on 31 December 2018
    for start in starts or ["2019-01-14", "2019-02-11", "2019-03-11"]:
        for actuation in actuations:
            scenario = UMAR.format(data=DATA, start=start, actuation=actuation) + RULES
            show(folder, f"From {start}, by {actuation}", scenario, ("cost", "too_cold_kh", "discomfort_kh"))


def boptest(folder: Path, starts: list[str], actuations: list[str]) -> None:
    recording = ["record", "bestest_hydronic_heat_pump", "--start", "2019-11-18", "--duration", "6w"]
    try:
        command([*recording, "-o", str(folder)])  # the case's year is a cycle, so this ends before its January
    except SystemExit as end:
        if end.code:
            raise
    with (folder / "building.toml").open("a") as description:
        description.write('\n[heat_pump]\nelectric = "metered"\n')
    twin.fit(folder / "building.toml").save(folder / "twin.json")
    for name, start in ({start: start for start in starts} or BOPTEST_PERIODS).items():
        for actuation in actuations:
            others = "[controllers.plant]\n[controllers.thermostat]\n"
            scenario = BOPTEST.format(start=start, actuation=actuation) + others + RULES
            show(folder, f"{name}, by {actuation}", scenario, ("cost_tot", "tdis_tot", "starts"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plant", choices=["umar", "boptest"])
    parser.add_argument("--start", nargs="*", default=[], help="The first days of other fortnights.")
    parser.add_argument("--actuation", nargs="*", default=["power", "setpoint"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", twin.DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        {"umar": umar, "boptest": boptest}[arguments.plant](Path(folder), arguments.start, arguments.actuation)


if __name__ == "__main__":
    main()
