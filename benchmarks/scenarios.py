"""A year of the apartment's twin, and a sweep on one and on two local workers."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import twin.scenarios

YEAR = 'model = "apartment"\nstart = 2021-01-01\nduration = "365d"\n[controllers.{}]\n'


def year(controller: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "year.toml")).write_text(YEAR.format(controller))
        started = time.perf_counter()
        twin.scenarios.run(path)
        seconds, started = time.perf_counter() - started, time.perf_counter()
        text = f"A year with {controller}: {seconds:.1f} s"
        if controller == "thermostat":
            twin.scenarios.run(path, output=folder)
            text += f", or {time.perf_counter() - started:.1f} s with the report and the CSV"
    return f"{text}; {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB"


def main() -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        print(*fresh.map(year, ["thermostat", "mpc"]), sep="\n")
    seconds = []
    for workers in (1, 2):
        started = time.perf_counter()
        twin.scenarios.sweep("heat-wave", controllers=["mpc"], seeds=range(16), workers=workers)
        seconds.append(time.perf_counter() - started)
    one, two = seconds
    print(f"16 runs: {one:.0f} s on one worker and {two:.0f} s on two, which is {one / two:.2f} times the rate")


if __name__ == "__main__":
    main()
