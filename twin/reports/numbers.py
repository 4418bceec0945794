"""Numbers as people read them."""

import math

NO_VALUE = "–"
NO_VALUE_NOTE = (
    "A dash (–) means that there is no such value: it does not apply there, it could not be worked out, or it is "
    "infinite, like the settling time of what never settles."
)


def rounded(value: float | None) -> str:
    """Three significant digits, or all those before the point; a dash where there is no value."""
    if value is None or not math.isfinite(value):
        return NO_VALUE
    if value == round(value) or abs(value) >= 100:
        return f"{value + 0.0:,.0f}"
    return f"{value:#.3g}".rstrip(".") if abs(value) >= 1e-4 else f"{value:.1e}"
