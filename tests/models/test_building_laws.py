"""The laws, for any graph, any parameters and any step."""

import numpy as np
import pytest
from buildings import make_building
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm


@st.composite
def cases(draw):
    """A building with random links over six decades, and a state, inputs and disturbances."""
    zones, dt = draw(st.integers(1, 4)), draw(st.sampled_from([1.0, 60.0, 900.0, 86400.0]))
    model = make_building(zones, dt=dt, boundary=draw(st.booleans()))
    rng = np.random.default_rng(draw(st.integers(0, 9999)))
    ends, density = [*model.states, *model.content().surroundings], draw(st.floats(0, 1))
    pairs = [(a, b) for i, a in enumerate(model.states) for b in ends[i + 1 :] if rng.random() < density]
    model = model.perturbed(rng, 1.0).replace(links_w_k=[(*pair, 10 ** rng.uniform(-2, 4)) for pair in pairs])
    d = np.where(model.d0 > 200, rng.uniform(250, 320, len(model.d0)), rng.uniform(0, 500, len(model.d0)))
    return model, rng.uniform(270, 320, len(model.states)), rng.uniform(0, model.u_max), d


@given(cases())
def test_energy_balances_and_entropy_is_produced(case):
    model, x, u, d = case
    supplied, produced = model.balance(x, u, d)
    moved = model.capacities @ np.abs(model.step(x, u, d) - x)
    assert model.energy(model.step(x, u, d)) - model.energy(x) == pytest.approx(supplied, abs=1e-6 * moved + 1e-3)
    assert model.capacities @ model.rhs(x, u, d) == pytest.approx(model.port_power(x, u, d), rel=1e-7, abs=1e-5)
    assert produced >= 0
    assert model.entropy_production(x, u, d) >= 0


@given(cases())
def test_left_alone_its_entropy_never_falls(case):
    model, x, u, d = case
    closed = model.replace(links_w_k=[link for link in model.content().links_w_k if link[1] in model.states])
    after = closed.step(x, 0 * u, 0 * d)
    assert closed.entropy(after) >= closed.entropy(x) - 1e-9 * closed.capacities.sum()
    assert x.min() - 1e-6 <= after.min() <= after.max() <= x.max() + 1e-6


@given(cases())
def test_more_heat_sun_or_warmth_never_cools(case):
    model, x, u, d = case
    more = np.vstack([model.step(x, u + 100 * np.eye(len(u)), d), model.step(x, u, d + 5 * np.eye(len(d)))])
    assert (more >= model.step(x, u, d) - 1e-10).all()


@given(cases())
def test_the_step_is_the_matrix_exponential_of_the_rate(case):
    model, x, u, d = case
    n, A = len(x), model.to_casadi().linearise(continuous=True).A
    change = expm(model.dt * np.pad(np.column_stack([A, model.rhs(x, u, d)]), ((0, 1), (0, 0))))[:n, n]
    assert model.step(x, u, d) - x == pytest.approx(change, rel=1e-5, abs=1e-5)
