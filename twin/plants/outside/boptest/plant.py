"""A BOPTEST case under the contract of a plant."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import DataWarning, InputError, within
from twin.plants.outside.boptest.client import Server, Test
from twin.plants.outside.boptest.forecasts import YEAR_S, read_other_prices, read_surroundings
from twin.plants.outside.boptest.settings import Settings
from twin.plants.outside.points import SCALES, Catalogue, Variable, seconds_of_year, switch_of
from twin.plants.outside.wiring import Wiring, actuations_of, closed_on_failure
from twin.plants.plant import Command, Plant, Reading, Span, Surroundings

_PEAKS = ("pele_tot", "pgas_tot", "pdih_tot")
KPIS = ("cost_tot", "tdis_tot", "ener_tot", "emis_tot", "idis_tot", *_PEAKS)
_TOTALS = {"energy_kwh": "ener_tot", "co2_kg": "emis_tot"}  # our names for BOPTEST's
_SAMPLE_S = 30


class BoptestPlant(Plant):
    """Each run is a test of its own, which begins at the first scored row.

    The rows before it are BOPTEST's warm-up under its baseline control. They are replayed, whatever the commands.
    A run has one price, so a meter of another carrier counts as so many watts as cost the same.
    """

    brings_surroundings = True

    def __init__(self, settings: Settings, dt: float) -> None:
        if dt <= 0 or dt % _SAMPLE_S:
            problem = f"a step of {dt:g} s does not fit BOPTEST's results, which come every {_SAMPLE_S} s"
            raise InputError("case", problem, "Use a model whose step is a multiple of that.")
        if settings.other_carriers and settings.area is None:
            raise InputError("area", "meters of several carriers need it", "Give the case's floor area in m².")
        self.label = f"BOPTEST's {settings.case} (simulated)"
        self.zones, self.dt, self.site, self.area_m2 = tuple(settings.zones), dt, settings.site, settings.area
        self.actuations = actuations_of(settings.zones)
        self._settings, self._server = settings, Server.named(settings.url, settings.timeout.total_seconds())
        self._test: Test | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_test": None}

    def surroundings(self, index: pd.DatetimeIndex) -> Surroundings:
        self.close()  # the server may have only one worker
        test = Test(self._server, self._settings.case)
        try:
            self._wire(test)
            return read_surroundings(test, self._settings, index, seconds_of_year(index, self._settings.site), self.dt)
        finally:
            test.stop()

    def reset(self, span: Span, zones_k: Array) -> Reading:
        self.close()
        self._first, self._scored = int(span.first), int(span.scored)
        self._start_s = float(seconds_of_year(self.conditions.index, self._settings.site)[self._scored] % YEAR_S)
        edges = self._start_s + self.dt * np.arange(self._first - self._scored, 1)
        least_s = _SAMPLE_S * math.ceil(self._settings.warmup.total_seconds() / _SAMPLE_S)
        warm_up_s, self._is_scoring = max(edges[-1] - edges[0], least_s), False
        with closed_on_failure(self, self._server):
            self._test = test = Test(self._server, self._settings.case)
            self._wiring = self._wire(test)
            self._weights = self._meter_weights(test, slice(self._scored, max(int(span.last), self._scored + 1)))
            test.ask("PUT", "step", {"step": self.dt})
            test.ask("PUT", "scenario", {"electricity_price": self._settings.electricity_price})
            test.ask("PUT", "initialize", {"start_time": self._start_s, "warmup_period": warm_up_s})
            samples = self._results(test, max(edges[0], 0.0), edges[-1])  # no warm-up begins before 1 January
            self._warm_up = self._wiring.readings(samples, edges, {}, self._weights[0])
            return self._wiring.first_reading(samples, edges[0])

    def step(self, before: Reading, command: Command, row: Any) -> Reading:
        if self._test is None:
            raise RuntimeError("the plant is not running: reset it first")
        if row < self._scored:
            return self._warm_up[int(row) - self._first]
        edges = self._start_s + self.dt * (int(row) - self._scored + np.arange(2))
        with closed_on_failure(self, self._server):
            values = self._wiring.values(command)
            switches = {name: int(is_on) for name, is_on in self._wiring.switches(values).items()}
            self._test.ask("POST", "advance", values | switches)
            self._is_scoring = True
            weights = self._weights[min(int(row) - self._scored, len(self._weights) - 1)]
            return self._wiring.readings(self._results(self._test, *edges), edges, values, weights)[0]

    def own_kpis(self) -> dict[str, float | None]:
        stated = self._test.ask("GET", "kpi") if self._test is not None and self._is_scoring else {}
        kpis = {f"boptest_{name}": _number(stated.get(name), None) for name in KPIS}
        meters, bought = self._settings.meters, [name for name in _PEAKS if kpis[f"boptest_{name}"]]
        if len(bought) > 1 and len(meters) > 1 and not any(meter.carrier for meter in meters):
            message = f"{self.label} buys several carriers, but all meters are priced as {self._settings.carrier}."
            warnings.warn(f"{message} Give each its `carrier` in the plant file.", DataWarning, stacklevel=2)
        if self._settings.other_carriers:  # our own sums would be weighted by price
            for ours, theirs in _TOTALS.items():
                per_m2 = kpis[f"boptest_{theirs}"]
                kpis |= {ours: per_m2 and per_m2 * self.area_m2, f"{ours}_per_m2": per_m2}
        return kpis

    def close(self) -> None:
        if self._test is not None:
            test, self._test = self._test, None
            test.stop()

    def _meter_weights(self, test: Test, rows: slice) -> Array:
        """`(rows, meters)`: each meter's price over that of the run. With no prices, as in a recording, all are 1."""
        settings, price = self._settings, self.conditions.price_per_kwh[rows]
        weights = np.ones((len(price), len(settings.meters)))
        if settings.other_carriers and self.conditions.price_per_kwh.any():
            if price.min() <= 0:
                problem = (
                    f"the price of {settings.carrier} falls to {price.min():.3g}, and other meters count in its terms"
                )
                raise InputError("carrier", problem, "Choose one whose price stays above zero.")
            others = read_other_prices(test, settings, self._start_s, len(price), self.dt)
            for place, meter in enumerate(settings.meters):
                weights[:, place] = others.get(meter.carrier or settings.carrier, price) / price
        return weights

    def _results(self, test: Test, first_s: float, last_s: float) -> dict[str, Array]:
        # Half a second to each side keeps the samples at the ends, however their times were rounded.
        ends = {"start_time": first_s - 0.5, "final_time": last_s + 0.5}
        return test.series("results", self._wiring.outputs, first_s, last_s, **ends)

    def _wire(self, test: Test) -> Wiring:
        inputs, variables = test.ask("GET", "inputs"), {}
        for name, facts in (test.ask("GET", "measurements") | inputs).items():
            if isinstance(facts, dict) and not name.endswith("_activate"):
                unit, switch = facts.get("Unit"), switch_of(name, inputs)
                limits = _number(facts.get("Minimum"), -math.inf), _number(facts.get("Maximum"), math.inf)
                variables[name] = Variable(name, name in inputs, unit, SCALES.get(str(unit)), *limits, switch)
        with within(self._server):
            return Wiring(self._settings.zones, self._settings.meters, Catalogue(variables))


def _number(value: object, otherwise: Any) -> Any:
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else otherwise
