"""What a description can say beyond the paper: kinks, bounds, bodies, and inputs between samples."""

import numpy as np
import pytest
import rigs
from oscillators import as_model, damped_oscillator

import twin
from twin import InputError
from twin.audit import audit
from twin.iph import Correction, Irreversible, Port, System
from twin.iph.interpolation import between_rows


def test_bodies_follow_the_heat_equation():
    model, plate, sensor = rigs.heater_model(), 50.0, 30.0
    x = np.array([6, 1]) * np.log((np.array([plate, sensor]) + 273.15) / 293.15)
    assert model.output(x, [2.0]) == pytest.approx([sensor])
    warming = (np.array([plate, sensor]) + 273.15) / [6, 1] * model.rhs(x, [2.0])
    assert warming == pytest.approx([(2 - 0.1 * 30 - 0.2 * 20) / 6, 0.2 * 20])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"thermal": {"capacities": {"T": 1}, "heating": {"t": "power"}}}, "'t' is not a body"),
        ({"thermal": {"capacities": {"T": 1}, "conductances": [("a", "b", 1)]}}, "neither 'a' nor 'b'"),
        ({"thermal": {"capacities": {"T": 1, "plate": 1}, "conductances": [("plat", "T", 1)]}}, "mean 'plate'"),
        ({"thermal": {"capacities": {"T": 1}, "conductances": [("T", "T", 1)]}}, "no heat"),
        ({"parameters": rigs.HEATER | {"to_room": -0.1}}, "no heat"),
        ({"parameters": rigs.HEATER | {"C_plate": 0}}, "above zero"),
        ({"bounds": {"to_room": (1, 2)}}, "outside its bounds"),
        ({"bounds": {"to_room": (2, 1)}}, "not below"),
        ({"interpolation": {"powr": "linear"}}, "Did you mean 'power'"),
    ],
)
def test_slips_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        rigs.heater(**changes)


def test_an_outside_temperature_may_follow_a_body():
    thermal = {"unit": "C", "capacities": {"T": 2}, "conductances": [("T", "(T + 40) / 2", 3)]}
    model = twin.from_system(System(thermal=thermal), dt=1, ranges={"S_T": (0, 1)})
    assert model.port_power([0.0], []) == pytest.approx(3 * (30 - 20))


def test_a_full_tank_spills_and_an_empty_one_stays_empty():
    ranges = {"upper": (0, 3), "lower": (0, 3), "pump": (0, 2)}
    model = twin.from_system(rigs.tanks(bounds={"upper": (0, 3), "lower": (0, None)}), dt=0.5, ranges=ranges)
    x = np.array([[2.9, 1.0], [0.0, 0.0]])
    after, (supplied, _) = model.step(x, [[2.0], [0.0]]), model.balance(x, [[2.0], [0.0]])
    assert after[:, 0] == pytest.approx([3, 0], abs=1e-12)
    assert model.energy(after) - model.energy(x) == pytest.approx(supplied, abs=1e-9)
    assert np.isfinite(model.to_casadi().linearise(x[1], continuous=True).A).all()


def test_kinks_sources_and_inputs_in_gamma_keep_the_laws():
    brake = Irreversible(J=[("S", "p", 1)], gamma="mu * abs(force) / max(abs(dH_dp), 0.2) * exp(c) / dH_dS")
    system = damped_oscillator(
        energy="k * (1 - cos(pi * q / 2)) + max(q, 0)**3 + p**2 / (2 * m) + 300 * S",
        irreversible=[brake],
        ports=[Port(input="force", g={"p": 1}), Port(g={"p": "-0.3 * sign(q + 2)"})],
        corrections=[Correction(name="c", of=["dH_dp", "force"], width=2)],
    )
    model = as_model(system.with_values(system.values() | {"c.v": [1.0, -2.0]}), substeps=2)
    assert [finding for finding in audit(model, samples=20) if not finding.passed] == []
    assert np.isfinite(model.to_casadi().linearise([0, 0, 0]).A).all()


def test_the_export_and_the_linearisation_show_the_outputs():
    dynamics = as_model(damped_oscillator(outputs={"v": "dH_dp", "strain": "3 * q + 2 * force"})).to_casadi()
    assert dynamics.output([1, 4, 0], 5, 290).full().ravel() == pytest.approx([2, 13])
    linear = dynamics.linearise()
    assert np.hstack([linear.C, linear.D]) == pytest.approx(np.array([[0, 0.5, 0, 0], [3, 0, 0, 2]]))


@pytest.mark.parametrize(("kind", "limit"), [("linear", 0.13), ("band-limited", 1e-4)])
def test_an_input_is_found_between_its_samples(kind, limit):
    rows = np.arange(200.0)[:, None]
    found = between_rows(np.sin(rows), ["u"], {"u": kind}, [0.5])[:, 0]
    assert 0.01 * limit < np.abs(found - np.sin(rows + 0.5))[40:-40].max() < limit


def test_a_step_that_is_too_long_fails_the_audit():
    system = System(states=["q", "p"], inputs=["u"], energy="(q**2 + p**2) / 2", reversible=[("q", "p", 1)])
    for substeps, failed in ((1, ["Runs of the step follow the rate"]), (12, [])):
        findings = audit(as_model(system, dt=0.5, substeps=substeps, iterations=2), samples=2)
        assert [finding.check for finding in findings if not finding.passed] == failed
