import numpy as np
import pytest
from scipy.integrate import solve_ivp

from twin.plants import piston
from twin.plants.piston import holding_force, piston_state, true_piston
from twin.scenarios.format import read_scenario

PLANT = true_piston()


def textbook(t, x, force):
    """The paper's equations by hand, with its appendix A for the temperature."""
    S, V, q, p = x
    nR = 1000 * 0.001 / 290
    T = 290 * np.exp(S / (2.5 * nR)) * (V / 0.001) ** (-1 / 2.5)
    v = p / 5
    return [v**2 / T, 0.033 * v, v, 0.033 * nR * T / V - 10 * q - v + force]


def scipy_run(start, force, seconds):
    times = np.arange(round(seconds / PLANT.dt) + 1) * PLANT.dt
    return solve_ivp(textbook, (0, times[-1]), start, "DOP853", times, args=(force,), rtol=1e-10, atol=1e-13).y.T


def run(start, forces):
    stepper, states = PLANT.stepper(len(start)), [start]
    for force in forces:
        states.append(stepper(states[-1], force, np.empty(0)))
    return np.array(states)


def test_the_rate_is_the_textbook_one():
    for x in np.random.default_rng(0).uniform(PLANT.x_min, PLANT.x_max, (20, 4)):
        assert PLANT.rhs(x, [1.5]) == pytest.approx(textbook(0, x, 1.5), rel=1e-12)


@pytest.mark.parametrize(("start", "force", "share"), [(piston_state(), 2.0, 0.003), (piston.PAPER_START, 0, 0.02)])
def test_the_steps_follow_scipy(start, force, share):
    expected = scipy_run(start, force, 10)
    states = run(np.array([start]), np.full((200, 1, 1), force))[:, 0]
    assert (np.abs(states - expected).max(0) < share * np.ptp(expected, axis=0)).all()


def test_the_papers_run_stays_in_range():
    states = run(np.array([piston.PAPER_START]), np.zeros((2000, 1, 1)))[:, 0]
    assert states[-1, 0] == pytest.approx(3.95e-3, abs=5e-6)
    assert states[:, 2].max() == pytest.approx(0.618, abs=1e-3)
    assert ((PLANT.x_min < states) & (states < PLANT.x_max)).all()


@pytest.mark.parametrize("target", piston.TARGET_RANGE_M)
@pytest.mark.parametrize("entropy", piston.START_ENTROPY_RANGE_J_PER_K)
def test_every_target_is_held_by_a_force_within_the_limit(target, entropy):
    start = piston_state(sum(piston.TARGET_RANGE_M) - target, entropy)
    force = holding_force(start, target)
    assert abs(force) < piston.FORCE_LIMIT_N
    assert scipy_run(start, force, 100)[-1, 2] == pytest.approx(target, abs=2e-5)


def test_random_forces_seldom_leave_the_range_in_an_episode():
    rng, count = np.random.default_rng(0), 100
    start = piston_state(
        rng.uniform(*piston.TARGET_RANGE_M, count), rng.uniform(*piston.START_ENTROPY_RANGE_J_PER_K, count)
    )
    states = run(start, piston.FORCE_LIMIT_N * rng.uniform(-1, 1, (piston.EPISODE_STEPS, count, 1)))
    assert ((PLANT.x_min < states) & (states < PLANT.x_max)).all((0, 2)).mean() >= 0.97


def test_the_bundled_baseline_is_the_force_that_holds_its_target():
    content, _ = read_scenario("piston-step")
    start = piston_state(content["initial"]["q"], content["initial"]["S"])
    force = holding_force(start, content["target"]["default"])
    assert content["controllers"]["constant"]["force"] == pytest.approx(force, abs=1e-5)
