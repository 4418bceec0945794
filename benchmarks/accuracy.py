"""Predictions of measured buildings, each fitted on 70 % of its rows and scored on the other 30 %.

TWIN_DATA names the folder of the measurements; see docs/benchmarks.md. Names on the command line pick buildings.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np

from twin.core.record import Record
from twin.identification.building.arx import fit_arx, fit_tuned_arx
from twin.identification.building.fit import fit_building
from twin.identification.building.outline import outline
from twin.identification.building.reading import read_building
from twin.identification.building.scoring import score, score_last_value
from twin.identification.building.signals import with_signals

DATA = Path(os.environ.get("TWIN_DATA", Path(__file__).parents[2] / "shared" / "data"))
BUILDINGS = {"ehbe": "ehbe/house", "twinhouse": "twinhouse/house", "polydome": "polydome/hall"}
LOGS = {
    "ecobee": "logs/ecobee/house",
    "home-assistant": "logs/home-assistant/flat",
    "boiler": "logs/boiler/home",
    "robod": "logs/robod/room",
    "darkgreybox": "logs/darkgreybox/building",
}


def split(record: Record, *, reverse: bool) -> tuple[Record, Record, int]:
    """The rows to fit, the rows to score on, and the first of those from which a prediction starts."""
    if reverse:
        return record[int(0.3 * len(record)) :], record[: int(0.3 * len(record))], round(86400 / record.dt)
    return record[: int(0.7 * len(record))], record, int(0.7 * len(record))


def compare(name: str, path: str, horizon_s: float, *, reverse: bool) -> float:
    """Print a row, and return the network's error over that of the better simple baseline."""
    description, record = read_building(DATA / f"{path}.toml", None)
    (fitted, scored, first_row), started = split(record, reverse=reverse), time.process_time()
    fit, content = fit_building(description, fitted), with_signals(outline(description, fitted), fitted)
    seconds = time.process_time() - started
    models = [fit.model, fit_building(description, fitted, kind="paper").model, fit_arx(content, fitted)]
    models.append(fit_tuned_arx(content, fitted, horizon_s))
    scores = [score(model, scored, first_row=first_row, horizon_s=horizon_s) for model in models]
    errors = [each.mae_k for each in (*scores, score_last_value(scored, first_row=first_row, horizon_s=horizon_s))]
    ratio, neural = errors[0] / min(errors[-2:]), "yes" if fit.model.content().neural_heat else "no"
    figures = f"{ratio:6.2f} {scores[0].band_held:5.0%} {seconds:6.1f} {neural:>7}"
    print(f"{name:15}", *(f"{error:7.3f}" for error in errors), figures, "", fit.verdict.words, flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--reverse", action="store_true", help="Fit on the last 70 %%, and score on the first 30 %%.")
    options = parser.parse_args()
    print(f"{'':15} network   paper     ARX   tuned    last  ratio  band  CPU s  neural  verdict")
    for group, hours in ((BUILDINGS, 72), (LOGS, 24)):
        chosen = {name: path for name, path in group.items() if name in (options.names or group)}
        if ratios := [compare(name, path, 3600.0 * hours, reverse=options.reverse) for name, path in chosen.items()]:
            print(f"Over {hours} h, the ratios' geometric mean is {np.exp(np.log(ratios).mean()):.2f}")


if __name__ == "__main__":
    main()
