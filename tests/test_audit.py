import pytest
from buildings import make_building
from oscillators import as_model, damped_oscillator, neural_system

import twin
from twin.audit import audit
from twin.iph.equations import Equations
from twin.models.storage import bundled_models


def failed(model):
    return {finding.check for finding in audit(model, samples=20) if not finding.passed}


@pytest.mark.parametrize("name", bundled_models())
def test_the_bundled_models_pass(cli, name):
    code, output, _ = cli("check", name)
    assert (code, "FAIL" in output) == (0, False), output


@pytest.mark.parametrize("model", [make_building(2), as_model(damped_oscillator()), as_model(neural_system(3))])
def test_sound_models_pass(model):
    assert failed(model) == set()


def test_a_j_that_is_not_skew_breaks_the_energy_balance(monkeypatch):
    add_internal = Equations._add_internal

    def leaky(self, scope, parts):
        parts[1].append(-0.01 * scope["dH_dp"])
        return add_internal(self, scope, parts)

    monkeypatch.setattr(Equations, "_add_internal", leaky)
    assert failed(as_model(damped_oscillator())) == {
        "Energy balance: dH/dt = port power",
        "Energy balance over a step",
    }


def test_a_negative_gamma_breaks_the_second_law(monkeypatch):
    monkeypatch.setattr(Equations, "_non_negative", Equations._value)
    model = as_model(damped_oscillator().with_values({"mu": -0.5}))
    assert failed(model) == {"Entropy production ≥ 0", "Entropy produced in a step ≥ 0"}


def test_a_heater_that_cools_fails_the_command(cli, monkeypatch):
    model = make_building(2)
    model.B[:, 0] *= -1
    monkeypatch.setattr("twin.models.storage.load", lambda name: model)
    code, output, _ = cli("check", "broken")
    assert code == 1
    assert any("never cools" in line and "FAIL" in line for line in output.splitlines())


def test_an_unconverged_export_is_found(tmp_path):
    as_model(neural_system(3), dt=0.5, iterations=1).save(tmp_path / "coarse.json")
    assert "PyTorch, stepping and CasADi: values" in failed(twin.load(tmp_path / "coarse.json"))
