"""The terms that a system is made of."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from twin.core.schema import Schema
from twin.iph.formula import Formula
from twin.iph.networks import LogCosh, PositiveNetwork

Skew = tuple[tuple[str, str, Formula], ...]
"""A constant skew matrix: each entry (a, b, w) means J[a, b] = w and J[b, a] = −w."""


def costate_name(state: str) -> str:
    """What formulas call ∂H/∂state."""
    return f"dH_d{state}"


class Irreversible(Schema):
    """The term γ · {S, H}_J · J ∂H/∂x. A formula's negative values count as zero, so that γ ≥ 0."""

    J: Skew = Field(min_length=1)
    gamma: Formula | PositiveNetwork


class Port(Schema):
    """The term g · input, where `g` maps states to formulas. With no input, it is the paper's W."""

    type: Literal["port"] = "port"
    input: str | None = None
    g: dict[str, Formula] = Field(min_length=1)


class HeatExchange(Schema):
    """A port that conducts heat into an entropy state from surroundings at `temperature`, in K and W/K."""

    type: Literal["heat-exchange"] = "heat-exchange"
    state: str
    temperature: Formula
    conductance: Formula


def _as_terms(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value,)


def _by_name(value: object) -> object:
    is_names = isinstance(value, list | tuple) and all(isinstance(name, str) for name in value)
    return {name: name for name in value} if is_names else value  # type: ignore[attr-defined]


def _open_ends(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) == 2:
        return tuple(None if end == endless else end for end, endless in zip(value, (-math.inf, math.inf), strict=True))
    return value


def _ordered(ends: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    if ends[0] is not None and ends[1] is not None and ends[0] >= ends[1]:
        raise ValueError(f"the lower bound {ends[0]:g} is not below the upper one, {ends[1]:g}")
    return ends


Energy = Annotated[tuple[Formula | LogCosh, ...], BeforeValidator(_as_terms)]
"""One term, or a list of them."""
Outputs = Annotated[dict[str, Formula], BeforeValidator(_by_name)]
"""Formulas by name. A list of names stands for those quantities themselves."""
Bounds = Annotated[tuple[float | None, float | None], BeforeValidator(_open_ends), AfterValidator(_ordered)]
"""(low, high). An open end is written as None or as infinity."""
