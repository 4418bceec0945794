"""The units that columns may be in."""

from dataclasses import dataclass

from twin.core.arrays import Array


@dataclass(frozen=True)
class Unit:
    """Into °C, W or W/m²: (value - zero) · factor, divided by the interval's seconds if it is an energy."""

    quantity: str
    factor: float = 1.0
    zero: float = 0.0
    is_energy: bool = False

    def convert(self, values: Array, interval: Array | float) -> Array:
        return (values - self.zero) * self.factor / (interval if self.is_energy else 1.0)


ZERO_CELSIUS = 273.15
UNITS = {
    "C": Unit("temperature"),
    "K": Unit("temperature", zero=ZERO_CELSIUS),
    "F": Unit("temperature", 5 / 9, zero=32),
    "W": Unit("power"),
    "kW": Unit("power", 1e3),
    "MW": Unit("power", 1e6),
    "Btu/h": Unit("power", 0.29307107),
    "Wh": Unit("power", 3600, is_energy=True),
    "kWh": Unit("power", 3.6e6, is_energy=True),
    "W/m2": Unit("irradiance"),
    "kW/m2": Unit("irradiance", 1e3),
    "Wh/m2": Unit("irradiance", 3600, is_energy=True),
    "kWh/m2": Unit("irradiance", 3.6e6, is_energy=True),
    "J/m2": Unit("irradiance", is_energy=True),
    "J/cm2": Unit("irradiance", 1e4, is_energy=True),
    "MJ/m2": Unit("irradiance", 1e6, is_energy=True),
}
