"""What every kind of building model offers, physical or not: names, limits, forcing and predictions."""

from abc import abstractmethod
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from twin.core.arrays import Array
from twin.core.channels import places
from twin.core.errors import InputError
from twin.core.record import Record
from twin.core.schema import validate
from twin.core.site import Site
from twin.core.units import ZERO_CELSIUS
from twin.models.building.content import BuildingContent
from twin.models.building.forcing import Forcing
from twin.models.saved import Saved

Rows = NDArray[np.intp]


class Building(Saved):
    """A model that predicts zone temperatures.

    Attributes:
        inputs: `heating_<zone>`, from 0 W up, then `cooling_<zone>`, from 0 W down, where they exist.
        disturbances: `temp_air` and the boundaries in K, the sun in W/m², and last a `gain_<zone>` in W for
            every zone: unmeasured heat into its air.
        signals: The measured columns that `forcing` can use, such as occupants, wind or open windows.
        heating_max_w, cooling_max_w: The size of each zone's power, or zero.
        input_zones: The number of the zone that each input serves.
        gain_places: Where each zone's gain stands among the disturbances.
        full_power_w: The larger of heating and cooling, summed over the zones.
        area_m2: The floor of all zones, if the description gives it.
    """

    schema: ClassVar[type[BuildingContent]]

    def __init__(self, content: BuildingContent) -> None:
        self._content = content
        self.scores = {}
        self.description, self.site, self.dt = content.description, content.description.site, content.dt
        self.zones, self.inputs, self.disturbances = content.zones, content.inputs, content.disturbances
        self.signals = tuple(sorted(content.signals))
        areas = [zone.area for zone in self.description.zones.values() if zone.area]
        self.area_m2 = sum(areas) if len(areas) == len(self.zones) else None
        self.heating_max_w = np.array([content.heating_max_w.get(zone, 0.0) for zone in self.zones])
        self.cooling_max_w = np.array([content.cooling_max_w.get(zone, 0.0) for zone in self.zones])
        self.full_power_w = float(np.maximum(self.heating_max_w, self.cooling_max_w).sum())
        self._heated, self._cooled = np.flatnonzero(self.heating_max_w), np.flatnonzero(self.cooling_max_w)
        self.gain_places = places(self.disturbances, content.gains)
        self.input_zones = np.r_[self._heated, self._cooled]
        self._zone_of_input = np.eye(len(self.zones))[self.input_zones]
        self.u_min = np.r_[np.zeros(len(self._heated)), -self.cooling_max_w[self._cooled]]
        self.u_max = np.r_[self.heating_max_w[self._heated], np.zeros(len(self._cooled))]

    def content(self) -> Any:
        return self._content

    @classmethod
    def from_content(cls, content: dict[str, Any], where: object) -> Self:
        return cls(validate(cls.schema, content, where))

    def replace(self, **changes: Any) -> Self:
        """A model with some of this one's content changed, and checked again. It has no scores."""
        model = self.from_content(dict(self._content) | changes, "the changed model")
        model.provenance = self.provenance
        return model

    def moved_to(self, site: Site) -> Self:
        """The same building under another sun and clock."""
        return (
            self if site == self.site else self.replace(description=self.description.model_copy(update={"site": site}))
        )

    def inputs_from(self, power_w: ArrayLike) -> Array:
        """The inputs for a signed power in each zone. Power of a sign that a zone lacks is dropped."""
        power = np.asarray(power_w, dtype=float)
        heating = np.maximum(power[..., self._heated], 0.0)
        cooling = np.minimum(power[..., self._cooled], 0.0)
        return np.concatenate([heating, cooling], axis=-1)

    def power_from(self, u: ArrayLike) -> Array:
        """The signed power in each zone, in W."""
        return np.asarray(u, dtype=float) @ self._zone_of_input

    def with_heat(self, d: Array, heat_w: ArrayLike) -> Array:
        """The disturbances with further heat into each zone's air."""
        d = d.copy()
        d[..., self.gain_places] += np.asarray(heat_w)
        return d

    def forcing(self, index: pd.DatetimeIndex) -> Forcing:
        """What turns weather into disturbances, for steps that start at the times in `index`."""
        return Forcing(self._content, index)

    def drive(self, record: Record) -> tuple[Array, Array]:
        """The inputs and the disturbances of each row of a record, with NaN where they are not known."""
        return drive(self._content, record)

    @abstractmethod
    def predictions(self, record: Record, starts: Rows) -> Iterator[Array]:
        """Zone temperatures in K, `(starts, zones)`, one step after each start, then two steps, and so on.

        Each uses the readings up to its start, and the record's inputs. It is NaN once those are not known.
        """

    def half_widths(self, steps: int) -> Array | None:
        """The half width of the 90 % band in K, `(steps, zones)`. Past the last lead measured, it grows as √t."""
        if (band := self._content.band) is None:
            return None
        leads = self.dt * np.arange(1, steps + 1)
        widths = [np.interp(leads, band.leads_s, band.half_widths_k[zone]) for zone in self.zones]
        return np.column_stack(widths) * np.sqrt(np.maximum(leads / band.leads_s[-1], 1.0))[:, None]

    def predict(self, frame: pd.DataFrame, start: Any, horizon: str | timedelta, *, band: bool = False) -> pd.DataFrame:
        """Zone temperatures in °C, from one step after `start` to `horizon` after it.

        Args:
            frame: The description's columns, indexed by time. Zone temperatures are read up to `start` and
                no further; power and weather must cover the horizon. Some days of history help.
            start: A time on the model's grid. Without an offset, it is on the frame's clock.
            horizon: A duration, like "72h".
            band: Add `<zone>_lower` and `<zone>_upper`, between which nine readings in ten should lie.
        """
        from twin.readers.window import prediction_window  # the one place where a model meets a user's table

        record, row, index = prediction_window(self.description, self.dt, frame, start, horizon)
        celsius = np.vstack(list(islice(self.predictions(record, np.array([row])), len(index)))) - ZERO_CELSIUS
        if np.isnan(celsius).any():
            remedy = "Choose a later start, or give more history."
            raise InputError("start", f"there are too few readings up to {record.index[row]}", remedy)
        columns = dict(zip(self.zones, celsius.T, strict=True))
        if band:
            if (widths := self.half_widths(len(index))) is None:
                raise InputError("band", "this model holds no band", "Fit it with `twin fit`, which measures one.")
            for zone, centre, width in zip(self.zones, celsius.T, widths.T, strict=True):
                columns |= {f"{zone}_lower": centre - width, f"{zone}_upper": centre + width}
        return pd.DataFrame(columns, index)


def drive(content: BuildingContent, record: Record) -> tuple[Array, Array]:
    """`Building.drive`, for a building that has no model yet."""
    columns = named_columns(record)
    temp_air_c, ghi = record.weather[["temp_air", "ghi"]].to_numpy().T
    d = Forcing(content, record.index)(temp_air_c, ghi, boundaries_c=columns)
    heated, cooled = (
        [zone in sizes for zone in content.zones] for sizes in (content.heating_max_w, content.cooling_max_w)
    )
    return np.hstack([record.heating[:, heated], record.cooling[:, cooled]]), d


def named_columns(record: Record) -> dict[str, Array]:
    """A record's boundaries and signals, as `Forcing` takes them."""
    return {str(name): column.to_numpy() for name, column in (*record.signals.items(), *record.weather.items())}


def rows_from(values: Array, starts: Rows) -> Iterator[Array]:
    """The rows at `starts`, then the ones after them, and so on, with NaN beyond the end."""
    padded = np.ascontiguousarray(np.vstack([values, np.full(values.shape[1], np.nan)]))
    while True:
        yield padded.take(starts, axis=0, mode="clip")
        starts = starts + 1


def held(values: Array) -> Array:
    """Each NaN replaced by the last known value above it, if there is one."""
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))[:, None]), axis=0)
    return np.take_along_axis(values, last, axis=0)
