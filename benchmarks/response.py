"""The twin's response to heat beside the true one of Empa's EnergyPlus model of UMAR. All of it is simulated.

One twin is fitted to the log in TWIN_DATA, which has setbacks. Another is fitted to the same days at one setpoint,
which EnergyPlus records here.
"""

import argparse
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from accuracy import DATA

from twin.identification.building.fit import fit_building
from twin.identification.building.properties import step_response
from twin.identification.building.reading import read_building
from twin.plants.outside import open_plant
from twin.plants.recording import record

STEP_W = np.array([150.0, 450.0, 150.0])
SETPOINT_C, NOISE_K = 22.0, 0.05


def held_log() -> pd.DataFrame:
    """In the columns of the other log. A band of 1 K leaves the recording's setpoints no room to vary."""
    plant, weather = open_plant(DATA / "umar/plant.toml", 900.0), DATA / "weather/zurich-tmyx.epw"
    log = record(plant, datetime(2018, 10, 30), timedelta(days=63), (SETPOINT_C, SETPOINT_C + 1), weather).log
    rng, columns = np.random.default_rng(0), {"T_out": log["temp_air"], "ghi": log["ghi"]}
    for zone in plant.zones:
        columns[f"T_{zone.title()}"] = log[f"temperature_{zone}"] + rng.normal(0, NOISE_K, len(log))
        columns[f"P_{zone.title()}"] = log[f"heating_{zone}"]
    return pd.DataFrame(columns)


def compare(name: str, log: pd.DataFrame | None, within: float) -> None:
    truth = pd.read_csv(DATA / "umar/step.csv", index_col="hours").loc[2:71]
    fit = fit_building(*read_building(DATA / "umar/building.toml", log))
    ratios = step_response(fit.model, fit.model.input_gains @ STEP_W, truth.index) / truth
    print(f"{name}. {fit.verdict}", ratios.loc[[2, 6, 12, 24, 48, 71]].round(2), sep="\n")
    print(f"Over all rooms and hours, from {ratios.min(axis=None):.2f} to {ratios.max(axis=None):.2f} of the truth")
    is_off = (ratios - 1).abs() > within
    print(f"Within {within:.0%}: {1 - is_off.mean(axis=None):.0%}. Hours that miss:", *truth.index[is_off.any(axis=1)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["setbacks", "held"])
    only = parser.parse_args().only
    if only != "held":
        compare("With setbacks", None, 0.10)
    if only != "setbacks":
        compare("Held at one setpoint", held_log(), 0.15)


if __name__ == "__main__":
    main()
