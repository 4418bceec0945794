"""The plant file of a BOPTEST case."""

from datetime import timedelta
from typing import Annotated, Literal

from pydantic import Field

from twin.core import limits
from twin.core.schema import Duration, Schema
from twin.core.site import Site
from twin.plants.outside.points import BY_NAME, ONE_OR_MORE, Named, Points
from twin.plants.outside.wiring import ZonePoints

Carrier = Literal["electricity", "gas", "district_heating", "biomass"]
_CARRIERS = {"electricity": "Electric", "gas": "Gas", "district_heating": "DistrictHeating", "biomass": "Biomass"}


class Zone(ZonePoints):
    """`id` is the zone's name in the forecast points, as the 1 in `LowerSetp[1]`."""

    id: str
    heat: Points = Field(min_length=1)


class Meter(Named):
    """`carrier` is what it measures, if that is not the plant file's."""

    carrier: Carrier | None = None


class Settings(Schema):
    """A test case, its server and its points.

    Attributes:
        carrier: The source of energy whose price and emissions the controller is told.
        warmup: The least time for which the baseline runs before a run is scored.
        timeout: The longest wait for an answer, or for a free worker.
    """

    format: Literal[1] = 1
    type: Literal["boptest"]
    case: str = Field(pattern=r"^\w[\w.-]*(/\w[\w.-]*)?$")
    url: str | None = None
    timeout: Duration = Field(timedelta(minutes=10), gt=timedelta(0))
    warmup: Duration = timedelta(days=7)
    electricity_price: Literal["constant", "dynamic", "highly_dynamic"] = "constant"
    carrier: Carrier = "electricity"
    area: float | None = Field(None, gt=0)
    site: Site | None = None
    meters: Annotated[tuple[Annotated[Meter, BY_NAME], ...], ONE_OR_MORE] = ()
    zones: dict[str, Zone] = Field(min_length=1, max_length=limits.ZONES)

    @property
    def other_carriers(self) -> list[Carrier]:
        """Those that meters measure, apart from `carrier`."""
        return sorted({meter.carrier for meter in self.meters if meter.carrier and meter.carrier != self.carrier})

    def price_point(self, carrier: Carrier) -> str:
        tariff = self.electricity_price.title().replace("_", "") if carrier == "electricity" else ""
        return f"Price{_CARRIERS[carrier]}Power{tariff}"

    @property
    def emissions_point(self) -> str:
        return f"Emissions{_CARRIERS[self.carrier]}Power"
