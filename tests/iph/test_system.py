import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oscillators import as_model, damped_oscillator, neural_system

from twin import InputError
from twin.iph import HeatExchange, Irreversible, LogCosh, Port
from twin.iph.equations import Equations
from twin.iph.ops import NUMPY


def test_the_oscillator_has_the_textbook_equations():
    q, p, S, force, T_air = 0.3, -0.8, 0.002, 1.5, 280.0
    T, v = 300 * np.exp(S / 0.1), p / 2
    model = as_model(damped_oscillator())
    point = [q, p, S], [force], [T_air]
    assert model.rhs(*point) == pytest.approx([v, force - 4 * q - 0.5 * v, (0.5 * v**2 + 0.02 * (T_air - T)) / T])
    assert model.port_power(*point) == pytest.approx(force * v + 0.02 * (T_air - T))
    assert model.entropy_production(*point) == pytest.approx(0.5 * v**2 / T + 0.02 * (T - T_air) ** 2 / (T * T_air))


@given(st.integers(0, 10_000), st.sampled_from([0.3, 2.0]))
def test_both_laws_hold_for_any_weights(seed, spread):
    model = as_model(neural_system(seed, spread))
    x, u = np.split(np.random.default_rng(seed).normal(size=(20, 4)), [3], axis=1)
    rate, e = model.rhs(x, u), model.equations(NUMPY).costate(x)
    assert (e * rate).sum(1) == pytest.approx(model.port_power(x, u), abs=1e-12 * np.abs(e * rate).max())
    assert rate[:, 2] == pytest.approx(model.entropy_production(x, u))
    assert (rate[:, 2] >= 0).all()


def test_the_closed_form_gradient_is_that_of_the_energy():
    equations, x = Equations(neural_system(1), NUMPY), np.array([0.2, -0.5, 0.7])
    steps = 1e-6 * np.eye(3)
    differences = (equations.energy(x + steps) - equations.energy(x - steps))[:, 0] / 2e-6
    assert equations.costate(x) == pytest.approx(differences, abs=1e-8)


def test_a_negative_gamma_or_conductance_cannot_destroy_entropy():
    model = as_model(damped_oscillator().with_values({"mu": -0.5, "h": -1.0}))
    assert model.rhs([0.3, 1.0, 0.0], [0.0], [280.0])[2] == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"energy": "muu * q**2"}, "'muu' is not a name that the energy may use. Did you mean 'mu'"),
        ({"energy": "force * q"}, "'force' is not a name"),
        ({"energy": LogCosh(of=["dH_dq"])}, "may depend on"),
        ({"reversible": [("q", "p", "q")]}, "a constant"),
        ({"reversible": [("S", "p", 1)]}, "would change entropy"),
        ({"irreversible": [Irreversible(J=[("q", "p", 1)], gamma=1)]}, "needs an entropy state"),
        ({"ports": [Port(input="forse", g={"p": 1})]}, "Did you mean 'force'"),
        ({"ports": [HeatExchange(state="q", temperature=300, conductance=1)]}, "not an entropy state"),
        ({"inputs": ["force", "k"]}, "used twice"),
        ({"inputs": ["force", "my input"]}, "cannot stand in a formula"),
        ({"fixed": ["kk"]}, "not a parameter"),
        ({"fxed": ["k"]}, "Did you mean 'fixed'"),
    ],
)
def test_a_system_outside_the_class_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        damped_oscillator(**changes)


@pytest.mark.parametrize(("weights", "message"), [({"H.w": -np.ones(5)}, "above zero"), ({"H.b": [1.0]}, "shape")])
def test_weights_are_checked(weights, message):
    with pytest.raises(InputError, match=message):
        neural_system(0).with_values(weights)
