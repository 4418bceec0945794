"""A failed solve is tried again, a fallback is never silent, and a situation is checked."""

import warnings
from dataclasses import replace

import loops
import numpy as np
import pytest

import twin
import twin.scenarios
from twin import InputError
from twin.controllers import make_controller
from twin.controllers.building import solvers

SHORT = 'model = "apartment"\nstart = 2020-01-13T00:00:00\nduration = "3h"\nwarmup = "0d"\n[controllers.mpc]\n'


def break_solver(monkeypatch, kind):
    calls = []

    def solve(self, *_):
        calls.append(self)
        raise solvers.SolveError("too many iterations")

    monkeypatch.setattr(kind, "solve", solve)
    return calls


def test_the_second_solver_stands_in_and_the_first_gets_ever_longer_rests(monkeypatch):
    keys = {"controllers": {"mpc": {"horizon": "3h"}}, "duration": "16h"}
    expected = loops.outcome(loops.building(**keys)).kpis
    calls = break_solver(monkeypatch, solvers.Simplex)
    kpis = loops.outcome(loops.building(**keys)).kpis
    assert kpis["solver_failures"] == 0
    assert kpis["total_cost"] == pytest.approx(expected["total_cost"], rel=1e-2)
    assert 3 <= len(calls) <= 8  # of 64 steps


def test_the_best_possible_cost_has_a_second_solver_too(monkeypatch):
    expected = loops.outcome(loops.building(optimum=True)).kpis["best_total_cost"]
    assert break_solver(monkeypatch, solvers.InteriorPoint) == []
    assert loops.outcome(loops.building(optimum=True)).kpis["best_total_cost"] == pytest.approx(expected, rel=1e-4)


def test_a_fallback_is_told_everywhere(monkeypatch, tmp_path, cli):
    for kind in (solvers.Simplex, solvers.InteriorPoint):
        break_solver(monkeypatch, kind)
    (path := tmp_path / "short.toml").write_text("optimum = false\n" + SHORT)
    with pytest.warns(twin.FallbackWarning, match="12 .*HiGHS ended with too many iterations, and PIQP") as caught:
        assert twin.scenarios.run(path).kpis["mpc"]["solver_failures"] == 12
    assert len(caught) == 1
    _, out, err = cli("run", path, "-o", tmp_path / "out")
    assert "too many iterations" in out + err
    assert "too many iterations" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_users_own_loop_gets_one_warning(monkeypatch):
    for kind in (solvers.Simplex, solvers.InteriorPoint):
        break_solver(monkeypatch, kind)
    controller, situation = make_controller("mpc", "apartment"), cold_situation()
    with warnings.catch_warnings(record=True, action="always") as caught:
        powers = [controller.act(situation) for _ in range(3)]
    assert [warning.category for warning in caught] == [twin.FallbackWarning]
    assert (controller.solver_failures, controller.plan) == (3, None)
    assert np.min(powers) > 0


def cold_situation():
    return loops.building(controllers={"mpc": {}}).situation(0, np.full(3, 292.0), np.zeros(3), 96)


@pytest.mark.parametrize(
    ("field", "spoil", "message"),
    [
        ("lower_k", lambda band: band - 273.15, "looks like °C"),
        ("upper_k", lambda band: band - 273.15, "looks like °C"),
        ("lower_k", lambda band: band + 10, "above upper_k"),
        ("lower_k", lambda band: band[:, 0], "a column for each zone"),
        ("lower_k", lambda band: band[:40], r"needs the shape \(\d+, 3\)"),
        ("upper_k", lambda band: band[:, :2], r"needs the shape \(\d+, 3\)"),
        ("temp_air_c", lambda outdoors: outdoors + 273.15, "looks like kelvin"),
        ("disturbances", lambda d: d - 273.15, "model.forcing"),
        ("price_per_kwh", lambda prices: "cheap", "no array of numbers"),
        ("measured", lambda readings: readings - 273.15, "looks like °C"),
        ("measured", lambda readings: readings[:2], "Give 3"),
        ("applied", lambda powers: [], "Give 3"),
    ],
)
@pytest.mark.parametrize("kind", ["thermostat", "pi", "price-rule", "pbc", "mpc"])
def test_a_wrong_situation_is_refused(kind, field, spoil, message, built):
    controller, situation = built[kind], built["situation"]

    def act():
        if hasattr(situation, field):
            return controller.act(replace(situation, **{field: spoil(getattr(situation, field))}))
        forecast = replace(situation.forecast, **{field: spoil(getattr(situation.forecast, field))})
        return controller.act(replace(situation, forecast=forecast))

    with pytest.raises(InputError, match=message):
        act()


@pytest.fixture(scope="module")
def built():
    kinds = ("thermostat", "pi", "price-rule", "pbc", "mpc")
    return {kind: make_controller(kind, "apartment") for kind in kinds} | {"situation": cold_situation()}
