"""The twin's response to heat beside the true one of Empa's EnergyPlus model of UMAR. All of it is simulated.

The twin is fitted to the log in TWIN_DATA, and to any further description of the same rooms that is named.
"""

import sys

import numpy as np
import pandas as pd
from accuracy import DATA

from twin.identification.building.fit import fit_building
from twin.identification.building.properties import step_response
from twin.identification.building.reading import read_building

STEP_W = np.array([150.0, 450.0, 150.0])


def main() -> None:
    truth = pd.read_csv(DATA / "umar/step.csv", index_col="hours").loc[2:71]
    for path in (DATA / "umar/building.toml", *sys.argv[1:]):
        fit = fit_building(*read_building(path, None))
        ratios = step_response(fit.model, fit.model.input_gains @ STEP_W, truth.index) / truth
        print(f"{path}: {fit.verdict}", ratios.loc[[2, 6, 24, 48, 71]].round(2), sep="\n")
        print(f"Over all rooms and hours, from {ratios.min(axis=None):.2f} to {ratios.max(axis=None):.2f} of the truth")


if __name__ == "__main__":
    main()
