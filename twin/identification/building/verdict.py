"""Whether a twin can be trusted to control with, and if not, why."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from twin.core.options import as_tuple
from twin.core.record import Record
from twin.identification.building.outline import is_held_still
from twin.identification.building.properties import DAY_RESPONSE
from twin.identification.building.result import VERDICTS, Physics, Validation, Verdict
from twin.identification.building.timing import heat_known_every_h, heat_late_by_h
from twin.models.building import Building, NetworkModel
from twin.readers.daylight import hours_late
from twin.readers.signals import seconds

_SURE_WITHIN, _UNKNOWN_BEYOND = 1.3, 2.0  # the factor between the response and the ends of its interval
_CLEARLY_WORSE = 1.25
_LEAST_HOURS_ON = 6
_LARGEST_ENERGY_ERROR = 0.35
_PLAUSIBLE_HOURS = (3, 400)
_PLAUSIBLE_W_PER_M2_K = (0.15, 8)
_LEAST_W_PER_ROOM_K = 4  # where no area is known, and each thermometer is taken to be in a room of its own
_LARGEST_GAIN_K = 12
_COARSE_H, _USELESS_H = 3, 12  # between the readings of the heat
_HEAT_LATE_H, _SUN_LATE_H = 0.5, 1.5
_LEAST_SUNNY_HOURS = 40
_CHECK = "Check the units, and that all heating and cooling is metered."
_EXPERIMENT = "The command 'twin new experiment' plans a few days of setpoints that would tell."
_RECORDING = "Record the simulator for longer, with setpoints that vary over a wider band."


class _Level(IntEnum):
    READY, CARE, UNFIT = range(3)


Causes = Iterator[tuple[_Level, str]]


def verdict(model: Building, record: Record, validation: Validation | None, physics: Physics | None) -> Verdict:
    """The worst finding decides, and comes first."""
    is_still = is_held_still(model.content(), record)
    found = [*_of_the_timing(model, record), *_of_the_record(model, record, validation, is_still)]
    if validation:
        found += _of_the_scores(model, validation, is_still)
    if isinstance(model, NetworkModel) and physics:
        found += [*_of_the_response(physics, _way_out(model)), *_of_the_figures(model, physics)]
    elif model.kind == "arx":
        found.append((_Level.UNFIT, "An ARX model is a baseline, and knows no physics."))
    else:
        found.append((_Level.CARE, "The paper's model has one node a zone, and no measure of its own uncertainty."))
    found.sort(key=lambda cause: -cause[0])
    causes = [text for _, text in found]
    for remedy in (_way_out(model), _CHECK):  # each is given once
        for i in [i for i, text in enumerate(causes) if text.endswith(remedy)][:-1]:
            causes[i] = causes[i].removesuffix(f" {remedy}")
    return Verdict(VERDICTS[found[0][0] if found else _Level.READY], tuple(causes))


def _way_out(model: Building) -> str:
    return _RECORDING if model.description.data.simulated else _EXPERIMENT


def _of_the_timing(model: Building, record: Record) -> Causes:
    """A controller moves heat by the hour, and no score shows that a record cannot tell what that does."""
    if model.inputs and (hours := heat_known_every_h(record)) >= _COARSE_H:
        cause = f"The heating or cooling is known only once in {hours:.3g} h, so the faster response is a guess"
        yield _Level.UNFIT if hours >= _USELESS_H else _Level.CARE, f"{cause}. Log it, and fit it, at least hourly."
    elif (hours := heat_late_by_h(record)) >= _HEAT_LATE_H:
        cause = f"The rooms respond {hours:.2g} h before the log shows the heating or cooling"
        yield _Level.CARE, f'{cause}. Check the `timezone` of each file, and whether it needs `stamps = "end"`.'
    ghi, starts = record.weather["ghi"].to_numpy(), seconds(record.index.tz_convert(None).to_numpy())
    if record.dt < 3600 * _COARSE_H and np.sum(ghi > 30) * record.dt > 3600 * _LEAST_SUNNY_HOURS:
        late = hours_late(starts, record.dt, ghi, model.site.longitude)
        if abs(late) > _SUN_LATE_H:
            cause = f"The log's sunshine peaks {abs(late):.1f} h from noon, so the twin mistimes the sun's heat"
            yield _Level.CARE, f"{cause}. Check `timezone` and the longitude."


def _of_the_record(model: Building, record: Record, validation: Validation | None, is_still: bool) -> Causes:
    shares = np.abs(np.nan_to_num(record.heating + record.cooling)).sum(axis=1) / (model.full_power_w or 1)
    hours = shares * record.dt / 3600
    if hours.sum() < _LEAST_HOURS_ON / 2:
        yield _Level.UNFIT, "The heating or cooling hardly ran, so what it does is a guess."
    elif validation and hours[: validation.first_row].sum() < 0.1 * hours.sum():
        yield (
            _Level.CARE,
            "The heating or cooling ran only in the held-back days, so its effect was not tested.",
        )
    elif validation and hours[validation.first_row :].sum() < 0.03 * hours.sum():
        yield _Level.CARE, "The heating or cooling hardly ran in the held-back days, so its effect was not tested."
    if validation is None:
        yield _Level.UNFIT, "The record is too short to test the twin on days that it has not seen."
    if is_still and model.inputs:
        cause = "The rooms stayed at one temperature, as under a setpoint that never moves"
        yield _Level.CARE, f"{cause}, so the record says little about how they warm up. {_way_out(model)}"


def _of_the_scores(model: Building, validation: Validation, is_still: bool) -> Causes:
    errors = {name: score.mae_k for name, score in validation.scores.items()}
    own = errors[model.kind]
    # Where a thermostat holds the temperature, no physics can beat saying that it stays.
    if own > errors["last_value"] and not is_still:
        level = _Level.UNFIT if own > _CLEARLY_WORSE * errors["last_value"] else _Level.CARE
        yield level, f"It predicts worse than holding the last reading: {own:.2f} against {errors['last_value']:.2f} K."
    elif own > _CLEARLY_WORSE * errors.get("tuned_arx", np.inf) + 0.05 and not is_still:
        yield _Level.CARE, f"A plain regression (ARX) predicts better: {errors['tuned_arx']:.2f} against {own:.2f} K."
    if (error := validation.energy_error) and error > _LARGEST_ENERGY_ERROR:
        yield _Level.CARE, f"It misjudges a day's heating or cooling by {error:.0%} on average."


def _of_the_response(physics: Physics, way_out: str) -> Causes:
    if (response := physics.intervals.get(DAY_RESPONSE)) and response.high > _SURE_WITHIN * response.value:
        level = _Level.UNFIT if response.high > _UNKNOWN_BEYOND * response.value else _Level.CARE
        span = f"anything from {response.low:.2g} to {response.high:.2g} K"
        yield level, f"A day of one more kilowatt may move the rooms by {span}. {way_out}"


def _of_the_figures(model: NetworkModel, physics: Physics) -> Causes:
    loss, capacity = physics.intervals["heat_loss_w_k"], physics.intervals["capacity_kwh_k"]
    hours = 1e3 * capacity.value / loss.value
    if not _PLAUSIBLE_HOURS[0] <= hours <= _PLAUSIBLE_HOURS[1]:
        yield _Level.CARE, f"Left alone, it would take {hours:.0f} h to cool, which is not plausible. {_CHECK}"
    if model.area_m2 and not model.description.is_relative:
        per_m2 = loss.value / model.area_m2
        if not _PLAUSIBLE_W_PER_M2_K[0] <= per_m2 <= _PLAUSIBLE_W_PER_M2_K[1]:
            yield _Level.CARE, f"A heat loss of {per_m2:.2g} W/K for each m² of floor is not plausible. {_CHECK}"
    elif model.inputs and not model.description.is_relative:
        thermometers = sum(len(as_tuple(zone.temperature)) for zone in model.description.zones.values())
        if loss.value < _LEAST_W_PER_ROOM_K * thermometers:
            yield _Level.CARE, f"A heat loss of {loss.value:.2g} W/K in all is too small to be plausible. {_CHECK}"
    if physics.balance_w_k and loss.high < 0.9 * physics.balance_w_k:
        figures = f"{loss.value:.0f} W/K, although the meter shows at least {physics.balance_w_k:.0f}"
        yield _Level.CARE, f"It loses {figures}. Heat may leave in a way that the twin does not know."
    if (warming := sum(model.content().gains_w.values()) / loss.value) > _LARGEST_GAIN_K:
        yield _Level.CARE, f"Heat that is not metered seems to warm the rooms by {warming:.0f} K. {_CHECK}"
