"""Numbers as people read them."""

import math


def rounded(value: float | None) -> str:
    """Three significant digits, or all those before the point; a dash where there is no value."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == round(value) or abs(value) >= 100:
        return f"{value + 0.0:,.0f}"
    return f"{value:#.3g}".rstrip(".") if abs(value) >= 1e-4 else f"{value:.1e}"
