"""Is a planner worth it here? Each controller against the best simple rule."""

from twin.reports.numbers import rounded
from twin.scenarios.scenario import Outcome

RULES = ("thermostat", "pi", "price-rule", "plant")
KPIS = ("saving_percent", "share_of_possible_percent")


def best_rule(outcomes: dict[str, Outcome], types: dict[str, str]) -> str | None:
    """The rule with the least `total_cost`."""
    rules = [name for name in outcomes if types[name] in RULES]
    return min(rules, key=lambda name: outcomes[name].kpis["total_cost"] or 0.0, default=None)


def compared(
    outcomes: dict[str, Outcome], types: dict[str, str], rule: str, possible: float | None, *, is_estimate: bool
) -> list[str]:
    """Set the `KPIS`, from the most that could be saved against that rule, and give a sentence for each other."""
    values = {name: {key: value or 0.0 for key, value in outcome.kpis.items()} for name, outcome in outcomes.items()}
    base, findings = values[rule], []
    for name, own in values.items():
        saved = base["total_cost"] - own["total_cost"]
        saving, share = _percent(saved, base["total_cost"]), _percent(saved, max(possible or 0.0, 0.0))
        outcomes[name].kpis.update(zip(KPIS, (saving, share), strict=True))
        if types[name] in (*RULES, "schedule") or saving is None:
            continue
        text = f"With discomfort priced in, {name} costs {abs(saving):.1f} % {'less' if saved >= 0 else 'more'} than "
        text += f"{rule}, the best rule in this run: a bill of {rounded(own['cost'])} against {rounded(base['cost'])}, "
        text += f"and {own['discomfort_kh']:.2f} K·h of discomfort against {base['discomfort_kh']:.2f}. "
        if possible is None or share is None:
            text += "What could be saved at best is not known for this run."
        else:
            most = f"{_percent(possible, base['total_cost']):.1f} % that perfect foresight could save"
            part = "none of" if saved < 0 else f"{share:.0f} % of" if share <= 100 else "more than"
            text += f"That is {part} the {most}"
            text += ", as estimated on the twin." if is_estimate else "."
        findings.append(text)
    if findings and "price-rule" not in types.values():
        findings.append("No rule in this run knows the prices. Add [controllers.price-rule] for a fair comparison.")
    return findings


def _percent(part: float, whole: float) -> float | None:
    return 100 * part / abs(whole) if abs(whole) > 1e-6 else None
