"""What a run gives, and whether that is what was expected."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from twin.scenarios.format import Limit
from twin.scenarios.scenario import Kpis


@dataclass(frozen=True)
class Check:
    """One limit on one KPI. `text` has the value beside the limit."""

    controller: str
    kpi: str
    passed: bool
    text: str


@dataclass(frozen=True)
class Result:
    """The result of a scenario.

    Attributes:
        kpis: By controller, as in `kpis.json`.
        trajectories: By controller, as in the CSV files.
        checks: One for each limit under `[expect]`.
        fallbacks: For each controller whose fallback acted, the first reason.
        unfinished: For each controller that has no results, the reason.
        findings: What each controller saves against the best rule in the run, in words.
    """

    kpis: dict[str, Kpis]
    trajectories: dict[str, pd.DataFrame]
    checks: tuple[Check, ...]
    fallbacks: dict[str, str] = field(default_factory=dict)
    unfinished: dict[str, str] = field(default_factory=dict)
    findings: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether every controller finished, and all expectations hold."""
        return not self.unfinished and all(check.passed for check in self.checks)

    def assert_passed(self) -> None:
        """For a test: raise an `AssertionError` that lists the expectations which do not hold."""
        if not self.passed:
            raise AssertionError("\n".join(check.text for check in self.checks if not check.passed))


def checked(expect: dict[str, dict[str, Limit]], kpis: dict[str, Kpis]) -> Iterator[Check]:
    """A limit never holds for a value that does not exist, or relative to one."""
    for controller, limits in expect.items():
        for kpi, limit in limits.items():
            for word, stated, sign in (("at least", limit.min, -1), ("at most", limit.max, 1)):
                if stated is None:
                    continue
                other = limit.relative_to
                lacks = (_lack(kpis, name, kpi) for name in (controller, other) if name is not None)
                if lack := next(filter(None, lacks), None):
                    yield Check(controller, kpi, False, f"{controller}: {kpi} cannot be checked, since {lack}")
                    continue
                value = _value(kpis[controller][kpi])
                bound, basis = (stated, "") if other is None else _relative(stated, _value(kpis[other][kpi]), other)
                passed = sign * value <= sign * bound and sign * value < math.inf
                text = f"{controller}: {kpi} is {value:.5g}, and must be {word} {bound:.5g}{basis}"
                yield Check(controller, kpi, passed, text)


def fallback_note(controller: str, kpis: Kpis, reason: str) -> str:
    """How often a controller's fallback acted, and why."""
    count = kpis["solver_failures"]
    often = f"in {count:,} step{'s' * (count != 1)}" if count else "in steps that it did not count"
    return f"{controller}: a fallback acted {often}. The first reason: {reason.rstrip('.')}."


def _lack(kpis: dict[str, Kpis], controller: str, kpi: str) -> str | None:
    if controller not in kpis:
        return f"{controller} did not finish"
    # What never settles has a settling time: an infinite one.
    return f"{controller} has no value for it" if kpis[controller].get(kpi) is None and kpi != "settling_s" else None


def _value(kpi: float | None) -> float:
    return math.inf if kpi is None else kpi


def _relative(factor: float, reference: float, name: str) -> tuple[float, str]:
    """A factor of 0.9 means a tenth less than the reference, also where that is negative."""
    if reference >= 0:
        return factor * reference, f" ({factor:g} × that of {name})"
    side = "below" if factor <= 1 else "above"
    return (2 - factor) * reference, f" ({100 * abs(1 - factor):.4g} % {side} the {reference:.5g} of {name})"
