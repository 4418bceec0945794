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


def timed(label: str, description: Path, table: Path, checkout: Path = HERE) -> float:
    """The whole command, in a process of its own: imports, reading, the twin, the baselines and the report."""
    output = table.with_suffix(".json")
    command = [sys.executable, "-m", "twin", "fit", description, "--data", table, "-o", output]
    process = subprocess.Popen(command, cwd=checkout, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{label}: the fit failed")
    seconds, scores = usage.ru_utime + usage.ru_stime, json.loads(output.read_text())["scores"]["validation"]
    errors = ", ".join(f"{kind} {scores[kind]['mae_k']:.3f} K" for kind in scores if kind != "last_value")
    print(f"{label:22} {seconds:5.0f} s {usage.ru_maxrss / 2**20:5.2f} GB  {errors}", flush=True)
    return seconds


def row_of_rooms(zones: int) -> str:
    head = '[site]\nlatitude = 47.4\nlongitude = 8.6\ntimezone = "UTC"\n'
    head += '[weather]\ntemperature = "T_out"\nirradiance = "GHI"\n'
    return head + "".join(
        f'[zones.room_{i}]\ntemperature = "T_room_{i}"\npower = "P_room_{i}"\nneighbours = ["room_{i % zones + 1}"]\n'
        for i in range(1, zones + 1)
    )


def many_rows(table: Path) -> None:
    years, seconds = simulate("2017-01-01", 3 * 365), []
    for rows in (len(years) // 10, len(years)):
        years[:rows].to_csv(table)
        seconds.append(timed(f"3 zones, {rows:,} rows", DESCRIPTION, table))
    print(f"Ten times the rows take {seconds[1] / seconds[0]:.1f} times as long")


def many_zones(table: Path, release: Path | None) -> None:
    make_frame(make_building(50), days=60).to_csv(table)
    (description := table.with_suffix(".toml")).write_text(row_of_rooms(50))
    seconds = timed("50 zones, 5,760 rows", description, table)
    if release:
        print(f"That is {seconds / timed('The other release', description, table, release):.0%} of the other's time")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["rows", "zones"])
    parser.add_argument("--release", type=Path, help="A checkout of another release, to fit the 50 zones too.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.only != "zones":
            many_rows(Path(folder, "table.csv"))
        if options.only != "rows":
            many_zones(Path(folder, "table.csv"), options.release)


if __name__ == "__main__":
    main()
