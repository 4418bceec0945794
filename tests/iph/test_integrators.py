import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oscillators import as_model, damped_oscillator, neural_system
from scipy.integrate import solve_ivp

from twin.iph import integrators

NONLINEAR = "k * q**4 + p**2 / (2 * m) + 300 * C * exp(S / C)"
START, FORCE, AIR = np.array([0.8, 0.5, 0.0]), np.array([0.3]), np.array([290.0])


def after_one_second(method, steps):
    model, x = as_model(damped_oscillator(energy=NONLINEAR), dt=1 / steps), START
    for _ in range(steps):
        if method == "discrete-gradient":
            x = model.step(x, FORCE, AIR)
        else:
            x = getattr(integrators, method)(lambda x: model.rhs(x, FORCE, AIR), x, model.dt)
    return x


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("midpoint", 2), ("rk4", 4), ("discrete-gradient", 2)])
def test_order_of_convergence(method, order):
    model = as_model(damped_oscillator(energy=NONLINEAR))
    exact = solve_ivp(lambda t, x: model.rhs(x, FORCE, AIR), (0, 1), START, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    steps = np.array([32, 64, 128])
    errors = [np.linalg.norm(after_one_second(method, count) - exact) for count in steps]
    assert -np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.15)


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.sampled_from([0.01, 0.3, 3.0]))
def test_the_discrete_gradient_keeps_both_laws_for_any_weights_and_step(seed, dt):
    system = neural_system(seed)
    model = as_model(system, dt)
    x, u = np.split(np.random.default_rng(seed).normal(size=(10, 4)), [3], axis=1)
    x[0], u[0] = 0.0, 0.0
    after, (supplied, produced) = model.step(x, u), model.balance(x, u)
    assert model.energy(after) - model.energy(x) == pytest.approx(supplied, abs=1e-9)
    assert supplied[0] == 0
    assert after[:, 2] - x[:, 2] == pytest.approx(produced, rel=1e-13, abs=1e-14)
    assert (after[:, 2] >= x[:, 2]).all()


def test_the_energy_supplied_is_the_work_done():
    model = as_model(damped_oscillator(energy=NONLINEAR).with_values({"h": 0}), dt=0.1)
    stepper, x, work = model.stepper(), START[None], 0.0
    for force in np.sin(np.arange(500) / 7):
        before, x = x, stepper(x, np.array([force]), AIR)
        work += force * (x - before)[0, 0]
    assert model.energy(x[0]) - model.energy(START) == pytest.approx(work, abs=1e-9)


def test_a_state_at_rest_stays_there():
    model = as_model(damped_oscillator())
    assert model.step([0.25, 0, 0], [1.0], [300.0]) == pytest.approx([0.25, 0, 0], abs=1e-15)


def test_a_heavy_warm_body_beside_a_light_mass_is_stepped():
    """Its energy is 3e7 J, whose rounding is far above the solver's usual tolerance."""
    heavy = as_model(damped_oscillator().with_values({"C": 1e5}))
    isothermal = as_model(damped_oscillator(energy="k * q**2 / 2 + p**2 / (2 * m) + 300 * S"))
    x = np.random.default_rng(0).uniform(-1, 1, (50, 3)) * [1, 1, 0.01]
    assert heavy.step(x, FORCE, AIR) == pytest.approx(isothermal.step(x, FORCE, AIR), abs=1e-6)
