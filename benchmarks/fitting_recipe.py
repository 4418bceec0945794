"""Our search beside the paper's recipe, a step-by-step loop with Adam, on three simulated years of the apartment.

Both fit the same network from the same start, on one thread. Each is timed until its validation error is within
2 % of the error that our search ends at. Validation is off the clock.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np
import torch

from twin.identification.building.network_loss import NetworkLoss
from twin.identification.building.outline import outline
from twin.identification.building.sample import Sample
from twin.identification.building.scoring import score
from twin.identification.building.training import PHYSICS, SAMPLE_ROWS, Trainer
from twin.identification.lbfgs import Search
from twin.identification.threads import one_thread
from twin.plants.apartment.measurements import DESCRIPTION, simulate
from twin.readers.description import read_description
from twin.readers.records import read_record

SETTLING, HORIZON, BATCH, LONGEST_S = 40, 288, 64, 150


def ours(loss: NetworkLoss, data: Sample) -> Iterator[np.ndarray]:
    search = Search(np.zeros(len(loss.unknowns)))
    for _ in range(35):
        search = search.descend(partial(loss, data=data), 10, lambda _: None)
        yield search.point


def recipe(loss: NetworkLoss, data: Sample, learning_rate: float) -> Iterator[np.ndarray]:
    """The squared error over batches of three-day sequences, each after ten hours of filtering."""
    point, rng = torch.zeros(len(loss.unknowns), dtype=torch.float64, requires_grad=True), np.random.default_rng(0)
    optimiser, zones = torch.optim.Adam([point], learning_rate), data.readings.shape[1]
    for iteration in count(1):
        values = loss.unknowns(point)
        capacities, conductances, gains, steady_heat = loss.flows(values)
        A, to_kelvin, *_ = loss.step(capacities, conductances)
        A, gain = loss.estimator(values, A, to_kelvin[:, :zones])
        rows = (
            rng.integers(len(data.drive) - SETTLING - HORIZON, size=BATCH) + np.arange(SETTLING + HORIZON + 1)[:, None]
        )
        pushes = torch.nn.functional.pad((data.drive[rows] @ gains.T + steady_heat) @ to_kelvin.T, (0, zones))
        readings, predicted = data.readings[rows], []
        x = torch.nn.functional.pad(loss.settled(readings[0], conductances, gains, steady_heat), (0, zones))
        for step, push in enumerate(pushes[:-1].unbind(), 1):
            x = torch.addmm(push, x, A.T)
            if step <= SETTLING:
                x = x + (readings[step] - x[:, :zones]) @ gain.T
            predicted.append(x)
        optimiser.zero_grad()
        (torch.stack(predicted)[SETTLING:, :, :zones] - readings[SETTLING + 1 :]).square().mean().backward()
        optimiser.step()
        if iteration % 40 == 0:
            yield point.detach().numpy().copy()


def course(points: Iterator[np.ndarray], error: Callable[[np.ndarray], float], goal: float = 0.0) -> np.ndarray:
    """Rows of seconds spent and the validation error then."""
    rows, seconds, started = [], 0.0, time.perf_counter()
    for point in points:
        seconds += time.perf_counter() - started
        rows.append((seconds, error(point)))
        if rows[-1][1] <= goal or seconds > LONGEST_S:
            break
        started = time.perf_counter()
    return np.array(rows)


def main() -> None:
    description, _ = read_description(DESCRIPTION)
    record = read_record(description, simulate("2017-01-01", 3 * 365))
    split, content = int(0.7 * len(record)), outline(description, record)
    sample_of = partial(Trainer(content, record[:split]).sample_of, PHYSICS)
    loss = NetworkLoss(content)

    def error(point: np.ndarray) -> float:
        return score(loss.model(point), record[split:]).mae_k

    with one_thread():
        rows = course(ours(loss, sample_of(most_rows=SAMPLE_ROWS)), error)
        goal = 1.02 * rows[-1, 1]
        seconds = rows[rows[:, 1] <= goal][0, 0]
        print(f"Ours: {goal:.3f} K after {seconds:.1f} s; it ends at {rows[-1, 1]:.3f} K after {rows[-1, 0]:.1f} s")
        for rate in (0.01, 0.03, 0.1):
            theirs = course(recipe(loss, sample_of(), rate), error, goal)
            more = "" if theirs[-1, 1] <= goal else "more than "
            times = f"{more}{theirs[-1, 0]:.0f} s, {more}{theirs[-1, 0] / seconds:.1f} times ours"
            print(f"Adam at {rate}: {times}; its best is {theirs[:, 1].min():.3f} K")


if __name__ == "__main__":
    main()
