"""Whether intervals and verdicts are honest, on simulated buildings whose truth is known.

Every other building is held at one setpoint by a PI controller; the rest have a thermostat with a night setback.
Each is fitted to three weeks. Where the response to heat is then wrong, the proposed experiment is followed.
"""

import argparse

import numpy as np
import pandas as pd
from random_buildings import log, random_building, usual_setpoints

from twin.identification.building.experiment import plan_experiment
from twin.identification.building.fit import fit_building
from twin.identification.building.properties import DAY_RESPONSE, properties
from twin.identification.building.result import BuildingFit
from twin.readers.records import read_record

DAYS, EXPERIMENT_DAYS, BAND_C, WRONG_BY = 21, 7, (19.0, 23.0), 0.3


def trial(seed: int) -> dict[str, object]:
    building, is_tight = random_building(np.random.default_rng(seed)), seed % 2 == 1
    truth, description = properties(building), building.description

    def fitted(setpoints: pd.Series) -> BuildingFit:
        return fit_building(description, read_record(description, log(building, setpoints, seed, is_tight=is_tight)))

    fit = fitted(usual := usual_setpoints(DAYS, is_tight=is_tight))
    found = fit.physics.intervals
    row = {"control": "tight" if is_tight else "loose", "verdict": fit.verdict.words}
    row |= {"error": found[DAY_RESPONSE].value / truth[DAY_RESPONSE] - 1, "error after": np.nan}
    row |= {name: low <= truth[name] <= high for name, (_, low, high) in found.items()}
    if abs(row["error"]) > WRONG_BY:
        index = usual_setpoints(DAYS + EXPERIMENT_DAYS, is_tight=is_tight).index
        plan = plan_experiment(fit.model, index[len(usual)], 24 * EXPERIMENT_DAYS, *BAND_C)
        again = fitted(pd.concat([usual, plan]).reindex(index, method="ffill"))
        row["error after"] = again.physics.intervals[DAY_RESPONSE].value / truth[DAY_RESPONSE] - 1
    ratios = " ".join(f"{v / truth[name]:.2f}(x{high / v:.2f})" for name, (v, _, high) in found.items())
    print(seed, row["control"], ratios, f"after {row['error after']:+.0%}", row["verdict"], flush=True)
    return row


def summarise(table: pd.DataFrame) -> None:
    held = table.select_dtypes(bool)
    print("\nShare of 90 % intervals that hold the truth", held.groupby(table["control"]).mean().T, sep="\n")
    print(f"In all: {held.mean(axis=None):.0%}\n", pd.crosstab(table["verdict"], table["control"]), sep="\n")
    wrong = table[table["error"].abs() > WRONG_BY]
    ready, mended = (wrong["verdict"] == "ready for control").sum(), (wrong["error after"].abs() <= WRONG_BY).sum()
    print(f"\nA 24 h response off by over {WRONG_BY:.0%}: {len(wrong)}. Called ready: {ready}. Mended: {mended}.")
    print("Their median error, before and after:", *wrong[["error", "error after"]].abs().median().round(2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=3000)
    parser.add_argument("--buildings", type=int, default=40)
    options = parser.parse_args()
    summarise(pd.DataFrame([trial(options.first_seed + number) for number in range(options.buildings)]))


if __name__ == "__main__":
    main()
