"""The kinds of number in a building's model file. The bounds are far from any building, and keep arithmetic finite."""

from collections.abc import Collection, Iterable
from typing import Annotated

from pydantic import Field

from twin.core.errors import suggest

SUN = ("sun_north", "sun_east", "sun_south", "sun_west", "sun_diffuse", "sun_horizontal")

Amount = Annotated[float, Field(ge=0, le=1e18)]
Positive = Annotated[float, Field(ge=1e-9, le=1e18)]
Signed = Annotated[float, Field(ge=-1e18, le=1e18)]
Change = Annotated[float, Field(ge=-5, le=5)]
Kelvin = Annotated[float, Field(gt=0, le=2000)]
Share = Annotated[float, Field(ge=0, le=1)]


def require(names: Iterable[str], known: Collection[str], what: str) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{name!r} is not {what}. {suggest(name, known)}")
