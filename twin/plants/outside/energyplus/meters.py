"""The meters of heating, cooling and ventilation. The engine has a meter only if some equipment feeds it."""

from twin.plants.outside.energyplus.idf import Idf

_ELECTRIC = ("Heating", "Cooling", "Fans", "Pumps", "HeatRejection", "HeatRecovery", "Humidifier")
# Each further meter, and words that an IDF must hold if anything is to feed it.
_OTHERS = {
    "Heating:NaturalGas": ("naturalgas", "coil:heating:fuel", "hvactemplate:"),
    "Cooling:NaturalGas": ("chillerheater:absorption", "chiller:enginedriven", "chiller:combustionturbine"),
    "Heating:DistrictHeatingWater": ("districtheating", "idealloadsairsystem", "districthotwater"),
    "Heating:DistrictHeatingSteam": ("districtheating:steam",),
    "Cooling:DistrictCooling": ("districtcooling", "idealloadsairsystem", "districtchilledwater"),
    **{
        f"Heating:{fuel}": (f",{fuel.casefold()},",)
        for fuel in ("Propane", "FuelOilNo1", "FuelOilNo2", "Diesel", "Gasoline", "Coal", "OtherFuel1", "OtherFuel2")
    },
}
_ALWAYS = tuple(f"{use}:Electricity" for use in _ELECTRIC)


def is_usual(name: str) -> bool:
    """Whether it is one of those that `hvac_meters` may give, which count as zero where the engine lacks them."""
    return name.casefold() in {usual.casefold() for usual in (*_ALWAYS, *_OTHERS)}


def hvac_meters(idf: Idf) -> list[str]:
    """Those that this IDF may feed. None if it has a source of heat that no meter sees."""
    if idf.all("PlantComponent:TemperatureSource"):
        return []
    text = idf.text().casefold()
    return [*_ALWAYS, *(name for name, words in _OTHERS.items() if any(word in text for word in words))]
