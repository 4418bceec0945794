"""Free runs of a system's twin, from a first state that is found from readings."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from twin.core.arrays import Array
from twin.iph.batches import Rows, traced
from twin.iph.casadi_ops import CASADI
from twin.iph.interpolation import between_rows
from twin.iph.ops import NUMPY
from twin.models.base import spans
from twin.models.physics import Physics
from twin.models.stepper import Scheme, Stepper, symbols_of

_DRAWN, _TRIED = 24, 3  # first states that are drawn from the range, and those of them that are improved
_SEARCH_SUBSTEPS = 4
_LEAST_NOISE = 1e-5  # of an output's range
# How far a state may plausibly lie from its `initial`, from rest and from its typical value, in ranges.
_FROM_INITIAL, _FROM_REST, _FROM_TYPICAL = 0.3, 1.0, 300.0
_FAILED = 1e3


class Simulator:
    """Runs of the model's own step over rows that are `dt` apart. A row of `drive` holds u and then d.

    An input that is not held takes its value at the middle of each substep.
    """

    def __init__(self, model: Physics, scheme: Scheme, output_range: tuple[Array, Array], dt: float) -> None:
        self._model, self._output_span, self._x_span = model, spans(*output_range), scheme.scale
        self._substeps = math.ceil(scheme.substeps * dt / scheme.dt - 1e-9)
        self._dt, self._scheme = dt, scheme
        self._steppers: dict[int, Stepper] = {}
        x, u, d = symbols_of(model.system)
        self._shown = Rows(traced([x, u, d], [model.observation(CASADI, x, u, d)]))

    def outputs(self, readings: Array, drive: Array, near: Array | None = None) -> Array:
        """The outputs in every row, given the `readings` of the first rows, where NaN is none."""
        return self.shown(self.states(self.first_state(readings, drive, near), drive), drive)

    def shown(self, states: Array, drive: Array) -> Array:
        """The outputs for these states."""
        return self._shown(np.hstack([states, drive]))

    def states(self, x: Array, drive: Array, substeps: int | None = None) -> Array:
        """The state in every row, from `x` in the first. NaN from where the equations have no solution."""
        return self._run(x, self._between(drive, substeps or self._substeps)[:-1])

    def first_state(self, readings: Array, drive: Array, near: Array | None = None) -> Array:
        """The most probable state in the first row, given readings with noise of an unknown size.

        It is looked for from several states, or only from the one that it is known to be `near`.
        """
        model, rows = self._model, len(readings)
        low, high = ((ends - model.x0) / self._x_span for ends in model.system.limits(model.states))
        is_read, ahead = np.isfinite(readings), drive[: rows + 64]  # an interpolation looks that far
        search, exact = (
            self._between(ahead, substeps)[: max(rows - 1, 0)]
            for substeps in (min(self._substeps, _SEARCH_SUBSTEPS), self._substeps)
        )

        def misses(z: Array, between: Array) -> Array:
            shown = self.shown(self._run(model.x0 + self._x_span * z, between)[:rows], drive[:rows])
            return np.nan_to_num(((shown - readings) / self._output_span)[is_read], nan=_FAILED).clip(-_FAILED, _FAILED)

        def noise(z: Array, between: Array) -> float:
            return math.sqrt(np.square(misses(z, between)).sum() / max(is_read.sum(), 1) + _LEAST_NOISE**2)

        def improved(z: Array, between: Array) -> Array:
            def residuals(z: Array, sigma: float) -> Array:
                return np.r_[misses(z, between) / sigma, self._prior(z, drive[0])]

            # The readings weigh more as they are matched better. Starting with little weight could never get there.
            sigma = min(noise(z, between), 1e-3)
            for _ in range(4):
                z = least_squares(residuals, z, bounds=(low, high), args=(sigma,), ftol=1e-5, max_nfev=40).x
                sigma, before = noise(z, between), sigma
                if 0.5 < sigma / before < 2:
                    break
            return z

        def improbability(z: Array) -> float:
            return is_read.sum() * math.log(noise(z, search)) + np.square(self._prior(z, drive[0])).sum() / 2

        with np.errstate(all="ignore"):
            guess = np.nan_to_num(self._initial) if near is None else (near - model.x0) / self._x_span
            tried = [guess.clip(low, high)]
            if near is None and model.system.outputs and is_read.any():  # hidden states can have false minima
                drawn = np.random.default_rng(0).uniform(model.x_min, model.x_max, (_DRAWN, len(guess)))
                tried += sorted(((drawn - model.x0) / self._x_span).clip(low, high), key=improbability)[:_TRIED]
            best = min((improved(z, search) for z in tried), key=improbability)
            return model.x0 + self._x_span * (improved(best, exact) if self._substeps > _SEARCH_SUBSTEPS else best)

    def _prior(self, z: Array, drive: Array) -> Array:
        """How far a scaled state lies from what is expected of it before any reading, in standard deviations."""
        model = self._model
        point = np.r_[model.x0 + self._x_span * z, np.clip(0.0, model.u_min, model.u_max), drive[len(model.inputs) :]]
        unrest = np.nan_to_num(self._unrest(point[None])[0], nan=_FAILED).clip(-_FAILED, _FAILED)
        # A state that never moved in training, such as an unknown constant, has no range to keep to.
        typical = z * np.where(model.x_max > model.x_min, 1.0, 1e-3)
        return np.r_[np.nan_to_num(z - self._initial) / _FROM_INITIAL, unrest / _FROM_REST, typical / _FROM_TYPICAL]

    @cached_property
    def _initial(self) -> Array:
        """The system's `initial`, scaled. NaN where it gives none."""
        model, guesses = self._model, self._model.equations(NUMPY).first_guess()
        return (np.array([guesses.get(name, np.nan) for name in model.states], dtype=float) - model.x0) / self._x_span

    @cached_property
    def _unrest(self) -> Rows:
        """[x, u, d] → each state's rate, as a share of what it reaches over the model's range."""
        model, rng = self._model, np.random.default_rng(0)
        x, u, d = symbols_of(model.system)
        rate = model.derivative(CASADI, x, u, d)
        low, high = np.r_[model.x_min, model.u_min, model.d0], np.r_[model.x_max, model.u_max, model.d0]
        rates = np.nan_to_num(Rows(traced([x, u, d], [rate]))(rng.uniform(low, high, (64, len(low)))))
        usual = np.sqrt(np.mean(rates**2, axis=0))
        return Rows(traced([x, u, d], [rate / CASADI.constant(np.where(usual > 0, usual, 1.0))]))

    def _between(self, drive: Array, substeps: int) -> Array:
        system = self._model.system
        return between_rows(drive, system.drives, system.interpolation, (np.arange(substeps) + 0.5) / substeps)

    def _run(self, x: Array, between: Array) -> Array:
        steps, substeps, width = between.shape
        if substeps not in self._steppers:
            self._steppers[substeps] = Stepper(replace(self._scheme, dt=self._dt / substeps, substeps=1))
        after = self._steppers[substeps].run(x, between.reshape(steps * substeps, width))
        return np.vstack([x, after[substeps - 1 :: substeps]])
