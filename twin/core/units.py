"""The units that columns may be in."""

from dataclasses import dataclass

from twin.core.arrays import Array


@dataclass(frozen=True)
class Unit:
    """Into °C, W, W/m² or m/s: (value - zero) · factor, divided by the interval's seconds if it is an energy."""

    quantity: str
    factor: float = 1.0
    zero: float = 0.0
    is_energy: bool = False

    def convert(self, values: Array, interval: Array | float) -> Array:
        return (values - self.zero) * self.factor / (interval if self.is_energy else 1.0)


ZERO_CELSIUS = 273.15
GAS_KWH_PER_M3 = 10.0  # about the net calorific value of natural gas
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
    "kBtu/h": Unit("power", 293.07107),
    "MWh": Unit("power", 3.6e9, is_energy=True),
    "J": Unit("power", is_energy=True),
    "kJ": Unit("power", 1e3, is_energy=True),
    "MJ": Unit("power", 1e6, is_energy=True),
    "GJ": Unit("power", 1e9, is_energy=True),
    "therm": Unit("power", 1.05506e8, is_energy=True),
    "m3": Unit("power", 3.6e6 * GAS_KWH_PER_M3, is_energy=True),
    "ft3": Unit("power", 3.6e6 * GAS_KWH_PER_M3 * 0.3048**3, is_energy=True),
    "m/s": Unit("wind"),
    "km/h": Unit("wind", 1 / 3.6),
    "mph": Unit("wind", 0.44704),
    "kn": Unit("wind", 1852 / 3600),
    "W/m2": Unit("irradiance"),
    "kW/m2": Unit("irradiance", 1e3),
    "Wh/m2": Unit("irradiance", 3600, is_energy=True),
    "kWh/m2": Unit("irradiance", 3.6e6, is_energy=True),
    "J/m2": Unit("irradiance", is_energy=True),
    "J/cm2": Unit("irradiance", 1e4, is_energy=True),
    "MJ/m2": Unit("irradiance", 1e6, is_energy=True),
}
