"""The plots of a building's report."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twin.core.arrays import Array
from twin.core.units import ZERO_CELSIUS
from twin.operation.conditions import Conditions
from twin.operation.terms import outside_band_k
from twin.reports.plots import stacked
from twin.scenarios.scenario import Outcome

_MOST_ZONES = 12
_MOST_DAYS = 45  # beyond this, daily means are drawn
_GREY = "#555555"


def building_figures(
    zones: tuple[str, ...],
    conditions: Conditions,
    rows: slice,
    outcomes: dict[str, Outcome],
    best: dict[str, float] | None,
) -> dict[str, Figure]:
    """By their headings."""
    index = conditions.index[rows]
    per_day = round(86400 / (conditions.index[1] - conditions.index[0]).total_seconds())
    block = per_day if len(index) > _MOST_DAYS * per_day else 1
    times, means = index.tz_localize(None).to_numpy()[::block], ", daily means" if block > 1 else ""

    def shown(values: Array) -> Array:
        firsts = np.arange(0, len(values), block)
        return np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))

    plots = _Plots(times, shown, conditions, rows, outcomes)
    return {
        f"Temperatures and the comfort band{means}": plots.temperatures(zones),
        f"Power and price{means}": plots.power(),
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

    def temperatures(self, zones: tuple[str, ...]) -> Figure:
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
        figure.legend([*lines, fill], [*self._outcomes, "comfort band"], loc="outside upper center", ncols=6)
        return figure

    def power(self) -> Figure:
        conditions, rows = self._conditions, self._rows
        figure, panels = stacked([f"{name}: consumed power, kW" for name in self._outcomes], 1.5, share_y=True)
        cap = self._shown(np.where(np.isinf(conditions.power_cap_w), np.nan, conditions.power_cap_w)[rows] / 1e3)
        for number, (axes, outcome) in enumerate(zip(panels, self._outcomes.values(), strict=True)):
            consumed = self._shown(conditions.terms.consumed_w(outcome.history.applied) / 1e3)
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
