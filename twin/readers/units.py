"""The unit that a header states, and the signs that a column is in another."""

import re

import numpy as np

from twin.core.arrays import Array
from twin.core.units import UNITS

NAMES = {"C": "Celsius", "K": "kelvin", "F": "Fahrenheit"}
_SPELLINGS = {name.casefold(): name for name in UNITS} | {word.casefold(): name for name, word in NAMES.items()}
_SPELLINGS |= {"watt": "W", "watts": "W", "btu/hr": "Btu/h", "wm-2": "W/m2", "kwm-2": "kW/m2", "therms": "therm"}

# What a working sensor can show, in °C and W/m². Beyond lie error codes like -999 and 9999.
AIR_RANGE = (-70.0, 70.0)
IRRADIANCE_RANGE = (-50.0, 1800.0)


def stated_unit(text: str, quantity: str) -> str | None:
    """The unit of a quantity that a header spells like "°F" or "W/m²"."""
    name = _SPELLINGS.get(re.sub(r"deg(rees?)?|[°˚\s._^]", "", text.casefold()))
    return name if name and UNITS[name].quantity == quantity else None


def likelier_temperature_unit(values: Array, unit: str, *, indoors: bool) -> str | None:
    """The unit in which these are temperatures of air, if they are not in the given one."""
    values = values[(values > -90) & (values < 400) & (values != 0) & (values != 99.9)]
    if len(values) == 0:
        return None
    ordered = np.sort(values)
    middle, high = ordered[len(ordered) // 2], ordered[int(0.98 * len(ordered))]

    def fits(name: str) -> bool:
        median, warm = UNITS[name].convert(np.array([middle, high]), 1.0)
        return bool((0 if name == "F" else -35) < median < 45 if indoors else median > -70 and warm < 53)

    return None if fits(unit) else next(filter(fits, "CKF"), None)


def irradiance_doubt(watts: Array, span: float) -> str | None:
    """What is wrong with the size of an irradiance in W/m², read over `span` seconds."""
    lit = watts[(watts > 0) & (watts != 9999)]
    if len(lit) > 3 and np.mean(lit > IRRADIANCE_RANGE[1]) > 0.3:
        return f"reaches {lit.max():.4g} W/m², more than the sun gives"
    if len(lit) > 3 and span >= 86400 and 0.02 < lit.max() < 5 and np.ptp(lit) > 0:
        return f"never exceeds {lit.max():.2g} W/m², which looks like kW/m2"
    return None
