"""Frames for `rgb_array` rendering."""

import math
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from twin.core.arrays import Array
from twin.models.system_model import SystemModel

if TYPE_CHECKING:
    from twin.plants.course import Course

Frame = NDArray[np.uint8]

_WIDTH, _HEIGHT, _MARGIN, _TOP = 640, 400, 16, 48
_INK, _WARM, _COLD, _GOOD = "#1c2430", "#D55E00", "#0072B2", "#009E73"


def building_picture(course: "Course", row: int, zones_k: Array, power_w: Array) -> Frame:
    """A box for each zone: green inside its comfort band, and bluer or redder outside. The bar is its power."""
    conditions = course.conditions
    temp_air, ghi = conditions.weather.iloc[row][["temp_air", "ghi"]]
    now = f"{conditions.index[row]:%a %d %b %H:%M}    outdoors {temp_air:.1f} °C    sun {ghi:.0f} W/m2"
    image, draw = _canvas(f"{now}    price {conditions.price_per_kwh[row]:.3g}")
    columns = max(min(3, len(zones_k)), math.ceil(len(zones_k) ** 0.5))
    width, height = (_WIDTH - _MARGIN) / columns, (_HEIGHT - _TOP) / math.ceil(len(zones_k) / columns)
    gap, size = min(_MARGIN, height / 8), int(np.clip(height / 6, 6, 20))
    for i, (zone, kelvin, power) in enumerate(zip(course.zones, zones_k, power_w, strict=True)):
        left, top = _MARGIN + i % columns * width, _TOP + i // columns * height
        right, bottom = left + width - gap, top + height - gap
        outside = kelvin - np.clip(kelvin, conditions.lower_k[row, i], conditions.upper_k[row, i])
        fill = _blend((214, 240, 226), (244, 150, 100) if outside > 0 else (120, 180, 230), abs(outside) / 2)
        draw.rectangle((left, top, right, bottom), fill, _INK)
        draw.text(
            (left + gap / 2, top + gap / 2),
            f"{zone[:20]}\n{kelvin - 273.15:.1f} °C\n{round(power)} W",
            _INK,
            _font(size),
        )
        if power:
            share = min(abs(power) / max((course.heating_max_w if power > 0 else course.cooling_max_w)[i], 1.0), 1.0)
            draw.rectangle((left, bottom - gap, left + share * (right - left), bottom), _WARM if power > 0 else _COLD)
    return np.array(image)


def piston_picture(model: SystemModel, point: Array, force: float, seconds: float) -> Frame:
    """The gas, redder as its entropy grows; the piston on its spring; the force; and the target in green."""
    entropy, _, position, _, target = point
    image, draw = _canvas(
        f"{seconds:.2f} s    position {position:.3f} m    target {target:.3f} m    force {force:+.2f} N"
    )
    piston, goal = np.interp([position, target], (model.x_min[2], model.x_max[2]), (60, 540))
    warmth = (entropy - model.x_min[0]) / (model.x_max[0] - model.x_min[0])
    draw.rectangle((30, 140, piston, 280), _blend((200, 225, 245), (244, 130, 80), warmth))
    draw.line([(610, 140), (30, 140), (30, 280), (610, 280), (610, 140)], _INK, 4)
    draw.rectangle((piston, 143, piston + 20, 278), "#7c8694")
    coils = zip(np.linspace(piston + 20, 610, 20), [210, *[185, 235] * 9, 210], strict=True)
    draw.line(list(coils), _INK, 2)
    draw.line([(goal, 110), (goal, 310)], _GOOD, 3)
    tip = piston + 10 + 100 * force / model.u_max[0]
    draw.line([(piston + 10, 335), (tip, 335)], _WARM, 5)
    draw.polygon([(tip, 326), (tip, 344), (tip + 14 * np.sign(force), 335)], _WARM)
    return np.array(image)


def system_picture(model: SystemModel, place: int, point: Array, u: Array, seconds: float) -> Frame:
    """A gauge for each state and input over its range, with the target in green."""
    image, draw = _canvas(f"{seconds:.4g} s")
    lows, highs = np.r_[model.x_min, model.u_min], np.r_[model.x_max, model.u_max]
    height = (_HEIGHT - _TOP) / len(lows)
    for i, (name, value) in enumerate(zip(model.states + model.inputs, np.r_[point[:-1], u], strict=True)):
        top, (filled, goal) = _TOP + i * height, np.interp([value, point[-1]], (lows[i], highs[i]), (220, 620))
        draw.text((_MARGIN, top), f"{name[:12]} = {value:.4g}", _INK, _font(16))
        draw.rectangle((220, top, 620, top + height / 2), "#e8ebef")
        draw.rectangle((220, top, filled, top + height / 2), _COLD if i < len(model.states) else _WARM)
        if i == place:
            draw.line([(goal, top - 4), (goal, top + height / 2 + 4)], _GOOD, 4)
    return np.array(image)


def _canvas(title: str) -> tuple[Image.Image, ImageDraw.ImageDraw]:
    image = Image.new("RGB", (_WIDTH, _HEIGHT), "white")
    draw = ImageDraw.Draw(image)
    draw.text((_MARGIN, 14), title, _INK, _font(16))
    return image, draw


def _blend(first: tuple[int, ...], second: tuple[int, ...], share: float) -> tuple[int, ...]:
    return tuple(round(a + (b - a) * min(max(share, 0.0), 1.0)) for a, b in zip(first, second, strict=True))


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)
