"""The weather of an FMU: the scenario's as its inputs, or its own as its outputs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.site import Site
from twin.core.units import ZERO_CELSIUS
from twin.models.building.sun import Sun
from twin.models.building.values import SUN
from twin.plants.outside.fmu.settings import Settings
from twin.plants.outside.points import Catalogue, Signal


class WeatherWiring:
    """The `[weather]` and `[boundaries]` of a plant file, checked against an FMU's variables.

    Attributes:
        inputs, outputs: The variables of the weather, by our names. One of the two is empty.
    """

    def __init__(self, settings: Settings, catalogue: Catalogue) -> None:
        signals = {
            key: catalogue.signal(point, f"weather.{key}", "temperature" if key == "temp_air" else "irradiance")
            for key, point in settings.weather
            if point is not None
        }
        self.inputs = {key: signal for key, signal in signals.items() if signal.variable.is_input}
        self.outputs = {key: signal for key, signal in signals.items() if key not in self.inputs}
        self.boundaries = {
            name: catalogue.signal(point, f"boundaries.{name}", "temperature", is_input=True)
            for name, point in settings.boundaries.items()
        }
        if "temp_air" not in signals:
            remedy = "Set `temp_air` to the FMU's input for it, or to the output that gives its own."
            raise InputError("weather", "the outdoor temperature is missing", remedy)
        if self.outputs and (self.inputs or not self.outputs.keys() <= {"temp_air", "ghi"}):
            remedy = "Name only inputs, or else only the outputs `temp_air` and `ghi`."
            raise InputError("weather", f"{next(iter(self.outputs.values())).name!r} is no input", remedy)
        if self.outputs and settings.clock == "run":
            raise InputError("clock", "the FMU's own weather needs the time of year", "Leave `clock` out.")

    def courses(self, weather: pd.DataFrame, site: Site, dt: float) -> list[tuple[Signal, Array]]:
        """Each input with its value in every row, in SI units. A boundary that the weather lacks is left alone."""
        columns = {"temp_air": weather["temp_air"].to_numpy() + ZERO_CELSIUS, "ghi": weather["ghi"].to_numpy()}
        if self.inputs.keys() & SUN:
            columns |= zip(SUN, Sun(site, weather.index, dt)(columns["ghi"]).T, strict=True)
        given = [(s, weather[name].to_numpy() + ZERO_CELSIUS) for name, s in self.boundaries.items() if name in weather]
        return [*((signal, columns[key]) for key, signal in self.inputs.items()), *given]

    def table(self, samples: Mapping[str, Array], edges: Array, index: pd.DatetimeIndex) -> pd.DataFrame:
        """The FMU's own weather in the steps between `edges`. Without an output for the sun, there is none."""
        temp_air = np.interp(edges[:-1], samples["time"], self.outputs["temp_air"].read(samples)) - ZERO_CELSIUS
        ghi = self.outputs["ghi"].means(samples, edges) if "ghi" in self.outputs else np.zeros(len(index))
        if not (np.all(np.abs(temp_air) < 100) and np.isfinite(ghi).all()):
            problem = f"the FMU gives {temp_air.min():.4g} to {temp_air.max():.4g} °C, and up to {ghi.max():.4g} W/m²"
            raise InputError("weather", problem, "Check the variables and their units.")
        return pd.DataFrame({"temp_air": temp_air, "ghi": np.maximum(ghi, 0.0)}, index)
