"""Five measured systems, each fitted from its description in examples/systems and scored by a free run on test rows.

    python benchmarks/systems.py DATA_FOLDER [NAME ...]

The formulas alone are also fitted by hand, with CasADi and SciPy, from the same starting values.
"""

import sys
import tempfile
import time
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from systems_by_hand import fit_by_hand

import twin
import twin.identification.system.fit  # so that the import is not timed
from twin.iph import System

EXAMPLES = Path(__file__).parent.parent / "examples" / "systems"
UNITS = {"tanks": (1, "V"), "silverbox": (1e3, "mV"), "emps": (1e3, "mm"), "drives": (1, ""), "tclab": (1, "K")}


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def without_corrections(description: Path, folder: Path) -> Path:
    """A copy of the description in which the corrections stay zero."""
    text = description.read_text()
    names = [net.name for net in System(**tomllib.loads(text)["system"]).corrections]
    (copy := folder / description.name).write_text(text.replace("[system]\n", f"[system]\nfixed = {names}\n"))
    return copy


def main(data: Path, names: list[str], folder: Path) -> None:
    print(f"{'':10} {'fit':12} {'test RMSE':>22} {'CPU s':>7} {'× by hand':>10}")
    for name in names or UNITS:
        train, test = (data / "systems" / name / f"{part}.csv" for part in ("train", "test"))
        description, table, (factor, unit) = EXAMPLES / f"{name}.toml", pd.read_csv(test), UNITS[name]
        stated = tomllib.loads(description.read_text())
        settle = stated["data"].get("settle", 50)
        simulate, by_hand_s = timed(fit_by_hand, name, pd.read_csv(train), stated["system"]["parameters"])
        fits = {"by hand": (simulate, by_hand_s)}
        cases = {"formulas": without_corrections(description, folder), "corrected": description}
        for label in list(cases)[: 1 + ("corrections" in stated["system"])]:
            model, seconds = timed(twin.fit, cases[label], train)
            fits[label] = model.simulate, seconds
        for label, (simulate, seconds) in fits.items():
            predicted = simulate(table, settle)
            errors = factor * np.sqrt(((predicted - table[predicted.columns])[settle:] ** 2).mean(skipna=False))
            scores = f"{', '.join(f'{error:.3f}' for error in errors)} {unit}"
            print(f"{name:10} {label:12} {scores:>22} {seconds:7.2f} {seconds / by_hand_s:10.1f}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", twin.DataWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), sys.argv[2:], Path(scratch))
