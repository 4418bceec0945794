"""What holds for every controller."""

import copy

import loops
import numpy as np
import pytest
from buildings import make_building, make_paper_building

from twin import InputError
from twin.controllers import make_controller

BUILDINGS = {
    "apartment": lambda: "apartment",
    "paper": make_paper_building,
    "partly heated": lambda: make_building(3, cooling=False, boundary=True, unheated=["room_2"]),
}
CASES = [(m, kind) for m in BUILDINGS for kind in ("thermostat", "pi", "price-rule", "pbc", "mpc")] + [
    ("piston", "pbc"),
    ("piston", "mpc"),
]


@pytest.fixture(scope="module", params=CASES, ids=" ".join)
def scenario(request, tmp_path_factory):
    name, kind = request.param
    if name == "piston":
        return loops.piston(controllers={"it": {"type": kind}})
    model = BUILDINGS[name]()
    model = model if isinstance(model, str) else loops.saved(model, tmp_path_factory.mktemp("model"))
    options = {"horizon": "6h"} if kind == "mpc" else {}
    zones = {"zones": {"room_2": 5}} if name == "partly heated" else {}
    return loops.building(
        model=model, comfort={"lower": {"default": 21} | zones}, controllers={"it": {"type": kind, **options}}
    )


def commands(scenario, steps, spoil=lambda row, situation: None):
    controller, run, given = scenario.controllers["it"], scenario.warmed_up().fork(), []
    controller.reset()
    for row in range(steps):
        situation = scenario.situation(row, run.measured, run.applied, controller.horizon_steps)
        spoil(row, situation)
        before = copy.deepcopy(situation)
        given.append(controller.act(situation))
        np.testing.assert_equal(before.measured, situation.measured)
        np.testing.assert_equal(before.forecast.disturbances, situation.forecast.disturbances)
        scenario.advance(run, given[-1])
        assert given[-1] == pytest.approx(run.applied), "beyond the limits"
    return np.array(given)


def test_it_does_its_job_and_prints_nothing(scenario, capfd):
    kpis = loops.outcome(scenario).kpis
    assert kpis["solver_failures"] == 0
    assert kpis.get("final_error", 0) < 1e-3
    assert kpis["discomfort_kh"] < (2 if scenario.file.controllers["it"].type == "thermostat" else 0.5)
    assert kpis["energy_kwh"] > 0
    assert capfd.readouterr() == ("", "")


def test_reset_forgets_everything(scenario):
    assert commands(scenario, 8) == pytest.approx(commands(scenario, 8), abs=1e-6)


@pytest.mark.parametrize("lost", [slice(0, 1), slice(None)], ids=["one", "all"])
@pytest.mark.parametrize("since", [0, 3])
def test_it_carries_on_through_missing_readings(scenario, lost, since):
    def spoil(row, situation):
        situation.measured[lost] += np.nan if row >= since else 0

    assert np.isfinite(commands(scenario, 8, spoil)).all()
    assert scenario.controllers["it"].solver_failures == 0


def test_a_broken_forecast_is_survived_in_silence(scenario, capfd):
    def spoil(row, situation):
        if row == 2:
            values = getattr(situation.forecast, "target", situation.forecast.disturbances)
            values[:] = np.nan

    clean, spoilt = commands(scenario, 12), commands(scenario, 12, spoil)
    assert np.isfinite(spoilt).all()
    kind, is_piston = scenario.file.controllers["it"].type, scenario.file.model == "piston"
    assert scenario.controllers["it"].solver_failures == (kind == "mpc" or is_piston)
    assert spoilt[:2] == pytest.approx(clean[:2], abs=1e-6)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("kind", "model", "options", "message"),
    [
        ("thermostat", "piston", {}, "no controller for this model"),
        ("mpc", "apartment", {"horizn": "1h"}, "Did you mean 'horizon'"),
        ("mpc", "apartment", {"horizon": "900d"}, "from 1 to 5,000 steps"),
        ("mpc", "apartment", {"max_zone_w": {"room_27": 5}}, "Did you mean"),
        ("mpc", "piston", {"bounds": {"q": (2, 3)}}, "leaves nothing"),
        ("pbc", "piston", {"state": "S"}, "one input whose power"),
    ],
)
def test_bad_options_are_named(kind, model, options, message):
    with pytest.raises(InputError, match=message):
        make_controller(kind, model, **options)
