import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oscillators import as_model, damped_oscillator, neural_system

import twin
from twin import InputError
from twin.identification.system.learnable import LearnableSystem
from twin.identification.system.shooting import Shooting
from twin.iph import Irreversible
from twin.readers.trajectories import Experiment, Trajectory, read_trajectories

TRUE = damped_oscillator().parameters
GUESS = damped_oscillator(parameters=TRUE | {"k": 2.0, "mu": 1.5, "m": 3.0}, fixed=["C", "h"])


def frame(seed, rows=150):
    rng, model = np.random.default_rng(seed), as_model(damped_oscillator(), substeps=4)
    forces, states = np.repeat(rng.uniform(-2, 2, rows // 10), 10), [np.array([0.5, 0, 0])]
    for force in forces[:-1]:
        states.append(model.step(states[-1], [force], [295.0]))
    noisy = np.array(states) + 0.01 * np.std(states, axis=0) * rng.normal(size=(rows, 3))
    return pd.DataFrame(noisy, columns=model.states).assign(time=0.05 * np.arange(rows), force=forces, T_air=295.0)


@pytest.fixture(scope="module")
def frames():
    return [frame(0), frame(1)]


def test_parameters_are_recovered_and_fixed_ones_stay(frames):
    gappy = frames[0].copy()
    gappy.loc[40:60, "q"] = gappy.loc[100, "force"] = np.nan
    model = twin.fit(GUESS, [gappy, frames[1]])
    assert model.system.parameters == pytest.approx(TRUE, rel=0.02)
    assert (model.system.parameters["C"], model.dt) == (TRUE["C"], 0.05)
    assert model.x_max[0] == pytest.approx(pd.concat(frames)["q"].max(), abs=0.02)


def test_another_loss_resists_outliers(frames):
    spoilt = frames[0][:80].copy()
    spoilt.loc[5::12, "p"] += 4
    errors = [
        abs(twin.fit(GUESS, spoilt, loss=loss).system.parameters["m"] - 2) for loss in (None, lambda e: e.abs().mean())
    ]
    assert errors[1] < 0.5 * errors[0]


def test_a_penalty_on_j_removes_an_entry(frames):
    friction = Irreversible(J=[("S", "p", 1), ("S", "q", "j")], gamma="mu / dH_dS")
    system = damped_oscillator(parameters=TRUE | {"j": 0.3}, irreversible=[friction], fixed=["C", "h"])
    free, sparse = (
        twin.fit(system, frames[0][:80], penalty=p).system.parameters["j"] for p in (None, lambda v: v["j"].abs())
    )
    assert sparse < 0.1 * free


@given(st.integers(0, 999))
def test_no_vector_leaves_the_class(seed):
    learnable, rng = LearnableSystem(neural_system(0)), np.random.default_rng(seed)
    model = as_model(learnable.fitted(rng.normal(0, 2, len(learnable.start))))
    x = rng.normal(size=(20, 3))
    rates = model.rhs(x, [0.0])
    power = model.to_casadi().costate.map(20)(x.T).full().T * rates
    assert (rates[:, 2] >= 0).all()
    assert np.abs(power.sum(1)).max() <= 1e-12 * np.abs(power).max()


@pytest.mark.parametrize("rows", [(5, 3), (2100, 7)], ids=["one block", "several"])
def test_the_sensitivities_match_differences(rows):
    system = damped_oscillator(outputs={"v": "dH_dp + mu * force", "T": "dH_dS"}, interpolation={"force": "linear"})
    rng, learnable = np.random.default_rng(0), LearnableSystem(system)
    runs = [Trajectory(rng.normal(size=(count, 2)), rng.normal([1.0, 290.0], 1, (count, 2))) for count in rows]
    shooting = Shooting(learnable, Experiment(system, 0.05, tuple(runs)), 5000, 2)
    theta, starts = learnable.start, np.full((2, 3), 0.01)
    found = np.vstack([block for _, block in shooting.jacobians(theta, shooting.course(theta, starts))])

    def errors(change):
        return shooting.errors(theta + change[:5], shooting.course(theta + change[:5], starts + change[5:]))

    differences = np.stack([(errors(step) - errors(-step)) / 2e-6 for step in 1e-6 * np.eye(8)], axis=-1)
    assert found == pytest.approx(differences, rel=1e-5, abs=1e-5)


def test_averaging_keeps_outputs_and_inputs_in_step():
    ramp = pd.DataFrame(dict.fromkeys(["time", "q", "p", "S", "force", "T_air"], np.arange(20.0)))
    for rows in (4, 5):
        outputs, drive = read_trajectories(GUESS, ramp).averaged(rows).trajectories[0]
        assert (drive[:-1, 0] - outputs[:-1, 0]).tolist() == [(rows - 1) / 2] * 3


def test_bad_trajectories_are_named(frames):
    with pytest.raises(InputError, match="force"):
        twin.fit(GUESS, frames[0].drop(columns="force"))
    with pytest.raises(InputError, match="not evenly spaced"):
        twin.fit(GUESS, frames[0].assign(time=np.arange(150) ** 1.5))
    with pytest.raises(InputError, match="no trajectories"):
        twin.fit(GUESS)


def test_the_commands_fit_and_score_a_described_system(frames, tmp_path, cli):
    for name, table in zip(("a.csv", "b.csv"), frames, strict=True):
        table.to_csv(tmp_path / name, index=False)
    (tmp_path / "mass.toml").write_text("""
        [data]
        files = ["a.csv"]
        [system]
        states = ["q", "p", "S"]
        entropy = ["S"]
        inputs = ["force"]
        energy = ["k * q**2 / 2 + 30 * exp(10 * S)", { type = "log-cosh", of = ["p"], width = 2 }]
        reversible = [["q", "p", 1]]
        irreversible = [{ J = [["S", "p", 1]], gamma = { type = "positive", of = ["S"] } }]
        ports = [
            { input = "force", g = { p = 1 } },
            { type = "heat-exchange", state = "S", temperature = 295, conductance = "h" },
        ]
        parameters = { k = 1, h = 0.1 }
    """)
    assert cli("fit", tmp_path / "mass.toml", "-o", tmp_path / "mass.json")[0] == 0
    assert "Fitted" in (tmp_path / "mass.html").read_text()
    assert twin.load(tmp_path / "mass.json").system.parameters["k"] == pytest.approx(4, rel=0.03)
    code, out, _ = cli("evaluate", tmp_path / "mass.json", tmp_path / "b.csv")
    assert code == 0
    assert float(next(line for line in out.splitlines() if line.split()[:1] == ["q"]).split()[-1]) < 0.1
