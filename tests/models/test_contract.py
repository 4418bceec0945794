"""What holds for every physical model."""

import copy
import pickle

import casadi as ca
import numpy as np
import pytest
from buildings import make_building, make_paper_building
from oscillators import as_model, damped_oscillator, neural_system

import twin
from twin.models.storage import bundled_models

MADE = {
    "network": lambda: make_building(2, boundary=True),
    "paper": make_paper_building,
    "formulas": lambda: as_model(damped_oscillator()),
    "neural": lambda: as_model(neural_system(0)),
}


@pytest.fixture(scope="module", params=[*MADE, *bundled_models()])
def model(request):
    return MADE[request.param]() if request.param in MADE else twin.load(request.param)


@pytest.fixture(scope="module")
def point(model):
    u = 0.3 * model.u_min + 0.7 * model.u_max
    return model.step(model.x0, u, model.d0), u, model.d0


def test_it_survives_saving_pickling_and_copying(model, point, tmp_path):
    model.to_casadi().step(*point)
    model.save(tmp_path / "model.json")
    for again in (
        twin.load(tmp_path / "model.json"),
        pickle.loads(pickle.dumps(model)),
        copy.deepcopy(model),
    ):
        assert again.to_json() == model.to_json()
        assert again.step(*point) == pytest.approx(model.step(*point), rel=1e-13)


def test_a_batch_equals_its_rows(model, point):
    x = np.stack([model.x0, point[0]])
    assert model.step(x, *point[1:])[1] == pytest.approx(model.step(*point), rel=1e-13)


def test_the_casadi_functions_equal_the_numpy_ones(model, point):
    dyn = model.to_casadi()
    for name in ("rhs", "step", "port_power", "entropy_production"):
        assert getattr(dyn, name)(*point).full().ravel() == pytest.approx(np.ravel(getattr(model, name)(*point)))
    assert float(dyn.energy(point[0])) == pytest.approx(model.energy(point[0]))
    assert float(dyn.entropy(point[0])) == pytest.approx(model.entropy(point[0]))


def test_the_exported_parts_add_up_to_the_rate(model, point):
    dyn, x = model.to_casadi(), point[0]
    J, R, rate = dyn.J(x).full(), dyn.R(x).full(), model.rhs(*point)
    assert (J == -J.T).all()
    assert (R == -R.T).all()
    assert ((J + R) @ dyn.costate(x) + dyn.ports(*point)).full().ravel() == pytest.approx(
        rate, abs=1e-9 * abs(rate).max()
    )


def test_the_linearisation_predicts_a_small_change(model, point):
    x, u, d = point
    linear = model.to_casadi().linearise(*point)
    dx = 1e-5 * (model.x_max - model.x_min)
    du = 1e-5 * model.u_max
    change = (model.step(x + dx, u + du, d * (1 + 1e-7)) - model.step(x - dx, u - du, d * (1 - 1e-7))) / 2
    assert linear.A @ dx + linear.B @ du + linear.E @ (1e-7 * d) == pytest.approx(change, rel=1e-4)
    assert linear.C @ x + linear.D @ u == pytest.approx(x[: len(model.measured)])


def test_second_derivatives_are_exact(model, point):
    dyn, x = model.to_casadi(), ca.SX.sym("x", len(model.states))
    hessian, gradient = ca.hessian(dyn.energy(dyn.step(x, *point[1:])) + dyn.entropy(x), x)
    both, dx = ca.Function("both", [x], [hessian, gradient]), 1e-5 * (model.x_max - model.x_min)
    change = (both(point[0] + dx)[1] - both(point[0] - dx)[1]).full() / 2
    assert (both(point[0])[0] @ dx).full() == pytest.approx(change, abs=1e-4 * abs(change).max() + 1e-12)
