import numpy as np
import pytest
from oscillators import as_model, damped_oscillator, neural_system

from twin import InputError
from twin.iph import Port, System, join

SPRING = System(
    states=["stretch"],
    inputs=["speed"],
    parameters={"k": 3.0},
    energy="k * stretch**2 / 2",
    ports=[Port(input="speed", g={"stretch": 1})],
)


def test_a_spring_joined_to_a_mass_pulls_it_back():
    joined = join({"mass": damped_oscillator(), "spring": SPRING}, ("mass.force", "spring.speed"))
    assert (joined.inputs, joined.disturbances) == ((), ("mass_T_air",))
    rate = as_model(joined).rhs([0.0, 1.0, 0.0, 0.2], [], [300.0])
    assert rate[[1, 3]] == pytest.approx([-3.0 * 0.2 - 0.5 * 0.5, 0.5])


def test_joined_heat_ports_conduct_in_series_from_warm_to_cold():
    joined = as_model(join({"a": damped_oscillator(), "b": damped_oscillator()}, ("a.T_air", "b.T_air")))
    warm = 300 * np.exp(0.1)
    rate = joined.rhs([0, 0, 0.01, 0, 0, 0], [0, 0])
    assert rate[[2, 5]] * [warm, 300] == pytest.approx(0.01 * (warm - 300) * np.array([-1, 1]))


def test_joined_neural_systems_keep_both_laws():
    joined = as_model(join({"a": neural_system(0), "b": neural_system(1)}, ("a.force", "b.force"), gain=0.7))
    states = [np.random.default_rng(0).normal(size=6)]
    for _ in range(100):
        states.append(joined.step(states[-1], []))
    assert np.ptp(joined.energy(states)) < 1e-11
    assert (np.diff(joined.entropy(states)) >= 0).all()
    first = as_model(neural_system(0))
    assert abs(first.energy(states[-1][:3]) - first.energy(states[0][:3])) > 1e-3


@pytest.mark.parametrize(
    ("ports", "message"),
    [
        (("a.forse", "b.speed"), "Did you mean 'a.force'"),
        (("a.T_air", "b.speed"), "one kind"),
        (("a.force",) * 2, "itself"),
    ],
)
def test_ports_that_do_not_fit_are_refused(ports, message):
    with pytest.raises(InputError, match=message):
        join({"a": damped_oscillator(), "b": SPRING}, ports)
