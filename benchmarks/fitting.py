"""The time and memory of `twin fit` on simulated buildings, as the rows and the zones grow."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import twin
from twin.plants.apartment.measurements import DESCRIPTION, simulate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from buildings import make_building, make_frame


def timed(label: str, description: Path, table: Path) -> float:
    """The whole command, in a process of its own: imports, reading, all structures, baselines and the report."""
    output, started = table.with_suffix(".json"), time.perf_counter()
    command = [sys.executable, "-m", "twin", "fit", description, "--data", table, "-o", output]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    gigabytes, seconds = os.wait4(process.pid, 0)[2].ru_maxrss / 2**20, time.perf_counter() - started
    errors = {kind: scores["mae_k"] for kind, scores in twin.load(output).scores["validation"].items()}
    print(
        f"{label:22} {seconds:5.0f} s {gigabytes:5.2f} GB  error {errors['network']:.3f} K, ARX {errors['arx']:.3f} K"
    )
    return seconds


def row_of_rooms(zones: int) -> str:
    head = '[site]\nlatitude = 47.4\nlongitude = 8.6\ntimezone = "UTC"\n'
    head += '[weather]\ntemperature = "T_out"\nirradiance = "GHI"\n'
    return head + "".join(
        f'[zones.room_{i}]\ntemperature = "T_room_{i}"\npower = "P_room_{i}"\nneighbours = ["room_{i % zones + 1}"]\n'
        for i in range(1, zones + 1)
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        table, description = Path(name, "table.csv"), Path(name, "rooms.toml")
        years, seconds = simulate("2017-01-01", 3 * 365), []
        for rows in (len(years) // 10, len(years)):
            years[:rows].to_csv(table)
            seconds.append(timed(f"3 zones, {rows:,} rows", DESCRIPTION, table))
        print(f"Ten times the rows take {seconds[1] / seconds[0]:.1f} times as long")
        make_frame(make_building(50), days=60).to_csv(table)
        description.write_text(row_of_rooms(50))
        timed("50 zones, 5,760 rows", description, table)


if __name__ == "__main__":
    main()
