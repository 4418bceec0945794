"""Predictions of measured buildings, each fitted on one part of its rows and scored on another.

TWIN_DATA names the folder of the measurements; see docs/benchmarks/buildings.md. Arguments pick buildings by name.
"""

import argparse
import os
from pathlib import Path

import numpy as np

from twin.core.description import Description
from twin.core.record import Record
from twin.identification.building.arx import fit_arx, fit_tuned_arx
from twin.identification.building.outline import outline
from twin.identification.building.reading import read_building
from twin.identification.building.scoring import score, score_last_value
from twin.identification.building.signals import with_signals
from twin.identification.building.training import Trainer
from twin.identification.threads import one_thread

DATA = Path(os.environ.get("TWIN_DATA", Path(__file__).parents[2] / "shared" / "data"))
BUILDINGS = {"ehbe": "ehbe/house", "twinhouse": "twinhouse/house", "polydome": "polydome/hall"}
LOGS = {
    "ecobee": "logs/ecobee/house",
    "home-assistant": "logs/home-assistant/flat",
    "boiler": "logs/boiler/home",
    "robod": "logs/robod/room",
    "darkgreybox": "logs/darkgreybox/building",
}
FURTHER = {path.stem: path for path in sorted(Path(__file__).with_name("further_logs").glob("*.toml"))}
SPLITS = {"last": ((0, 0.7), (0.7, 1)), "first": ((0.3, 1), (0, 0.3))}
"""By the part that is scored: the shares of the rows between which a model is fitted, and then scored."""


def split(record: Record, scored: str) -> tuple[Record, Record, int]:
    """The rows to fit, the rows up to the end of the scored part, and the first from which a prediction starts."""
    fitted, (begin, end) = ([int(share * len(record)) for share in shares] for shares in SPLITS[scored])
    return record[slice(*fitted)], record[:end], max(begin, round(86400 / record.dt))


def compare(name: str, description: Description, record: Record, hours: int, scored_part: str) -> float:
    """Print a row, and return the network's error over that of the better simple baseline."""
    (fitted, scored, first_row), horizon_s = split(record, scored_part), 3600.0 * hours
    content = with_signals(outline(description, fitted), fitted)
    with one_thread():
        trainer = Trainer(content, fitted)
        network, _ = trainer.network(lambda _: None)
        models = [network, trainer.paper(lambda _: None), fit_arx(content, fitted)]
        models.append(fit_tuned_arx(content, fitted, horizon_s))
    scores = [score(model, scored, first_row=first_row, horizon_s=horizon_s) for model in models]
    errors = [each.mae_k for each in (*scores, score_last_value(scored, first_row=first_row, horizon_s=horizon_s))]
    ratio, neural = errors[0] / min(errors[-2:]), "yes" if network.content().neural_heat else "no"
    print(f"{name:15}", *(f"{error:7.3f}" for error in errors), f"{ratio:6.2f} {neural:>7}", flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--score", choices=SPLITS, default="last", help="The part of each record that is scored.")
    parser.add_argument("--further", type=Path, help="Score the further logs instead, whose files are in this folder.")
    options = parser.parse_args()
    groups = [({n: DATA / f"{path}.toml" for n, path in g.items()}, h) for g, h in ((BUILDINGS, 72), (LOGS, 24))]
    print(f"{'':15} network   paper     ARX   tuned    last  ratio  neural")
    for group, hours in [(FURTHER, 24)] if options.further else groups:
        ratios = [
            compare(name, *read_building(path, options.further), hours, options.score)
            for name, path in group.items()
            if name in (options.names or group)
        ]
        if ratios:
            print(f"Over {hours} h, the ratios' geometric mean is {np.exp(np.log(ratios).mean()):.2f}")


if __name__ == "__main__":
    main()
