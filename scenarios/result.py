"""What a run gives, and whether that is what was expected."""

from collections.abc import Iterator
from dataclasses import dataclass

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
    """

    kpis: dict[str, Kpis]
    trajectories: dict[str, pd.DataFrame]
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        """Whether all expectations hold."""
        return all(check.passed for check in self.checks)

    def assert_passed(self) -> None:
        """For a test: raise an `AssertionError` that lists the expectations which do not hold."""
        if not self.passed:
            raise AssertionError("\n".join(check.text for check in self.checks if not check.passed))


def checked(expect: dict[str, dict[str, Limit]], kpis: dict[str, Kpis]) -> Iterator[Check]:
    """A value that does not exist, such as the settling time of what never settles, counts as infinite."""

    def value_of(controller: str, kpi: str) -> float:
        return float("inf") if (value := kpis[controller][kpi]) is None else value

    for controller, limits in expect.items():
        for kpi, limit in limits.items():
            value, other = value_of(controller, kpi), limit.relative_to
            for word, stated, sign in (("at least", limit.min, -1), ("at most", limit.max, 1)):
                if stated is not None:
                    bound = stated * (1.0 if other is None else value_of(other, kpi))
                    passed = sign * value <= sign * bound and sign * value < float("inf")
                    basis = "" if other is None else f" ({stated:g} × that of {other})"
                    text = f"{controller}: {kpi} is {value:.5g}, and must be {word} {bound:.5g}{basis}"
                    yield Check(controller, kpi, passed, text)
