import casadi as ca
import numpy as np
import pytest
from oscillators import as_model, neural_system

from twin.iph import formula
from twin.iph.batches import Rows, traced
from twin.iph.casadi_ops import CASADI

EVERYTHING = (
    "exp(a) * log(b) - sqrt(b) / cos(a) + sin(a)**3 * tanh(b) + b**a + b**0.3 + abs(a) * sign(a) + min(a, b, 1)"
)


def test_replaying_over_rows_gives_what_casadi_does():
    x = ca.SX.sym("x", 2)
    value = formula.evaluate(formula.parse(f"{EVERYTHING} - max(a, 1 / b)"), CASADI, {"a": x[0], "b": x[1]})
    function = traced([x], [value + CASADI.log_cosh(x[0]), *ca.hessian(value, x), x[1], ca.SX(2.5)])
    rows = np.random.default_rng(0).uniform([-1, 0.1], [1, 3], (600, 2))
    rows[0, 0], replayed = 0.0, Rows(function)
    replayed.block = 512
    for count in (600, 1, 300, 7, 500):
        assert replayed(rows[:count]) == pytest.approx(
            function.map(count)(rows[:count].T).full().T, rel=1e-9, abs=1e-11
        )


@pytest.mark.parametrize("dt", [0.05, 3.0], ids=["easy steps", "hard steps"])
def test_a_large_batch_steps_as_its_rows_do_and_keeps_the_laws(dt):
    model = as_model(neural_system(1), dt)
    x, u = np.split(np.random.default_rng(0).normal(size=(300, 4)), [3], axis=1)
    x[5] = np.nan
    many, one = model.stepper(300), model.stepper()
    after = many(x, u, np.empty(0))
    singly = np.vstack([one(*row, np.empty(0)) for row in zip(x, u, strict=True)])
    assert after == pytest.approx(singly, abs=1e-9, nan_ok=True)
    assert np.flatnonzero(np.isnan(after).any(axis=1)).tolist() == [5]
    with np.errstate(invalid="ignore"):
        assert model.energy(after) - model.energy(x) == pytest.approx(many.supplied, abs=1e-9, nan_ok=True)
    assert np.nanmin(after[:, 2] - x[:, 2]) >= 0
