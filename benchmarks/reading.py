"""The time and memory of reading a long table of 200 series, beside pandas' read, parse and pivot of the same file."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

ZONES = 99  # each with a temperature and a power; the outdoor temperature and the sun make 200 series

PANDAS = """
import sys, pandas as pd
table = pd.read_csv(sys.argv[1])
table["time"] = pd.to_datetime(table["time"], format="ISO8601")
table.pivot(index="time", columns="name", values="value").resample("15min").mean()
"""
DESCRIPTION = """
site = { latitude = 47.4, longitude = 8.6, timezone = "Europe/Zurich" }
data = { files = ["long.csv"], names = "name", values = "value", step = "15min" }
weather = { temperature = "sensor.outdoor_temperature", irradiance = "sensor.irradiance" }
"""


def write(folder: Path, rows: int) -> None:
    """Made-up readings five minutes apart, with the series interleaved."""
    steps, rng = rows // (2 * ZONES + 2), np.random.default_rng(0)
    day = np.cos(2 * np.pi * (np.arange(steps) / 288 - 0.48))
    series = {"sensor.outdoor_temperature": 3 + 4 * day, "sensor.irradiance": np.maximum(600 * (day - 0.3), 0)}
    text = DESCRIPTION
    for zone in range(ZONES):
        warm, power = f"sensor.room_{zone}_temperature", f"sensor.room_{zone}_heating_power"
        series |= {warm: 21 + day + rng.normal(0, 0.05, steps), power: rng.uniform(0, 1500, steps)}
        text += f'zones.room_{zone} = {{ temperature = "{warm}", heating = "{power}" }}\n'
    stamps = np.datetime_as_string(np.datetime64("2024-01-01T00:00:00") + 300 * np.arange(steps), timezone="UTC")
    table = {
        "time": pa.array(stamps).take(np.repeat(np.arange(steps), len(series))),
        "name": pa.array(list(series)).take(np.tile(np.arange(len(series)), steps)),
        "value": np.column_stack(list(series.values())).round(2).ravel(),
    }
    csv.write_csv(pa.table(table), folder / "long.csv", csv.WriteOptions(quoting_style="none"))
    (folder / "long.toml").write_text(text)


def measured(*arguments: object) -> tuple[float, float]:
    """The CPU seconds and the peak gigabytes of Python in a process of its own, imports included."""
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def main() -> None:
    for rows in (1_250_000, 5_000_000):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            measured(__file__, folder, rows)  # apart, since a child inherits the peak memory of its parent
            peer = measured("-c", PANDAS, folder / "long.csv")
            print(f"{rows:,} rows, {(folder / 'long.csv').stat().st_size / 1e6:.0f} MB")
            for label, (seconds, gigabytes) in {
                "pandas": peer,
                "twin validate": measured("-m", "twin", "validate", folder / "long.toml"),
                "twin new description": measured(
                    "-m", "twin", "new", "description", folder / "long.csv", "-o", folder / "new.toml"
                ),
            }.items():
                ratios = f"{seconds / peer[0]:.1f} and {gigabytes / peer[1]:.1f} times pandas'"
                print(f"  {label:22} {seconds:5.1f} s {gigabytes:5.2f} GB  {ratios}")


if __name__ == "__main__":
    write(Path(sys.argv[1]), int(sys.argv[2])) if sys.argv[1:] else main()
