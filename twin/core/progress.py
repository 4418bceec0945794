"""How long jobs report their progress, without knowing about terminals."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the name of the present stage and the share of that stage that is done, from 0 to 1."""


def silent(stage: str, done: float) -> None:
    """Report to nobody."""
