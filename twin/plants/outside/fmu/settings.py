"""The plant file of an FMU."""

from datetime import timedelta
from typing import Literal

from pydantic import Field, StrictBool, StrictFloat, StrictInt, StrictStr

from twin.core import limits
from twin.core.schema import Duration, Schema
from twin.core.site import Site
from twin.plants.outside.points import Point, Points
from twin.plants.outside.wiring import ZonePoints

Value = StrictBool | StrictInt | StrictFloat | StrictStr


class Zone(ZonePoints):
    """A zone's variables.

    Attributes:
        start: Parameters that are set to its first temperature.
        gain: An input for the heat of a scenario's occupants, which is added to its start value.
    """

    start: Points = ()
    gain: Point | None = None


class Weather(Schema):
    """Inputs, which get the scenario's weather, or outputs, which give the FMU's own. The sun's parts are a twin's."""

    temp_air: Point | None = None
    ghi: Point | None = None
    sun_north: Point | None = None
    sun_east: Point | None = None
    sun_south: Point | None = None
    sun_west: Point | None = None
    sun_diffuse: Point | None = None
    sun_horizontal: Point | None = None


class Settings(Schema):
    """An FMU and its variables.

    Attributes:
        step: The time between two exchanges with the FMU.
        clock: Where its time is zero: on 1 January, or at the start of each run.
        units: With "SI", variables that state no unit are in K, W and W/m².
        boundaries: Inputs for further temperatures of the weather, by their name there.
        values: Parameters and constant inputs, in the FMU's own units.
    """

    format: Literal[1] = 1
    type: Literal["fmu"]
    file: str
    step: Duration | None = Field(None, gt=timedelta(0))
    clock: Literal["year", "run"] = "year"
    units: Literal["SI"] | None = None
    area: float | None = Field(None, gt=0)
    site: Site | None = None
    meters: Points = ()
    weather: Weather = Weather()
    boundaries: dict[str, Point] = Field(default_factory=dict)
    values: dict[str, Value] = Field(default_factory=dict)
    zones: dict[str, Zone] = Field(min_length=1, max_length=limits.ZONES)
