"""72 h predictions of three measured buildings, fitted on the first 70 % of the rows and scored on the rest.

TWIN_DATA names the folder of the measurements; see docs/benchmarks.md.
"""

import os
import time
from pathlib import Path

from twin.identification.building.fit import fit_building
from twin.identification.building.scoring import score, score_last_value
from twin.readers.description import read_description
from twin.readers.records import read_record

DATA = Path(os.environ.get("TWIN_DATA", Path(__file__).parents[2] / "shared" / "data"))


def main() -> None:
    print("Building   network  paper  ARX    last value  band held  fit, s  hidden parts")
    for path in ("ehbe/house.toml", "twinhouse/house.toml", "polydome/hall.toml"):
        description, files = read_description(DATA / path)
        record = read_record(description, files)
        split, started = int(0.7 * len(record)), time.perf_counter()
        models = [fit_building(description, record[:split]).model]
        seconds = time.perf_counter() - started
        models += [fit_building(description, record[:split], kind=kind).model for kind in ("paper", "arx")]
        network, paper, arx = (score(model, record, first_row=split) for model in models)
        parts = sorted({node.rpartition(".")[2] for node in models[0].states[len(record.zones) :]})
        print(
            f"{Path(path).parent.name:10} {network.mae_k:7.3f} {paper.mae_k:6.3f} {arx.mae_k:6.3f}",
            f"{score_last_value(record, first_row=split).mae_k:10.3f} {network.band_held:10.0%} {seconds:7.0f}",
            *parts,
        )


if __name__ == "__main__":
    main()
