"""A year of the apartment's twin beside the release, in CPU seconds, and a sweep on one and on two local workers."""

import argparse
import time
from pathlib import Path

import release

import twin.scenarios

SETUP = """
import pathlib, tempfile
import twin.scenarios

folder = tempfile.TemporaryDirectory()
path = pathlib.Path(folder.name, "year.toml")
path.write_text('model = "apartment"\\nstart = 2021-01-01\\nduration = "{days}d"\\n[controllers.{controller}]')
"""
WORK = "result = next(iter(twin.scenarios.run(path).kpis.values()))"

# The release's MPC fails on a CPU without AVX-512, unless its solver is given the zeros of P. That costs it no time.
MEND = """
import numpy, piqp, scipy.sparse

class Mended(piqp.SparseSolver):
    def setup(self, P, *rest, **named):
        size = P.shape[0]
        stored = scipy.sparse.csc_matrix((P.diagonal(), numpy.arange(size), numpy.arange(size + 1)))
        super().setup(stored, *rest, **named)

piqp.SparseSolver = Mended
"""


def years(checkout: Path, days: int) -> None:
    for controller, rounds in (("thermostat", 3), ("mpc", 1)):
        timing = release.compare(checkout, MEND + SETUP.format(days=days, controller=controller), WORK, rounds)
        old, new = timing.release_result, timing.tree_result
        print(
            f"{days} days with {controller}: {timing.tree_s:.1f} s against {timing.release_s:.1f} s, "
            f"or {1 / timing.speedup:.2f} of the time; total cost {new['total_cost']:.1f} against "
            f"{old['total_cost']:.1f}; {new['solver_failures']} and {old['solver_failures']} failed solves"
        )


def sweeps() -> None:
    seconds = []
    for workers in (1, 2):
        started = time.perf_counter()
        twin.scenarios.sweep("heat-wave", controllers=["mpc"], seeds=range(16), workers=workers)
        seconds.append(time.perf_counter() - started)
    one, two = seconds
    print(f"16 runs: {one:.0f} s on one worker and {two:.0f} s on two, which is {one / two:.2f} times the rate")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    release.add_option(parser)
    parser.add_argument("--days", type=int, default=365)
    arguments = parser.parse_args()
    if arguments.release:
        years(arguments.release, arguments.days)
    else:
        sweeps()
