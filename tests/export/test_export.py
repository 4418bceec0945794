import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import rigs
from buildings import make_building
from oscillators import as_model, damped_oscillator, neural_system

from twin import DataWarning
from twin.export import export

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler called cc")
AWKWARD = ['Küche */ "a"\\', "<b>&??/", "x_start"]


@pytest.fixture(params=["building", "neural"])
def saved(request, tmp_path):
    model = make_building(AWKWARD) if request.param == "building" else as_model(neural_system(0))
    model.save(tmp_path / "model.json")
    return model, tmp_path / "model.json"


@pytest.fixture
def fmpy():
    pytest.importorskip("fmpy.validation", reason="the extra `fmu` is not installed")
    return sys.modules["fmpy"]


def simulate(model, inputs):
    states = [model.x0]
    for u in inputs:
        states.append(model.step(states[-1], u, model.d0))
    return np.array(states)


def test_a_casadi_file_runs_without_this_package(saved, cli, tmp_path):
    model, path = saved
    assert cli("export", path, "-o", tmp_path / "step.casadi")[0] == 0
    point = [values.tolist() for values in (model.x0, model.u_max, model.d0)]
    program = (
        "import sys; sys.modules['twin'] = None; import casadi;"
        f"print(casadi.Function.load('step.casadi')(*{point}).elements())"
    )
    output = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)
    assert json.loads(output) == pytest.approx(model.step(model.x0, model.u_max, model.d0), abs=1e-11)


@needs_compiler
def test_the_c_compiles_and_runs(saved, cli, tmp_path):
    model, path = saved
    assert cli("export", path, "-o", tmp_path / "my model.c")[0] == 0
    (tmp_path / "main.c").write_text("""
        #include <stdio.h>
        #include <string.h>
        #include "my model.h"
        int main(void) {
          double x[MY_MODEL_STATES];
          memcpy(x, my_model_x0, sizeof x);
          for (int k = 0; k < 10; k++) my_model_step(x, my_model_u_max, my_model_d0, x);
          for (int i = 0; my_model_states[i]; i++) printf("%s\\t%.17g\\n", my_model_states[i], x[i]);
          printf("energy\\t%.17g\\n", my_model_energy(x));
        }""")
    subprocess.check_call(
        ["cc", "-std=c99", "-pedantic", "-Wall", "-Werror", "main.c", "my model.c", "-lm", "-o", "main.exe"],
        cwd=tmp_path,
    )
    lines = subprocess.check_output([tmp_path / "main.exe"], encoding="utf-8").splitlines()
    x = simulate(model, [model.u_max] * 10)[-1]
    expected = dict(zip(model.states, x, strict=True)) | {"energy": model.energy(x)}
    assert {name: float(value) for name, value in (line.split("\t") for line in lines)} == pytest.approx(
        expected, rel=1e-11
    )


@needs_compiler
def test_the_fmu_is_valid_and_simulates_at_any_communication_step(fmpy, saved, cli, tmp_path):
    model, path = saved
    unit = str(tmp_path / "model.fmu")
    code, printed, _ = cli("export", path, "-o", unit)
    assert code == 0
    assert fmpy.validation.validate_fmu(unit) == []
    variables = fmpy.read_model_description(unit).modelVariables
    assert f"x = [{', '.join(v.name for v in variables[: len(model.states)])}]" in printed
    assert [v.description for v in variables[: len(model.states)]] == list(model.states)

    start = {variables[len(model.states) + i].name: u for i, u in enumerate(model.u_max)}
    model.x0[0] += 0.5
    start |= {v.name: x for v, x in zip(variables[-len(model.states) :], model.x0, strict=True)}
    expected = simulate(model, [model.u_max] * 6)
    for share in (1, 1 / 3, 2):
        result = fmpy.simulate_fmu(unit, stop_time=6 * model.dt, output_interval=share * model.dt, start_values=start)
        assert list(result[0])[1:] == pytest.approx(expected[0])
        assert list(result[-1])[1:] == pytest.approx(expected[-1], abs=1e-9)


@needs_compiler
def test_the_fmu_has_a_systems_outputs(fmpy, tmp_path):
    model = as_model(damped_oscillator(outputs={"q": "q", "p": "1000 * p", "pull": "force - k * q"}))
    (unit,) = map(str, export(model.to_casadi(), tmp_path / "spring.fmu"))
    assert fmpy.validation.validate_fmu(unit) == []
    result = fmpy.simulate_fmu(unit, stop_time=0.5, start_values={"force": 0.7})
    assert result.dtype.names == ("time", "q", "p", "S", "p_2", "pull")
    assert result["p_2"] == pytest.approx(1000 * result["p"])
    assert result["pull"] == pytest.approx(0.7 - 4 * result["q"])


@needs_compiler
def test_the_fmu_halves_a_step_that_dry_friction_leaves_unsolved(fmpy, tmp_path):
    model = rigs.sticking_pendulum()
    (unit,) = map(str, export(model.to_casadi(), tmp_path / "arm.fmu"))
    result = fmpy.simulate_fmu(unit, stop_time=6, output_interval=0.1, start_values={"q_start": 0.8, "torque": 0.2})
    stepper = model.stepper()
    states = stepper.run(np.array([0.8, 0, 0]), np.full((60, 1), 0.2))
    assert stepper.has_halved
    assert result["angle"][1:] == pytest.approx(states[:, 0], abs=1e-6)


def test_without_a_compiler_the_fmu_holds_its_source(fmpy, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.warns(DataWarning, match="only source code"):
        export(make_building(1).to_casadi(), tmp_path / "room.fmu")
    assert fmpy.validation.validate_fmu(str(tmp_path / "room.fmu")) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["m.zip"], ".casadi, .c or .fmu"),
        (["m.casadi", "--function", "rsh"], "Choose from"),
        (["m.c", "--function", "rhs"], "only"),
    ],
)
def test_bad_options_write_nothing(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    make_building(1).save("m.json")
    code, _, errors = cli("export", "m.json", "-o", *arguments)
    assert (code, message in errors) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["m.json"]
