"""The plant file of a BOPTEST case."""

from datetime import timedelta
from typing import Literal

from pydantic import Field

from twin.core import limits
from twin.core.schema import Duration, Schema
from twin.core.site import Site
from twin.plants.outside.points import Points
from twin.plants.outside.wiring import ZonePoints

_CARRIERS = {"electricity": "Electric", "gas": "Gas", "district_heating": "DistrictHeating", "biomass": "Biomass"}


class Zone(ZonePoints):
    """`id` is the zone's name in the forecast points, as the 1 in `LowerSetp[1]`."""

    id: str
    heat: Points = Field(min_length=1)


class Settings(Schema):
    """A test case, its server and its points.

    Attributes:
        carrier: The source of energy whose price and emissions the controller is told.
        timeout: The longest wait for an answer, or for a free worker.
    """

    format: Literal[1] = 1
    type: Literal["boptest"]
    case: str = Field(pattern=r"^\w[\w.-]*(/\w[\w.-]*)?$")
    url: str | None = None
    timeout: Duration = Field(timedelta(minutes=10), gt=timedelta(0))
    electricity_price: Literal["constant", "dynamic", "highly_dynamic"] = "constant"
    carrier: Literal["electricity", "gas", "district_heating", "biomass"] = "electricity"
    area: float | None = Field(None, gt=0)
    site: Site | None = None
    meters: Points = ()
    zones: dict[str, Zone] = Field(min_length=1, max_length=limits.ZONES)

    @property
    def price_point(self) -> str:
        tariff = self.electricity_price.title().replace("_", "") if self.carrier == "electricity" else ""
        return f"Price{_CARRIERS[self.carrier]}Power{tariff}"

    @property
    def emissions_point(self) -> str:
        return f"Emissions{_CARRIERS[self.carrier]}Power"
