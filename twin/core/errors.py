"""What users are told about their input."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used: where it is, what is wrong with it, and how to mend it."""

    def __init__(self, where: object, problem: str = "", remedy: str = "") -> None:
        if not problem and isinstance(where, InputError):  # as Gymnasium passes on an error from another process
            where, problem, remedy = where.args
        super().__init__(str(where), problem, remedy)
        self.where, self.problem, self.remedy = str(where), problem, remedy

    def __str__(self) -> str:
        stop = "" if self.problem.endswith((".", "?")) else "."
        return f"{self.where}: {self.problem}{stop} {self.remedy}".rstrip()


class DataWarning(UserWarning):
    """Input that was usable, but was changed (a gap filled, rows dropped) or looks wrong."""


class FallbackWarning(DataWarning):
    """A controller failed, and a simpler one acted in its place."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, or else the list."""
    by_folded = {str(option).casefold(): str(option) for option in known}
    if close := get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.7):
        return f"Did you mean {by_folded[close[0]]!r}?"
    options = [repr(option) for option in by_folded.values()]
    if not options:
        return "There are none to choose from."
    return f"Choose from {', '.join(options[:24])}{', …' if len(options) > 24 else '.'}"


@contextmanager
def within(place: object, instead_of: str = "") -> Iterator[None]:
    """Put `place` before the place of any `InputError`, in the stead of a leading name that says less."""
    try:
        yield
    except InputError as error:
        first, _, rest = error.where.partition(", ")
        inner = rest if first in (instead_of, str(place)) else error.where
        error.where = f"{place}, {inner}" if inner else str(place)
        error.args = (error.where, error.problem, error.remedy)
        raise
