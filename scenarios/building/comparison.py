"""Is a planner worth it here? Each controller against the best simple rule."""

from collections.abc import Callable

from twin.reports.numbers import rounded
from twin.scenarios.scenario import Outcome

RULES = ("thermostat", "pi", "price-rule", "plant")
KPIS = ("saving_percent", "share_of_possible_percent")

_TELLING_DAYS = 3
_GOOD_PART, _TRIFLE = 0.25, 0.005  # of the saving, and of the rule's cost
_CAP_SLACK_KWH = 0.1
_NOTHING = 1e-6


def best_rule(outcomes: dict[str, Outcome], types: dict[str, str]) -> str | None:
    """The rule with the least `total_cost`."""
    rules = [name for name in outcomes if types[name] in RULES]
    return min(rules, key=lambda name: outcomes[name].kpis["total_cost"] or 0.0, default=None)


def compared(
    outcomes: dict[str, Outcome], types: dict[str, str], rule: str, possible: float | None, *, is_estimate: bool
) -> list[str]:
    """Set the `KPIS`, from the most that could be saved against that rule, and give a sentence for each other."""
    base, findings = _values(outcomes[rule]), []
    for name, outcome in outcomes.items():
        own = _values(outcome)
        saved = base["total_cost"] - own["total_cost"]
        saving, share = _percent(saved, base["total_cost"]), _percent(saved, max(possible or 0.0, 0.0))
        outcome.kpis.update(zip(KPIS, (saving, share), strict=True))
        if name not in planners(types):
            continue
        text = f"With discomfort priced in, {name} costs {_less_or_more(saved, base['total_cost'])} than "
        text += f"{rule}, the best rule in this run: a bill of {rounded(own['cost'])} against {rounded(base['cost'])}, "
        text += f"and {own['discomfort_kh']:.2f} K·h of discomfort against {base['discomfort_kh']:.2f}. "
        if possible is None:
            text += "What could be saved at best is not known for this run."
        elif share is None:
            text += "Perfect foresight finds nothing to save."
        else:
            most = f"{_amount(possible, base['total_cost'])} that perfect foresight could save"
            part = "none of" if saved < 0 else f"{share:.0f} % of" if round(share) <= 100 else "more than"
            text += f"That is {part} the {most}"
            text += ", as estimated on the twin." if is_estimate else "."
        findings.append(text)
    return findings


def planners(types: dict[str, str]) -> list[str]:
    """The controllers that are measured against the best rule."""
    return [name for name, kind in types.items() if kind not in (*RULES, "schedule")]


def doubts(
    outcomes: dict[str, Outcome], types: dict[str, str], rule: str, days: float, to_refill: Callable[[str], float]
) -> list[str]:
    """Why the comparison may mislead. `to_refill` is what a controller would pay to end as full as the rule."""
    base, texts = _values(outcomes[rule]), []
    for name in planners(types):
        own, refill = _values(outcomes[name]), to_refill(name)
        saved = base["total_cost"] - own["total_cost"]
        if abs(refill) > max(_GOOD_PART * abs(saved), _TRIFLE * abs(base["total_cost"]), _NOTHING):
            net = _less_or_more(saved - refill, base["total_cost"])
            text = (
                f"But {name} ends with {'less' if refill > 0 else 'more'} heat, cold or charge in store than {rule}, "
            )
            texts.append(f"{text}worth about {rounded(abs(refill))}. Counting that, it costs {net}.")
        ours, theirs = (values.get("cap_excess_kwh", 0.0) for values in (own, base))
        if abs(ours - theirs) > _CAP_SLACK_KWH:
            text = f"{name} takes {rounded(ours)} kWh above the cap and {rule} takes {rounded(theirs)}"
            texts.append(f"{text}. That has no price here, so their costs are not like for like.")
    if planners(types) and days < _TELLING_DAYS:
        texts.append(f"A run of under {_TELLING_DAYS} days is too short to tell what is saved. Run a week or more.")
    if planners(types) and "price-rule" not in types.values():
        texts.append("No rule in this run knows the prices. Add [controllers.price-rule] for a fair comparison.")
    return texts


def mismatch(metered_kwh: float, planned_kwh: float, has_stores: bool) -> str | None:
    """A sentence, if a plant's meters are too far from the twin's equipment to estimate anything on the twin.

    Without stores, the twin's saving can be scaled to the meters, unless they mostly count something else.
    """
    least, most = (0.8, 1.25) if has_stores else (0.0, 2.0)
    if least * planned_kwh <= metered_kwh <= most * planned_kwh:
        return None
    text = f"The plant's meters show {rounded(metered_kwh)} kWh under the best rule, where the controllers reckon with "
    text += f"{rounded(planned_kwh)}. They may count fans or ventilation air, or the plant's efficiencies may not be "
    return text + "those under [equipment]."


def _values(outcome: Outcome) -> dict[str, float]:
    return {key: value or 0.0 for key, value in outcome.kpis.items()}


def _less_or_more(saved: float, cost: float) -> str:
    return f"{_amount(abs(saved), cost)} {'less' if saved >= 0 else 'more'}"


def _amount(money: float, cost: float) -> str:
    """As a share of the rule's cost, unless the rule pays nothing or earns."""
    return f"{100 * money / cost:.1f} %" if cost > _NOTHING else rounded(round(money, 6))


def _percent(part: float, whole: float) -> float | None:
    return 100 * part / abs(whole) if abs(whole) > _NOTHING else None
