"""Whether a system's learned corrections earn their place, by cross-validation inside the training data."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin.core.arrays import Array
from twin.identification.system.learnable import LearnableSystem
from twin.identification.system.shooting import Shooting
from twin.identification.system.training import Trained, Training

_FOLDS = 3
_LEAD = 0.05  # the share of each run that is never held back, since it sets the state
# Weights of size one must lower the logarithm of the misfit by so much. Each fit starts from the one before.
_PRICES = (100.0, 10.0, 1.0, 0.1, 0.01, 0.001)
_OVERFITTED = 1.1
_ENOUGH = 0.9  # the share to which an error must fall to count as lower
_ITERATIONS, _TOLERANCE = 15, 1e-2


class Verdict(NamedTuple):
    """The RMS errors on held-back rows, in standard deviations."""

    formulas_rms: float
    corrected_rms: float
    kept: bool


def corrected(training: Training, physical: Trained) -> tuple[Trained | None, Verdict]:
    """The fit with corrections, unless they fail to help. `training` is for the system at the physical fit."""
    learnable, before = training.learnable, physical.problem.shooting
    assert isinstance(learnable, LearnableSystem)
    names = {net.name for net in learnable.system.corrections}
    is_weight = learnable.entries(lambda name: name.partition(".")[0] in names)
    shooting = Shooting(learnable, before.experiment, before.steps, before.substeps)

    folds, iterations = _folds(shooting), min(_ITERATIONS, training.iterations)

    def refitted(rows: Shooting, theta: Array, starts: Array, price: float | None = None) -> Trained:
        spread = None if price is None else np.where(is_weight, (price * rows.count) ** -0.5, learnable.spread)
        problem = replace(physical.problem, shooting=rows, spread=spread)
        return Trained(problem, problem.descend(problem.at(theta, starts), iterations, _TOLERANCE))

    def held_back_rms(whole: Shooting, points: list[tuple[Array, Array]], price: float | None) -> float:
        """Each fold's theta and starts are replaced by those of its new fit."""
        squares = 0.0
        for fold, point in enumerate(points):
            found = refitted(whole.reading(folds != fold), *point, price).point
            points[fold] = found.theta, found.starts
            squares += np.square(whole.errors(found.theta, found.course)[folds == fold]).sum()
        return float(np.sqrt(np.nan_to_num(squares, nan=np.inf) / whole.reading(folds >= 0).count))

    with np.errstate(all="ignore"):
        start = learnable.start, physical.point.starts
        errors: list[float] = []
        plain, points = held_back_rms(before, [physical.point[:2]] * _FOLDS, None), [start] * _FOLDS
        best = 0
        for place, price in enumerate(_PRICES):
            training.progress("Trying the corrections", place / len(_PRICES))
            errors.append(held_back_rms(shooting, points, price))
            # Larger weights must be clearly better: a few folds cannot tell small gains from luck.
            best = place if errors[-1] < _ENOUGH * errors[best] else best
            if errors[-1] > _OVERFITTED * errors[best] or (place >= best + 2 and errors[best] < _ENOUGH * plain):
                break
        verdict = Verdict(plain, errors[best], errors[best] < _ENOUGH * plain)
        if not verdict.kept:
            return None, verdict
        for price in _PRICES[: best + 1]:
            start = (found := refitted(shooting, *start, price)).point[:2]
        return training.polished(found), verdict


def _folds(shooting: Shooting) -> Array:
    """For each row, the fold that holds it back: an unbroken stretch of its segment. Below zero, none does."""
    lengths = np.diff(shooting.firsts, append=len(shooting.segment))[shooting.segment]
    shares = (np.arange(len(lengths)) - shooting.firsts[shooting.segment]) / lengths
    return np.floor((shares - _LEAD) / (1 - _LEAD) * _FOLDS)
