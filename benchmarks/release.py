"""Time the same code under this tree and under a checkout of the release, in turns and in CPU seconds.

The benchmarks that compare take the checkout as `--release`. This makes one:

    git worktree add ../release e2a5c3c
"""

import argparse
import json
import operator
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

TREE = Path(__file__).resolve().parents[1]


class Timing(NamedTuple):
    """The median CPU seconds under each tree, the median of each round's ratio, and the last `result` of each."""

    release_s: float
    tree_s: float
    speedup: float
    release_result: Any
    tree_result: Any


def add_option(parser: argparse.ArgumentParser, required: bool = False) -> None:
    parser.add_argument("--release", type=_checkout, required=required, help="a checkout of the release, e2a5c3c")


def compare(release: Path, setup: str, work: str, rounds: int = 5) -> Timing:
    """Run `setup` once in a process for each tree, and then `work` in turns. Only `work` is timed.

    Both are Python source, and share their variables. A variable named `result` is brought back, as JSON.
    """
    (timing,) = compare_each(release, [(setup, work)], rounds)
    return timing


def compare_each(release: Path, pairs: Iterable[tuple[str, str]], rounds: int = 5) -> Iterator[Timing]:
    """`compare` for each pair of `setup` and `work`, all in the same two processes."""
    with _start(release) as before, _start(TREE) as after:
        for setup, work in pairs:
            for worker in (before, after):
                _ask(worker, setup)
            old, new = zip(*([_ask(before, work), _ask(after, work)] for _ in range(rounds)), strict=True)
            old_s, new_s = ([seconds for seconds, _ in answers] for answers in (old, new))
            speedup = statistics.median(map(operator.truediv, old_s, new_s))
            yield Timing(statistics.median(old_s), statistics.median(new_s), speedup, old[-1][1], new[-1][1])


def cpu_seconds() -> float:
    """Of this process, and of those of its children that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _checkout(text: str) -> Path:
    if not (Path(text) / "twin" / "__init__.py").is_file():
        raise argparse.ArgumentTypeError(f"{text} holds no twin/. Make one with: git worktree add {text} e2a5c3c")
    return Path(text).resolve()


def _start(tree: Path) -> subprocess.Popen[str]:
    variables = os.environ | {"PYTHONPATH": str(tree), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", __file__, str(tree)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=variables, text=True)


def _ask(worker: Any, source: str) -> tuple[float, Any]:
    print(json.dumps(source), file=worker.stdin, flush=True)
    if not (answer := worker.stdout.readline()):
        raise SystemExit(f"The code failed under {worker.args[-1]}; see above.")
    return json.loads(answer)


def _serve(tree: Path) -> None:
    if hasattr(os, "sched_setaffinity"):  # the cores of a virtual machine can differ in speed
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what the timed code prints must not be taken for an answer
    variables: dict[str, Any] = {}
    for line in sys.stdin:
        started = cpu_seconds()
        exec(json.loads(line), variables)
        seconds = cpu_seconds() - started
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__file__", None) if name.partition(".")[0] == "twin" else None
            if file and not Path(file).resolve().is_relative_to(tree):
                raise SystemExit(f"{name} came from {file}, and not from {tree}")
        print(json.dumps([seconds, variables.get("result")]), file=answers, flush=True)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
