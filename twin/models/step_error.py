"""How far a system's step strays from its differential equation."""

import casadi as ca
import numpy as np

from twin.core.arrays import Array
from twin.iph.batches import Scan, traced
from twin.iph.casadi_ops import CASADI
from twin.iph.integrators import explicit_step
from twin.models.base import spans
from twin.models.system_model import SystemModel

_RUNS, _STEPS, _HELD_STEPS = 9, 60, 4
_FINENESS = 4, 16, 64, 256


def step_error(model: SystemModel, seed: int = 0) -> float:
    """The RMS distance between runs of `step` and fine Runge–Kutta runs of `rhs`, over each output's range.

    The runs start at the typical state, under random inputs. Of the outputs the worst counts, and of the runs
    the median, as a few may be driven far out of the model's range. If the CasADi step is worse, that counts.
    """
    rng, stepper, errors = np.random.default_rng(seed), model.stepper(), []
    x, u, d = model.symbols()
    h, span = ca.SX.sym("h"), spans(*model.output_range)
    scan = Scan(traced([x, u, d, h], [explicit_step(model.equations(CASADI), x, [(u, d)] * 3, h)]), x.numel())

    def distance(first: Array, second: Array, inputs: Array) -> float:
        apart = (model.output(first, inputs, model.d0) - model.output(second, inputs, model.d0)) / span
        return float(np.nan_to_num(np.sqrt(np.mean(apart**2, axis=0)), nan=np.inf).max())

    for _ in range(_RUNS):
        levels = rng.uniform(model.u_min, model.u_max, (_STEPS // _HELD_STEPS, len(model.inputs)))
        inputs = np.repeat(levels, _HELD_STEPS, axis=0)
        drive, exact = np.hstack([inputs, np.tile(model.d0, (_STEPS, 1))]), np.full((_STEPS, x.numel()), np.nan)
        with np.errstate(all="ignore"):
            for count in _FINENESS:
                coarser, exact = exact, scan(model.x0, drive.repeat(count, 0), model.dt / count)[count - 1 :: count]
                if distance(coarser, exact, inputs) < 1e-4:
                    break
            if np.isfinite(exact).all():
                runs = [stepper.run(model.x0, drive)]
                if stepper.has_halved:
                    runs.append(Scan(model.scheme.full, x.numel())(model.x0, drive, model.dt)[:, : x.numel()])
                errors.append(max(distance(run, exact, inputs) for run in runs))
    return float(np.median(errors)) if errors else 0.0


def step_limit(model: SystemModel) -> float:
    """What `step_error` may be: no more than the fit's own error, within 0.1 to 2 % of the range."""
    errors = model.scores.get("training_rmse")
    if not isinstance(errors, dict) or not all(isinstance(errors.get(name), float) for name in model.outputs):
        return 0.02
    shares = np.array([errors[name] for name in model.outputs]) / spans(*model.output_range)
    return float(np.clip(shares.max(), 1e-3, 0.02))
