"""Simulated measurements of the gas piston: the paper's one free run, and forced runs for control."""

import casadi as ca
import numpy as np
from scipy.integrate import odeint

from twin.core.arrays import Array
from twin.iph.batches import Batch, traced
from twin.plants import piston
from twin.readers.trajectories import Trajectory

SAMPLES, CHUNK, NOISE = 10_000, 250, 0.2

_RUNS, _RUN_STEPS, _FORCED_NOISE = 400, 64, 0.02


def paper_run() -> Array:
    """The noise-free states of the paper's run, `(chunks, steps, states)`."""
    x, times = ca.SX.sym("x", 4), piston.PAPER_STEP_S * np.arange(SAMPLES)
    rhs = Batch(traced([x], [piston.true_piston().to_casadi().rhs(x, 0, [])]), 1)

    def rate(state: Array, _: float) -> Array:
        rhs.arguments[0] = state
        rhs.run()
        return rhs.results[0].copy()

    states = odeint(rate, piston.PAPER_START, times, rtol=1e-10, atol=1e-13)
    return states.reshape(-1, CHUNK, 4)


def with_noise(states: Array, seed: int, share: float = NOISE) -> Array:
    """Gaussian noise of that share of each state's standard deviation."""
    return states + share * states.std(axis=(0, 1)) * np.random.default_rng(seed).normal(size=states.shape)


def forced_runs(seed: int) -> list[Trajectory]:
    """Noisy runs from all over the task's range, under forces that jump at random."""
    rng, plant, count = np.random.default_rng(seed), piston.true_piston(), _RUNS
    x = piston.piston_state(
        rng.uniform(piston.POSITION_RANGE_M[0] + 0.02, piston.POSITION_RANGE_M[1], count),
        rng.uniform(*piston.ENTROPY_RANGE_J_PER_K, count),
        piston.MOMENTUM_LIMIT_N_S * rng.uniform(-1, 1, count),
    )
    levels = np.clip(rng.uniform(-1.3, 1.3, (_RUN_STEPS, count)), -1, 1) * piston.FORCE_LIMIT_N
    latest = np.maximum.accumulate(np.arange(_RUN_STEPS)[:, None] * (rng.random(levels.shape) < 0.12))
    forces, stepper, states = np.take_along_axis(levels, latest, axis=0)[..., None], plant.stepper(count), []
    for force in forces:
        states.append(x)
        x = stepper(x, force, np.empty(0))
    runs = np.stack(states, axis=1)
    # A run ends where it leaves the range: beyond it, the twin would only waste its few units.
    low, high = plant.x_min, plant.x_max + 0.05 * (plant.x_max - plant.x_min)
    lengths = np.logical_and.accumulate(((runs >= low) & (runs <= high)).all(axis=2), axis=1).sum(axis=1)
    parts = zip(with_noise(runs, seed, _FORCED_NOISE), forces.swapaxes(0, 1), lengths, strict=True)
    return [Trajectory(states[:length], force[:length]) for states, force, length in parts if length >= 16]
