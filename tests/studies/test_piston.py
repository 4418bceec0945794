import numpy as np
import pytest

import twin
from twin.iph import System
from twin.plants.piston import piston_state, piston_system, true_piston
from twin.studies import figures, piston_paper
from twin.studies.piston_data import paper_run, with_noise
from twin.studies.piston_models import pc_node


def test_the_papers_data_set():
    truth = paper_run()
    assert truth.shape == (40, 250, 4)
    assert truth[-1, -1, 0] == pytest.approx(3.95e-3, abs=5e-6)
    assert (with_noise(truth, 0) - truth).std((0, 1)) == pytest.approx(0.2 * truth.std((0, 1)), rel=0.03)


def test_the_pc_node_meets_its_target_and_keeps_the_second_law():
    outcome = piston_paper.run_model("PC-NODE", 0)
    assert outcome.rmse.max() <= 0.04
    assert outcome.entropy_falls == 0
    assert figures.piston_png([outcome]).startswith(b"\x89PNG")


def test_the_command_compares_all_three_models(cli, tmp_path, monkeypatch):
    """Every fit is cut short, and the true equations stand in for the PC-NODE, which has a test of its own."""
    known = System(**dict(piston_system()) | {"inputs": (), "ports": (), "fixed": ("U0", "C", "V0", "K", "m", "alpha")})
    monkeypatch.setattr(piston_paper, "paper_run", lambda: paper_run()[:13])
    monkeypatch.setattr(piston_paper, "_ITERATIONS", 1)
    monkeypatch.setattr(piston_paper, "_EPOCHS", 1)
    monkeypatch.setattr(piston_paper, "_AVERAGED_ROWS", 10)
    monkeypatch.setattr(piston_paper, "pc_node", lambda **kind: pc_node(**kind) if kind else known)
    monkeypatch.setattr(piston_paper, "_PLAIN_WIDTH", 4)
    assert cli("reproduce", "piston", "--seeds", 1, "-o", tmp_path)[0] == 0
    assert [line.split(",")[0] for line in (tmp_path / "piston.csv").read_text().splitlines()[1:]] == list(
        piston_paper.MODELS
    )


@pytest.mark.parametrize("amplitude", [0.0, 0.5])
def test_the_bundled_twin_keeps_both_laws_for_ten_thousand_steps(amplitude):
    model = twin.load("piston")
    forces, stepper, states = amplitude * np.sin(0.03 * np.arange(10_000)), model.stepper(), [piston_state(0.55)]
    for force in forces:
        states.append(stepper(states[-1], force, np.empty(0))[0])
    states = np.array(states)
    work, exchanged = np.cumsum(forces * np.diff(states[:, 2])), np.abs(np.diff(states[:, 3] ** 2 / 10)).sum()
    assert np.abs(model.energy(states[1:]) - model.energy(states[0]) - work).max() < 1e-9 * exchanged
    assert (np.diff(states[:, 0]) >= 0).all()


def test_the_bundled_twins_energy_is_in_joules():
    model, truth, rng = twin.load("piston"), true_piston(), np.random.default_rng(0)
    x = piston_state(rng.uniform(0.35, 0.7, 100), rng.uniform(0, 0.008, 100), rng.uniform(-3, 3, 100))
    assert model.energy(x) - model.energy(model.x0) == pytest.approx(truth.energy(x) - truth.energy(model.x0), abs=0.05)


def test_near_rest_the_quick_step_is_not_taken_for_unsolved():
    model = twin.load("piston")
    states = piston_state(0.45, 0.002, 10.0 ** -np.arange(1, 9))
    stepper = model.stepper(len(states))
    stepper._with_care = lambda *_: pytest.fail("the slow path was taken")
    stepper(states, -model.rhs(states[-1], [0.0])[3], np.empty(0))
