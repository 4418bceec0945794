"""The peer of benchmarks/systems.py: the same formulas, fitted as an engineer would with CasADi and SciPy.

One free run of Runge–Kutta steps over all training rows, its exact Jacobian, and `least_squares` from one start.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.signal import resample_poly


class ByHand(NamedTuple):
    """Functions of the states and of the parameters `p`. `first` guesses the state from the first outputs."""

    rate: Callable[..., list[Any]]
    output: Callable[..., list[Any]]
    first: Callable[[Any], list[float]]
    substeps: int = 1
    is_band_limited: bool = False
    starts_at_rest: bool = False
    highest: float | list[float] = np.inf


def tanks(p: Any, u: Any, upper: Any, lower: Any) -> list[Any]:
    root, over = ca.sqrt(ca.fmax(upper, 1e-9)), 0.2 * ca.fmax(upper - 10, 0)
    drained = p.outflow * ca.sqrt(ca.fmax(ca.fmin(lower, 10) + p.depth, 1e-9))
    return [p.pumped * u - p.drain * root - over, p.inflow * root + p.caught * over - drained]


def silverbox(p: Any, u: Any, q: Any, v: Any) -> list[Any]:
    return [v, (u - p.k * q - p.k3 * q**2 - p.k4 * q**3 - p.damping * v) / p.m]


def emps(p: Any, u: Any, q: Any, v: Any) -> list[Any]:
    return [v, (35.15 * u + p.offset - p.viscous * v - p.dry * v / ca.fmax(ca.fabs(v), 0.001)) / p.m]


def drives(p: Any, u: Any, motor: Any, stretch: Any, pulley: Any, sensor: Any) -> list[Any]:
    loss = p.motor_loss * motor + p.dry * motor / ca.fmax(ca.fabs(motor), 0.05)
    torque, lag = p.k * stretch, (ca.fabs(pulley) - sensor) / p.lag
    return [(p.gain * u - loss - torque) / p.J, motor - pulley, torque - p.pulley_loss * pulley, lag]


def tclab(p: Any, u: Any, h1: Any, h2: Any, t1: Any, t2: Any, room: Any) -> list[Any]:
    def heater(own: Any, other: Any, sensor: Any, percent: Any) -> Any:
        losses = p.to_room * (own - room) + p.across * (own - other) + p.to_sensor * (own - sensor)
        return (0.032 * percent - losses) / p.C_heater

    sensors = [p.to_sensor * (h - t) / p.C_sensor for h, t in ((h1, t1), (h2, t2))]
    return [heater(h1, h2, t1, u[0]), heater(h2, h1, t2, u[1]), *sensors, 0]


MODELS = {
    "tanks": ByHand(tanks, lambda p, x: [x[1]], lambda y: [5, y[0]], highest=[np.inf, 10]),
    "silverbox": ByHand(silverbox, lambda p, x: [x[0] + p.offset], lambda y: [y[0], 0], 4, is_band_limited=True),
    "emps": ByHand(emps, lambda p, x: [x[0]], lambda y: [y[0], 0]),
    "drives": ByHand(drives, lambda p, x: [x[3] + p.offset], lambda y: [y[0], 0, y[0], y[0]]),
    "tclab": ByHand(tclab, lambda p, x: [x[2], x[3]], lambda y: [y[0]] * 5, starts_at_rest=True),
}


def fit_by_hand(name: str, train: pd.DataFrame, starts: dict[str, float]) -> Callable[..., pd.DataFrame]:
    """The fitted model, as a function like `model.simulate`."""
    model, dt = MODELS[name], float(np.median(np.diff(train["time"])))
    inputs, outputs = (["Q1", "Q2"], ["T1", "T2"]) if name == "tclab" else (["u"], ["y"])
    x, theta = ca.SX.sym("x", len(model.first([0]))), ca.SX.sym("theta", len(starts))
    u = ca.SX.sym("u", len(inputs), 2 * model.substeps + 1)
    p = SimpleNamespace(**{n: v * ca.exp(theta[i]) if v else theta[i] for i, (n, v) in enumerate(starts.items())})
    after, h = x, dt / model.substeps
    for j in range(0, 2 * model.substeps, 2):
        slopes = [0 * x]
        for column, share in ((j, 0), (j + 1, 0.5), (j + 1, 0.5), (j + 2, 1)):
            slopes.append(ca.vertcat(*model.rate(p, u[:, column], *ca.vertsplit(after + share * h * slopes[-1]))))
        after = ca.fmin(after + h / 6 * (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4]), model.highest)
    step = ca.Function("step", [x, u, theta], [after, ca.vertcat(*model.output(p, x))])

    def run(table: pd.DataFrame, first: Any, vector: Any) -> Any:
        values, fine = table[inputs].to_numpy(), 2 * model.substeps
        between = np.repeat(values, fine + 1, axis=0)
        if model.is_band_limited:
            dense = resample_poly(np.r_[values, values[-1:]], fine, 1, window=("kaiser", 8.0), padtype="line")
            between = dense[(fine * np.arange(len(values))[:, None] + np.arange(fine + 1)).ravel()]
        return step.mapaccum(len(table))(first, between.T, vector)[1].T

    def solved(table: pd.DataFrame, known: Any = None) -> tuple[Any, Any]:
        """The first state and the parameters, but for what is known."""
        first, vector = np.array(model.first(table[outputs].iloc[0].to_numpy())), known
        sizes = 0 if model.starts_at_rest else len(first), len(starts) if known is None else 0
        if not sum(sizes):
            return first, vector
        z = ca.MX.sym("z", sum(sizes))
        both = [first + z[: sizes[0]] if sizes[0] else ca.MX(ca.DM(first)), z[sizes[0] :] if sizes[1] else ca.MX(known)]
        misses = ca.vec((run(table, *both) - table[outputs].to_numpy()) @ np.diag(1 / train[outputs].std().to_numpy()))
        value, slope = (ca.Function("f", [z], [part]) for part in (misses, ca.jacobian(misses, z)))
        found = least_squares(
            lambda z: value(z).full().ravel(), np.zeros(sum(sizes)), lambda z: slope(z).full(), x_scale="jac", ftol=1e-5
        )
        return ca.Function("both", [z], both)(found.x)

    _, vector = solved(train)
    return lambda table, settle: pd.DataFrame(run(table, *solved(table[:settle], vector)).full(), columns=outputs)
