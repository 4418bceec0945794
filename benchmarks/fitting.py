"""The CPU time and the memory of `twin fit` on simulated buildings, as the rows and the zones grow."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from twin.plants.apartment.measurements import DESCRIPTION, simulate

HERE = Path(__file__).parents[1]
sys.path.insert(0, str(HERE / "tests"))
from buildings import make_building, make_frame  # noqa: E402


def timed(label: str, description: Path, table: Path, checkout: Path) -> float:
    """The whole command, in a process of its own: imports, reading, the twin, the baselines and the report."""
    output = table.with_suffix(".json")
    command = [sys.executable, "-m", "twin", "fit", description, "--data", table, "-o", output]
    process = subprocess.Popen(command, cwd=checkout, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{label}: the fit failed")
    seconds, scores = usage.ru_utime + usage.ru_stime, json.loads(output.read_text())["scores"]["validation"]
    errors = ", ".join(f"{kind} {scores[kind]['mae_k']:.3f} K" for kind in scores if kind != "last_value")
    print(f"{label:24} {seconds:6.1f} s {usage.ru_maxrss / 2**20:5.2f} GB  {errors}", flush=True)
    return seconds


def compared(label: str, description: Path, table: Path, release: Path | None) -> None:
    seconds = timed(label, description, table, HERE)
    if release:
        print(f"That is {seconds / timed('The other release', description, table, release):.0%} of the other's time")


def row_of_rooms(zones: int) -> str:
    head = '[site]\nlatitude = 47.4\nlongitude = 8.6\ntimezone = "UTC"\n'
    head += '[weather]\ntemperature = "T_out"\nirradiance = "GHI"\n'
    return head + "".join(
        f'[zones.room_{i}]\ntemperature = "T_room_{i}"\npower = "P_room_{i}"\n'
        + f'neighbours = ["room_{i % zones + 1}"]\n' * (zones > 1)
        for i in range(1, zones + 1)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", type=int, nargs="*", default=[1, 12, 50], help="Rows of so many rooms, for 60 days.")
    parser.add_argument("--days", type=int, nargs="*", default=[110, 1095], help="The apartment, for so many days.")
    parser.add_argument("--release", type=Path, help="A checkout of another release, to fit the same tables.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        table, description = Path(folder, "table.csv"), Path(folder, "rooms.toml")
        for zones in options.zones:
            (frame := make_frame(make_building(zones), days=60)).to_csv(table)
            description.write_text(row_of_rooms(zones))
            compared(f"Row of {zones}, {len(frame):,} rows", description, table, options.release)
        for days in options.days:
            (frame := simulate("2017-01-01", days)).to_csv(table)
            compared(f"Apartment, {len(frame):,} rows", DESCRIPTION, table, options.release)


if __name__ == "__main__":
    main()
