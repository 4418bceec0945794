"""The paper's baseline: a linear autoregression with inputs."""

from collections.abc import Iterator
from typing import Any, NoReturn, Self

import numpy as np
from pydantic import Field, model_validator

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.record import Record
from twin.core.units import ZERO_CELSIUS
from twin.models.building.building import Building, Rows, held, rows_from
from twin.models.building.content import BuildingContent
from twin.models.building.known_heat import week_slots


class ArxContent(BuildingContent):
    """`weights[lag][signal][zone]`, the newest lag first.

    The signals are the zones in °C, each zone's power in kW, the outdoors and the boundaries in °C, and the
    horizontal irradiance in kW/m², and then any measured signals in the order of their names.
    """

    weights: tuple[tuple[tuple[float, ...], ...], ...] = Field(min_length=1, max_length=1000)
    intercept_c: tuple[float, ...]

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        zones = len(self.zones)
        signals = 2 * zones + len(self.description.boundaries) + 2 + len(self.signals)
        rows = [self.intercept_c, *(row for lag in self.weights for row in lag)]
        if any(len(lag) != signals for lag in self.weights) or any(len(row) != zones for row in rows):
            raise ValueError(f"each lag needs {signals} rows of {zones} weights, and each zone an intercept")
        return self


def regressors(content: BuildingContent, record: Record) -> Array:
    """A record's rows as the ARX model sees them."""
    outside = [record.weather[name].to_numpy() for name in ("temp_air", *content.description.boundaries)]
    power, sun = (record.heating + record.cooling) / 1e3, record.weather["ghi"].to_numpy() / 1e3
    columns = [record.temperatures - ZERO_CELSIUS, power, *outside, sun]
    if content.signals:
        slots = week_slots(record.index.tz_convert(content.description.site.timezone))
        for name, values in record.signals.reindex(columns=sorted(content.signals)).items():
            columns.append(np.where(values.isna(), np.array(content.signals[str(name)])[slots], values))
    return np.column_stack(columns)


class ArxModel(Building):
    """It predicts and can be scored, but knows no physics: it cannot be simulated, controlled or exported."""

    kind = "arx"
    schema = ArxContent
    _content: ArxContent

    def predictions(self, record: Record, starts: Rows) -> Iterator[Array]:
        weights, zones = np.array(self._content.weights), len(self.zones)
        lags = len(weights)
        values = regressors(self._content, record)
        # Where the lags reach into a gap or before the record, the nearest earlier value, or the first, serves.
        past = held(held(values)[::-1])[::-1]
        past = np.vstack([np.repeat(past[:1], lags - 1, axis=0), past])
        earlier = [past[lags - 1 - lag :][: len(values)] for lag in range(lags)]
        pushes = sum(rows[:, zones:] @ lag[zones:] for rows, lag in zip(earlier, weights, strict=True))
        pushes = np.where(np.isnan(values[:, zones:]).any(axis=1, keepdims=True), np.nan, pushes)
        recent = np.hstack([rows[starts, :zones] for rows in earlier])
        recent[np.isnan(held(record.temperatures)[starts]).any(axis=1)] = np.nan
        feedback = weights[:, :zones].reshape(-1, zones)
        for push in rows_from(pushes + self._content.intercept_c, starts):
            # An unstable fit is reported as a huge error, and not as an overflow.
            celsius = (recent @ feedback + push).clip(-1e6, 1e6)
            recent = np.concatenate([celsius, recent[:, :-zones]], axis=1)
            yield celsius + ZERO_CELSIUS

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        problem = "an ARX model is a baseline with no physical state, so it can only predict and be scored"
        raise InputError("model", problem, 'Fit the kind "network" or "paper".')

    to_casadi = step = rhs = energy = entropy = entropy_production = port_power = settled_state = _refuse

    def __repr__(self) -> str:
        return f"<ArxModel: {len(self.zones)} zones, {len(self._content.weights)} lags, step {self.dt:g} s>"
