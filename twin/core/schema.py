"""Settings, checked against pydantic schemas, with errors that name the key and a remedy."""

import re
import typing
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError

from twin.core import limits
from twin.core.errors import InputError, suggest


class Schema(BaseModel):
    """A part of a file format: immutable, finite, and with no unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


S = TypeVar("S", bound=BaseModel)

_SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400, "w": 604800}
_SPAN = re.compile(r"(\d+(?:\.\d+)?)\s*(ms|min|s|h|d|w)\s*", re.IGNORECASE)


def parse_duration(value: object) -> timedelta:
    """A span of time, written like "15min", "72h" or "1d 12h". A bare number has no unit and is refused."""
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
    elif isinstance(value, str) and value.strip() and not _SPAN.sub("", value.strip()):
        seconds = sum(float(count) * _SECONDS[unit.lower()] for count, unit in _SPAN.findall(value))
    else:
        raise ValueError(f'{value!r} is not a duration. Write it with a unit, like "30s", "15min", "24h" or "14d"')
    if not 0 <= seconds <= limits.DURATION_DAYS * 86400:
        raise ValueError(f"{value!r} is not between zero and the limit of {limits.DURATION_DAYS} days")
    return timedelta(seconds=seconds)


def check_timezone(name: str) -> str:
    """The name of an IANA time zone. "UTC+1" becomes "Etc/GMT-1", whose sign is the other way round."""
    if fixed := re.fullmatch(r"(?:UTC|GMT)? ?([-+−])(\d\d?)(?::?(\d\d))?", name.strip(), re.IGNORECASE):
        hours = int(fixed[2]) * (1 if fixed[1] == "+" else -1)
        if int(fixed[3] or 0) or not -12 <= hours <= 14:
            raise ValueError(f'{name!r} is no whole hour from UTC-12 to UTC+14. Use a name like "Asia/Kolkata"')
        return f"Etc/GMT{-hours:+d}" if hours else "UTC"
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        hint = hint if hint.startswith("Did") else 'Use a name like "Europe/Zurich" or "UTC".'
        raise ValueError(f"{name!r} is not a time zone. {hint}") from None
    return name


Duration = Annotated[timedelta, BeforeValidator(parse_duration)]
Timezone = Annotated[str, AfterValidator(check_timezone)]


def check_format(content: dict[str, Any], newest: int, where: object) -> None:
    """Refuse a file from a later release, before its unknown keys are taken for mistakes."""
    stated = content.get("format", newest)
    if isinstance(stated, int) and stated > newest:
        problem = f"the file has format {stated}, and this release reads formats up to {newest}"
        raise InputError(where, problem, "Upgrade pcnode-twin.")


def validate(schema: type[S], content: object, where: object) -> S:
    """`content` as an instance of `schema`, or an `InputError` about the most telling mistake."""
    try:
        return schema.model_validate(content)
    except ValidationError as failure:
        raise explain(failure, schema, content, where) from None


def explain(failure: ValidationError, schema: type[BaseModel], content: object, where: object) -> InputError:
    """The most telling of pydantic's complaints, as an error for users."""
    # A misspelt key is also a missing one, and each branch of a union complains:
    # the unknown key, or else the deepest complaint, is the cause.
    error = max(
        failure.errors(),
        key=lambda e: (
            e["type"] == "extra_forbidden",
            len(_keys(content, e["loc"])),
            e["type"] == "value_error",
        ),
    )
    keys = _keys(content, error["loc"])
    place = f"{where}, {'.'.join(keys)}" if keys else where
    if error["type"] == "extra_forbidden":
        return InputError(place, "unknown key", suggest(keys[-1], _fields_at(schema, error["loc"][:-1])))
    if error["type"] == "missing":
        return InputError(place, f"{error['loc'][-1]!r} is missing", "Add it.")
    if isinstance(cause := error.get("ctx", {}).get("error"), InputError):
        return InputError(f"{where}, {cause.where}", cause.problem, cause.remedy)
    if error["type"] == "value_error":
        return InputError(place, error["msg"].removeprefix("Value error, "))
    return InputError(place, f"got {_shorten(repr(error['input']))}", f"{error['msg']}.")


def _shorten(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:60]}…"


def _keys(content: Any, location: Sequence[str | int]) -> list[str]:
    """The steps of an error's location that are in the file; the others are pydantic's names for types."""
    keys = []
    for step in location:
        in_table = isinstance(content, dict) and step in content
        if in_table or (isinstance(content, list | tuple) and isinstance(step, int) and step < len(content)):
            keys.append(str(step))
            content = content[step]
    return keys


def _schemas_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and not typing.get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _schemas_in(argument)


def _fields_at(schema: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    """The keys that are allowed at a location."""
    candidates = [schema]
    for step in location:
        fields = [c.model_fields[step] for c in candidates if isinstance(step, str) and step in c.model_fields]
        inner = [s for field in fields for s in _schemas_in(field.annotation)]
        tagged = [c for c in candidates if any(step in typing.get_args(f.annotation) for f in c.model_fields.values())]
        candidates = inner or tagged or candidates
    return [field.alias or name for c in candidates for name, field in c.model_fields.items()]
