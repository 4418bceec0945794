"""PV, the household and the battery."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from devices import METERED, Bench, equip

from twin.core.site import Site


@pytest.mark.parametrize(
    ("latitude", "longitude", "zone", "keys", "facing"),
    [
        (47.4, 8.6, "Europe/Zurich", {}, 180),
        (47.4, 8.6, "UTC", {"azimuth": 90, "tilt": 60}, 90),
        (-33.9, 151.2, "Australia/Sydney", {}, 0),
    ],
)
def test_pv_agrees_with_pvlibs_model_chain(latitude, longitude, zone, keys, facing):
    index = pd.date_range("2021-04-10", periods=48, freq="1h", tz=zone)
    place, middles = pvlib.location.Location(latitude, longitude, altitude=0), index + pd.Timedelta("30min")
    sun = place.get_solarposition(middles)
    ghi = pvlib.clearsky.haurwitz(sun["apparent_zenith"])["ghi"] * np.repeat([0.95, 0.4], 24)
    weather = pvlib.irradiance.erbs(ghi, sun["zenith"], middles).assign(ghi=ghi, temp_air=12.0, wind_speed=1.0)
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=keys.get("tilt", 30),
        surface_azimuth=facing,
        module_parameters={"pdc0": 5000, "gamma_pdc": -0.0037},
        inverter_parameters={"pdc0": 5000},
        temperature_model_parameters={"u0": 25.0, "u1": 6.84},
    )
    models = {"aoi_model": "no_loss", "spectral_model": "no_loss", "temperature_model": "faiman"}
    chain = pvlib.modelchain.ModelChain(system, place, transposition_model="isotropic", **models).run_model(weather)

    site = Site(latitude=latitude, longitude=longitude, timezone=zone)
    series = equip(pv={"peak_kw": 5} | keys).get("pv").series(index, 3600.0, site)
    ours_w = series(np.full(48, 12.0), ghi.to_numpy(), slice(None))
    assert ours_w.max() > 2500
    assert ours_w == pytest.approx(0.86 * chain.results.dc.to_numpy(), abs=60)  # it bends the light of a low sun
    assert series(np.full(6, 12.0), ghi.to_numpy()[8:14], slice(8, 14)) == pytest.approx(ours_w[8:14])


def test_the_meter_adds_up():
    flows = Bench(**METERED).step([1000, 0], allowed={"battery": 300}, pv=2500, load=400)
    assert (flows.grid_w[0], flows.used_w[0]) == pytest.approx((1000 + 400 + 300 - 2500, 1400))


@pytest.mark.parametrize(("pv_w", "battery_w", "grid_w"), [(1500, 1000, 0), (0, -500, 0), (4000, 2000, -1500)])
def test_left_alone_the_battery_keeps_the_meter_at_zero(pv_w, battery_w, grid_w):
    flows = Bench(**METERED).step(pv=pv_w, load=500)
    assert (flows.electric_w["battery"][0], flows.grid_w[0]) == pytest.approx((battery_w, grid_w))


def test_a_full_cycle_returns_the_round_trip():
    bench = Bench(battery={"capacity_kwh": 4, "power_kw": 2, "round_trip": 0.81, "initial_share": 0})
    taken_kwh = sum(bench.step(allowed={"battery": 1e6}).grid_w[0] for _ in range(12)) / 4000
    assert (taken_kwh, bench["battery_kwh"][0]) == pytest.approx((4 / 0.9, 4))
    given_kwh = -sum(bench.step(allowed={"battery": -1e6}).grid_w[0] for _ in range(12)) / 4000
    assert (given_kwh, bench["battery_kwh"][0]) == pytest.approx((3.6, 0))


@pytest.mark.parametrize(
    ("planned_w", "planned_grid_w", "load_w", "battery_w"),
    [(-500, 0, 800, -800), (-500, 300, 1200, -500), (-500, 300, 100, -100), (1000, 1200, 900, 1000)],
)
def test_the_battery_follows_a_plan_whose_forecast_was_wrong(planned_w, planned_grid_w, load_w, battery_w):
    bench = Bench(**METERED)
    allowed = {"battery": bench.equipment.get("battery").following_w(planned_w, planned_grid_w)}
    assert bench.step(allowed=allowed, load=load_w).electric_w["battery"] == pytest.approx(battery_w)
