"""The plots of a building's report."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twin.core.arrays import Array
from twin.core.units import ZERO_CELSIUS
from twin.operation.conditions import Conditions
from twin.operation.terms import outside_band_k
from twin.plants.course import Course
from twin.reports.plots import stacked
from twin.scenarios.scenario import Outcome

_MOST_ZONES = 12
_MOST_DAYS = 45  # beyond this, daily means are drawn
_GREY = "#555555"
_STORES = {"tank_k": ("Tank, °C", ZERO_CELSIUS), "battery_kwh": ("Battery, kWh", 0.0)}


def building_figures(
    course: Course, rows: slice, outcomes: dict[str, Outcome], best: dict[str, float] | None
) -> dict[str, Figure]:
    """By their headings."""
    conditions = course.conditions
    index = conditions.index[rows]
    per_day = round(86400 / (conditions.index[1] - conditions.index[0]).total_seconds())
    block = per_day if len(index) > _MOST_DAYS * per_day else 1
    times, means = index.tz_localize(None).to_numpy()[::block], ", daily means" if block > 1 else ""

    def shown(values: Array) -> Array:
        firsts = np.arange(0, len(values), block)
        return np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))

    plots = _Plots(times, shown, conditions, rows, outcomes)
    return {
        f"Temperatures and the comfort band{means}": plots.temperatures(course.zones, with_plans=block == 1),
        f"Power and price{means}": plots.power(),
        **({f"Stores{means}": plots.stores()} if course.equipment.stores else {}),
        f"Weather{means}": plots.weather(),
        "Cost against discomfort": _trade_off(outcomes, best),
    }


class _Plots:
    def __init__(
        self,
        times: np.ndarray,
        shown: Callable[[Array], Array],
        conditions: Conditions,
        rows: slice,
        outcomes: dict[str, Outcome],
    ) -> None:
        self._times = times
        self._shown = shown
        self._conditions = conditions
        self._rows = rows
        self._outcomes = outcomes

    def temperatures(self, zones: tuple[str, ...], *, with_plans: bool) -> Figure:
        """With very many zones, those with the most discomfort."""
        lower, upper = self._conditions.lower_k[self._rows], self._conditions.upper_k[self._rows]
        states = [outcome.history.states[:-1, : len(zones)] for outcome in self._outcomes.values()]
        worst = np.sort(
            np.argsort(-outside_band_k(np.array(states), lower, upper).sum((0, 1)), kind="stable")[:_MOST_ZONES]
        )
        figure, panels = stacked([f"{zones[i]}, °C" for i in worst], 1.6 if len(zones) < 5 else 1.15)
        for axes, i in zip(panels, worst, strict=True):
            low, high = (self._shown(limit[:, i]) - ZERO_CELSIUS for limit in (lower, upper))
            fill = axes.fill_between(self._times, low, high, step="post", color="#009E73", alpha=0.1, lw=0)
            lines = [axes.plot(self._times, self._shown(x[:, i]) - ZERO_CELSIUS, lw=0.9)[0] for x in states]
            plans = self._plans(axes, i) if with_plans else {}
        names = [*self._outcomes, *plans, "comfort band"]
        figure.legend([*lines, *plans.values(), fill], names, loc="outside upper center", ncols=4)
        return figure

    def _plans(self, axes: Axes, zone: int) -> dict[str, Any]:
        """Each plan from the moment at which it was made, marked by a dot."""
        drawn = {}
        for number, (name, outcome) in enumerate(self._outcomes.items()):
            for step, planned_k in outcome.plans.items():
                celsius = np.r_[outcome.history.states[step, zone], planned_k[:, zone]] - ZERO_CELSIUS
                times = self._times[step : step + len(celsius)]
                style: dict[str, Any] = {"color": f"C{number}", "lw": 0.9, "markevery": [0], "markersize": 3}
                (drawn[f"{name}, as planned"],) = axes.plot(times, celsius[: len(times)], "o:", **style)
        return drawn

    def stores(self) -> Figure:
        stored = next(iter(self._outcomes.values())).history.stored
        shown = {name: look for name, look in _STORES.items() if name in stored}
        figure, panels = stacked([title for title, _ in shown.values()], 1.5)
        for axes, (name, (_, zero)) in zip(panels, shown.items(), strict=True):
            levels = (outcome.history.stored[name][:-1, 0] - zero for outcome in self._outcomes.values())
            lines = [axes.plot(self._times, self._shown(level), lw=0.9)[0] for level in levels]
        figure.legend(lines, list(self._outcomes), loc="outside upper center", ncols=4)
        return figure

    def power(self) -> Figure:
        conditions, rows = self._conditions, self._rows
        figure, panels = stacked([f"{name}: power from the grid, kW" for name in self._outcomes], 1.5, share_y=True)
        cap = self._shown(np.where(np.isinf(conditions.power_cap_w), np.nan, conditions.power_cap_w)[rows] / 1e3)
        for number, (axes, outcome) in enumerate(zip(panels, self._outcomes.values(), strict=True)):
            consumed = self._shown(np.sum([*outcome.history.electric_w.values()], axis=0) / 1e3)
            axes.fill_between(self._times, consumed, step="post", color=f"C{number}", alpha=0.75, lw=0)
            if np.isfinite(cap).any():
                axes.plot(self._times, cap, color="black", lw=2, drawstyle="steps-post")
            self._beside(axes, conditions.price_per_kwh[rows], "Price per kWh", _GREY)
        return figure

    def weather(self) -> Figure:
        weather, (figure, (axes,)) = self._conditions.weather.iloc[self._rows], stacked(["Outdoors, °C"], 1.7)
        axes.plot(self._times, self._shown(weather["temp_air"].to_numpy()), color=_GREY)
        self._beside(axes, weather["ghi"].to_numpy(), "Sun, W/m²", "#E69F00")
        return figure

    def _beside(self, axes: Axes, values: Array, label: str, colour: str) -> None:
        other = axes.twinx()
        other.plot(self._times, self._shown(values), color=colour, lw=0.7, drawstyle="steps-post")
        other.set_ylabel(label, color=colour)
        other.set_ylim(bottom=min(0.0, 1.05 * values.min()))
        other.margins(x=0)
        other.grid(visible=False)


def _trade_off(outcomes: dict[str, Outcome], best: dict[str, float] | None) -> Figure:
    figure = Figure(figsize=(9, 3))
    axes, names = figure.subplots(), list(outcomes)
    scores = np.array([(o.kpis["discomfort_kh"], o.kpis["cost"]) for o in outcomes.values()])
    points = [axes.scatter(discomfort, cost, s=70, clip_on=False, zorder=3) for discomfort, cost in scores]
    if best:
        points.append(axes.scatter(best["discomfort_kh"], best["cost"], s=110, marker="*", c="black", clip_on=False))
        names.append("best possible")
    axes.margins(0.15)
    axes.set(
        xlabel="Discomfort, K·h",
        ylabel="Cost",
        xlim=(0, max(1.05 * axes.get_xlim()[1], 1)),
        title="Down and to the left is better",
    )
    figure.legend(points, names, loc="outside right upper")
    return figure
