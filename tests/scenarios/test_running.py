"""Scenario files, as the commands and pytest meet them."""

import json
import os
from xml.etree import ElementTree

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from buildings import make_building
from gymnasium.utils.env_checker import check_env

import twin.scenarios
from twin.scenarios.catalogue import starter_scenario
from twin.scenarios.format import bundled_scenarios

HEAD = 'model = "apartment"\nstart = 2020-01-13T00:00:00\nduration = "12h"\nwarmup = "0d"\nseed = 1\n'
PI = "[controllers.pi]\n"


@pytest.fixture
def write(tmp_path):
    def written(text, name="case.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


@pytest.mark.parametrize("name", bundled_scenarios())
def test_the_bundled_scenarios_meet_their_expectations(name):
    result = twin.scenarios.run(name)
    result.assert_passed()
    assert len(result.checks) >= 2


def test_a_failed_expectation_is_shown_and_sets_the_exit_code(write, cli, tmp_path):
    limits = '[expect.pi]\ncost = { max = 0.001 }\npeak_kw = { max = 1, relative_to = "thermostat" }\n'
    path = write(HEAD + PI + "[controllers.thermostat]\n" + limits)
    code, out, _ = cli("run", path, "-o", tmp_path / "out", "--junit", tmp_path / "junit.xml")
    kpis = json.loads((tmp_path / "out/kpis.json").read_text())
    assert code == 1
    assert f"FAIL  pi: cost is {kpis['pi']['cost']:.5g}, and must be at most 0.001" in out
    assert kpis["pi"].keys() >= {"energy_kwh", "cost", "discomfort_kh", "peak_kw", "decision_ms", "solver_failures"}
    cases = ElementTree.parse(tmp_path / "junit.xml").findall(".//testcase")
    assert [len(case) for case in cases] == [1, 0]
    assert "Failed" in (tmp_path / "out/report.html").read_text()
    result = twin.scenarios.run(path)
    with pytest.raises(AssertionError, match="cost is"):
        result.assert_passed()
    saved = pd.read_csv(tmp_path / "out/pi.csv", index_col=0, parse_dates=True)
    assert (saved.index == result.trajectories["pi"].index).all()
    assert saved.to_numpy() == pytest.approx(result.trajectories["pi"].to_numpy(), rel=1e-6)


def test_users_names_stay_text(write, cli, tmp_path):
    make_building(["=cmd()", "<script>$x^$"]).save(tmp_path / "model.json")
    names = '[controllers."../<script>"]\ntype = "pi"\n[controllers."../<SCRIPT>"]\ntype = "pbc"\n'
    assert cli("run", write(HEAD.replace("apartment", "model.json") + names), "-o", tmp_path / "out")[0] == 0
    assert "<script>" not in (tmp_path / "out/report.html").read_text().lower()
    assert sorted(os.listdir(tmp_path / "out")) == ["SCRIPT_2.csv", "kpis.json", "report.html", "script.csv"]  # noqa: PTH208
    assert (tmp_path / "out/script.csv").read_text().startswith("time,'=cmd()")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "durration = 3\n" + PI, "durration: unknown key. Did you mean 'duration'?"),
        (HEAD.replace("model", "modle") + PI, "Did you mean 'model'?"),
        (HEAD.replace("apartment", "apartmnt") + PI, "Did you mean 'apartment'?"),
        (HEAD.replace("12h", "20min") + PI, "whole number"),
        (HEAD.replace("12h", "99999d") + PI, "limit"),
        (HEAD.replace("01-13T00", "03-29T02") + PI, "skip or repeat"),
        (HEAD, "'controllers' is missing"),
        (HEAD + "format = 2\n" + PI, "Upgrade"),
        (HEAD + 'plant = "piston-reference"\n' + PI, "same kind"),
        (HEAD + '[controllers.a]\ntype = "mcp"', "controllers.a, type: 'mcp' is no controller"),
        (HEAD + '[controllers.mpc]\nhorison = "1h"', "controllers.mpc, horison: unknown key. Did you mean 'horizon'?"),
        (HEAD + PI + "[expect.pi]\ncosts = { max = 1 }", "Did you mean 'cost'?"),
        (HEAD + PI + "[expect.pid]\ncost = { max = 1 }", "Did you mean 'pi'?"),
        (HEAD + PI + '[weather]\nfile = "none.epw"', "no such file"),
        (HEAD + PI + "[comfort]\nlower = 294\nupper = 298", "in °C"),
        (HEAD + PI + "[comfort.lower.zones]\nroom_27 = 20", "'room_27' is not a zone"),
        (HEAD + PI + '[[faults]]\ntype = "sensor-bias"', "needs `bias_k`"),
        (HEAD + PI + '[[faults]]\ntype = "heater-out"\nfrom = "3h"\nto = "2h"', "not after its start"),
        (HEAD + '[controllers.python]\nfactory = "none.py:make"', "no such file"),
        ('model = "piston"\nduration = "1s"\n[controllers.mpc]', "no target"),
        ('model = "piston"\nduration = "1s"\n[controllers.schedule]\nforse = 1', "Did you mean 'force'?"),
    ],
)
@pytest.mark.parametrize("command", ["run", "validate"])
def test_a_mistake_gets_one_message_and_writes_nothing(text, message, command, write, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, _, err = cli(command, write(text))
    assert (code, err.count("\n")) == (2, 1)
    assert message in err
    assert not (tmp_path / "out").exists()


def test_a_python_controller_is_run_but_not_validated(write, cli, tmp_path):
    code = "import pathlib\npathlib.Path(__file__).with_name('ran').touch()\n"
    write(code + "def make(model, watts):\n    return lambda situation: [watts] * len(model.zones)\n", "own.py")
    path = write(HEAD + '[controllers.python]\nfactory = "own.py:make"\noptions = { watts = 100 }')
    assert cli("validate", path)[0] == 0
    assert not (tmp_path / "ran").exists()
    assert twin.scenarios.run(path).kpis["python"]["energy_kwh"] == pytest.approx(3.6)


@pytest.mark.parametrize(
    ("act", "message"), [("1 / 0", "ZeroDivisionError: division by zero (own.py, line 1)"), ("[1, 2]", "shape")]
)
def test_a_broken_python_controller_is_named(act, message, write, cli, tmp_path):
    write(f"make = lambda model: lambda situation: {act}", "own.py")
    code, _, err = cli("run", write(HEAD + '[controllers.python]\nfactory = "own.py:make"'), "-o", tmp_path / "out")
    assert code == 2
    assert "controllers.python" in err
    assert message in err


@pytest.mark.parametrize("action", ["power", "setpoint", "valve"])
def test_a_policy_does_the_same_in_the_scenario_and_in_its_environment(action, write):
    policy = "lambda seen: 1.5 * np.sin(0.3 * seen @ np.cos(np.outer(np.arange(len(seen)), 1 + np.arange(size))))"
    make = f"def make(model):\n    env = gym.make('twin/Building-v0', model=model, action={action!r}).unwrapped\n"
    write(
        f"import gymnasium as gym, numpy as np\n{make}"
        f"    size = env.action_space.shape[0]\n    return env.as_controller({policy})",
        "own.py",
    )
    path = write(HEAD.replace("12h", "1d") + 'initial_c = 22\n[controllers.python]\nfactory = "own.py:make"')
    env = twin.scenarios.make_env(path, action=action)
    act, (seen, _) = eval(policy, {"np": np, "size": env.action_space.shape[0]}), env.reset()
    for expected in twin.scenarios.run(path).trajectories["python"].filter(like="power_w").to_numpy():
        seen, _, _, truncated, info = env.step(act(seen))
        assert info["power_w"] == pytest.approx(expected, abs=0.05)
    assert truncated


@pytest.mark.parametrize("name", ["sensor-fault", "piston-step"])
def test_a_scenario_is_an_environment(name):
    check_env(twin.scenarios.make_env(name), skip_render_check=True)
    envs = twin.scenarios.make_env(name, num_envs=2)
    envs.reset(seed=0)
    assert isinstance(envs, gym.vector.VectorEnv)
    assert all(np.isfinite(envs.step(0 * envs.action_space.sample())[0]).all() for _ in range(60))


@pytest.mark.parametrize("model", ["apartment", "piston"])
def test_the_starter_is_valid_and_is_never_written_over(model, cli, tmp_path):
    assert cli("new", "scenario", model, "-o", tmp_path / "new.toml")[0] == 0
    assert cli("validate", tmp_path / "new.toml")[0] == 0
    assert cli("new", "scenario", model, "-o", tmp_path / "new.toml")[0] == 2


def test_the_starter_stays_in_winter_for_a_twin_that_was_only_cooled_in_winter(tmp_path):
    model = twin.load("apartment")
    seen = model.content().model_dump()["temperatures"] | {"temp_air": {"low": 260, "typical": 273, "high": 290}}
    model.replace(heating_max_w=dict.fromkeys(model.zones, 1.0), temperatures=seen).save(tmp_path / "m.json")
    assert "start = 2020-01-13" in starter_scenario(str(tmp_path / "m.json"), "m.json")


def test_the_list_names_all_that_is_bundled(cli):
    assert set(cli("list")[1].split()) >= {"house", "piston-reference", "nest-umar", *bundled_scenarios()}
