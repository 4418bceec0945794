"""The order of a model's names, which JSON does not keep: tools and databases are free to sort an object's keys."""

from typing import Any

from pydantic import BaseModel


def key_orders(value: object, place: str = "") -> dict[str, list[str]]:
    """The names in each table of names, under its JSON pointer. Tables inside lists are only ever looked up."""
    orders, parts = {}, {}
    if isinstance(value, BaseModel):
        parts = {field.alias or name: getattr(value, name) for name, field in type(value).model_fields.items()}
    elif isinstance(value, dict):
        orders, parts = {place: list(value)} if len(value) > 1 else {}, value
    for key, part in parts.items():
        orders |= key_orders(part, _pointer(place, key))
    return orders


def in_order(value: Any, orders: dict[str, list[str]], place: str = "") -> Any:
    """Parsed JSON with those orders restored. A name that they do not list comes last."""
    if not isinstance(value, dict):
        return value
    keys = [key for key in (*orders[place], *sorted(value)) if key in value] if place in orders else value
    return {key: in_order(value[key], orders, _pointer(place, key)) for key in dict.fromkeys(keys)}


def _pointer(place: str, key: str) -> str:
    return f"{place}/{key.replace('~', '~0').replace('/', '~1')}"
