"""The paper's piston experiment: three models on the same noisy chunks, scored on chunks that they never saw."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch

from twin.core.arrays import Array, Tensor
from twin.core.progress import Progress, silent
from twin.identification.system.fit import fit_system
from twin.identification.system.guessing import first_guess, rates_of
from twin.identification.system.learnable import Functions, LearnableSystem, PlainOde
from twin.identification.system.training import Training
from twin.identification.threads import one_thread
from twin.iph.integrators import euler, rk4
from twin.iph.ops import NUMPY
from twin.iph.torch_ops import TORCH
from twin.models.system_model import SystemModel
from twin.plants.piston import PAPER_STEP_S
from twin.readers.trajectories import Experiment, Trajectory
from twin.studies.piston_data import CHUNK, paper_run, with_noise
from twin.studies.piston_models import pc_node

HELD_OUT = slice(2, None, 5)

_AVERAGED_ROWS, _ITERATIONS = 5, 25  # for the PC-NODE and the plain ODE alike
_PLAIN_WIDTH = 32  # as in the paper
_EPOCHS, _LEARNING_RATE = 300, 0.02  # the paper states neither

Predictor = Callable[[Array], Array]
"""From the chunks' first states to the whole chunks."""


@dataclass(frozen=True)
class Outcome:
    """One model with one seed. `rmse` is in standard deviations of each state, against the noise-free truth."""

    model: str
    seed: int
    predicted: Array
    rmse: Array
    entropy_falls: float
    seconds: float


def run_model(model: str, seed: int, progress: Progress = silent) -> Outcome:
    """Fit one of `MODELS` to the chunks that are not held out, and predict those from their true first states."""
    truth = paper_run()
    training = np.delete(with_noise(truth, seed), HELD_OUT, axis=0)
    started = time.perf_counter()
    with one_thread():
        predict = MODELS[model](training, seed, lambda stage, done: progress(f"{model}, seed {seed}: {stage}", done))
    seconds, predicted = time.perf_counter() - started, predict(truth[HELD_OUT, 0])
    rmse = np.sqrt(np.mean((predicted - truth[HELD_OUT]) ** 2, axis=(0, 1))) / truth.std(axis=(0, 1))
    return Outcome(model, seed, predicted, rmse, float(np.mean(np.diff(predicted[..., 0]) < 0)), seconds)


def _experiment(chunks: Array) -> Experiment:
    trajectories = tuple(Trajectory(chunk, np.empty((CHUNK, 0))) for chunk in chunks)
    return Experiment(pc_node(), PAPER_STEP_S, trajectories).averaged(_AVERAGED_ROWS)


def _pc_node(chunks: Array, seed: int, progress: Progress) -> Predictor:
    fitted = fit_system(_experiment(chunks), seed=seed, iterations=_ITERATIONS, progress=progress).model.content()
    model = SystemModel(fitted.model_copy(update={"dt": PAPER_STEP_S, "substeps": 1}))
    return lambda x: np.stack(_chunk(lambda state: model.step(state, ()), x), axis=1)


def _plain_ode(chunks: Array, seed: int, progress: Progress) -> Predictor:
    experiment = _experiment(chunks)
    states = first_guess(experiment)
    ode = PlainOde(states, rates_of(states, experiment), seed, _PLAIN_WIDTH)
    theta = Training(ode, iterations=_ITERATIONS, progress=progress).fit(experiment, states).point.theta
    return lambda x: np.stack(_rollout(rk4, ode.functions(theta, NUMPY), x), axis=1)


def _literal(chunks: Array, seed: int, progress: Progress) -> Predictor:
    """Gradient descent through Euler's steps on normalised data, from each chunk's first noisy sample."""
    center, scale, system = chunks.mean(axis=(0, 1)), chunks.std(axis=(0, 1)), pc_node(literal=True)
    learnable = LearnableSystem(system.with_values(system.values(seed)))
    data = TORCH.constant((chunks - center) / scale)
    theta = TORCH.constant(learnable.start).requires_grad_()
    optimiser, best = torch.optim.Adam([theta], _LEARNING_RATE), (np.inf, theta.detach().clone())

    def predicted(theta: torch.Tensor, x: torch.Tensor) -> torch.Tensor:
        return torch.stack(_rollout(euler, learnable.functions(learnable.values(theta, TORCH), TORCH), x), dim=1)

    for epoch in range(_EPOCHS):
        progress("Adam", epoch / _EPOCHS)
        optimiser.zero_grad()
        loss = (predicted(theta, data[:, 0]) - data).square().mean()
        best = min(best, (loss.item(), theta.detach().clone()), key=lambda pair: pair[0])
        loss.backward()
        torch.nn.utils.clip_grad_norm_([theta], 1.0)
        optimiser.step()
    return lambda x: center + scale * predicted(best[1], TORCH.constant((x - center) / scale)).numpy()


def _rollout(method: Callable[..., Tensor], functions: Functions, x: Tensor) -> list[Tensor]:
    return _chunk(partial(method, lambda state: functions.rhs(state, state[..., :0]), dt=PAPER_STEP_S), x)


def _chunk(step: Callable, first: Array | torch.Tensor) -> list:
    states = [first]
    for _ in range(CHUNK - 1):
        states.append(step(states[-1]))
    return states


MODELS = {"PC-NODE": _pc_node, "Plain neural ODE": _plain_ode, "The paper's literal model": _literal}
