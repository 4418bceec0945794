"""The plots of a building's fit report."""

from itertools import islice

import numpy as np
from matplotlib.figure import Figure

from twin.core.record import Record
from twin.core.units import ZERO_CELSIUS
from twin.identification.building.parameters import zone_conductances
from twin.identification.building.result import LABELS, Validation
from twin.models.building import BuildingModel
from twin.reports.plots import COLOURS, panels

_COLOUR = dict(zip(LABELS, (*COLOURS[:5], "#888888"), strict=True))
_MOST_ZONES = 12


def error_by_lead(validation: Validation) -> Figure:
    """The paper's first building figure."""
    figure = Figure(figsize=(9, 3.2))
    axes = figure.subplots()
    for name, result in validation.scores.items():
        label = f"{LABELS[name]}: {result.mae_k:.3g} K"
        axes.plot(result.leads_s / 3600, result.by_lead_k, color=_COLOUR[name], label=label)
    # An unstable baseline must not flatten the others.
    tops = sorted(np.nanmax(result.by_lead_k) for result in validation.scores.values())
    axes.set(
        xlabel="Lead time, h",
        ylabel="Mean absolute error, K",
        xlim=0,
        ylim=(0, 1.05 * min(tops[-1], 4 * tops[len(tops) // 2]) + 1e-6),
    )
    figure.legend(loc="outside right upper")
    return figure


def sample_prediction(validation: Validation, record: Record) -> Figure:
    """The paper's second building figure, from the middle one of the starts."""
    kind, model = next(iter(validation.models.items()))
    result = validation.scores[kind]
    start, steps = result.starts[len(result.starts) // 2], len(result.leads_s)
    times, since = result.leads_s / 3600, record.index[start].tz_convert(model.site.timezone)
    readings = record.temperatures[start + 1 : start + 1 + steps] - ZERO_CELSIUS
    predicted = {
        name: np.vstack(list(islice(each.predictions(record, np.array([start])), steps))) - ZERO_CELSIUS
        for name, each in validation.models.items()
    }
    figure, grid = panels(model.zones[:_MOST_ZONES])
    for i, axes in enumerate(grid):
        axes.plot(times, readings[:, i], color="black", label="Readings")
        for name, values in reversed(predicted.items()):
            axes.plot(times, values[:, i], color=_COLOUR[name], label=LABELS[name], alpha=1 if name == kind else 0.6)
        shown = np.r_[readings[:, i], predicted[kind][:, i]]
        axes.set_ylim(np.nanmin(shown) - 1, np.nanmax(shown) + 1)
    figure.supylabel("°C", fontsize=9)
    figure.supxlabel(f"Hours after {since:%Y-%m-%d %H:%M}", fontsize=9)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def step_responses(model: BuildingModel) -> Figure:
    """How far each zone moves from where it would have been."""
    steps, zones = round(48 * 3600 / model.dt), len(model.zones)
    full = [model.inputs_from(np.diag(power)) for power in (model.heating_max_w, -model.cooling_max_w)]
    u = np.vstack([*full, np.zeros((2, len(model.inputs)))])
    d = np.tile(model.d0, (len(u), 1))
    d[-2, 0] += 10
    x, changes = model.x0, [np.zeros((len(u) - 1, zones))]
    for _ in range(steps):
        x = model.step(x, u, d)
        changes.append((x[:-1] - x[-1])[:, :zones])
    heating, cooling, outdoors = np.split(np.array(changes), [zones, 2 * zones], axis=1)
    curves = {
        "Full heating in that zone alone": heating.diagonal(axis1=1, axis2=2),
        "Full cooling in that zone alone": cooling.diagonal(axis1=1, axis2=2),
        "Outdoors 10 K warmer": outdoors[:, 0],
    }
    curves = {title: values for title, values in curves.items() if np.abs(values).max() > 1e-9}
    figure, grid = panels(list(curves), height=3.0)
    for axes, values in zip(grid, curves.values(), strict=True):
        lines = axes.plot(np.arange(steps + 1) * model.dt / 3600, values[:, :_MOST_ZONES])
        axes.set(xlabel="h", ylabel="K")
    if grid:
        figure.legend(lines, model.zones[:_MOST_ZONES], loc="outside right upper")
    return figure


def network_picture(model: BuildingModel) -> Figure:
    """Zones on a ring around their surroundings, with lines as wide as the conductances."""
    links, zones = zone_conductances(model), model.zones
    outside = list(dict.fromkeys(other for _, other in links if other not in zones))
    angles = np.pi / 2 - 2 * np.pi * (np.arange(len(zones)) + 0.5) / len(zones)
    places = {zone: np.array([1.5 * np.cos(a), np.sin(a)]) for zone, a in zip(zones, angles, strict=True)}
    places |= {name: np.array([0.55 * (i - (len(outside) - 1) / 2), 0.1 * (-1) ** i]) for i, name in enumerate(outside)}
    if len(zones) <= 2:  # a ring of so few is a line
        rows = ((zones, 2.6, 0.7), (outside, 1.1, -0.7))
        places = {n: np.array([gap * (i - (len(row) - 1) / 2), y]) for row, gap, y in rows for i, n in enumerate(row)}
    figure = Figure(figsize=(9, 5.5 if len(zones) > 3 else 3.6))
    axes, largest = figure.subplots(), max(links.values(), default=1.0)
    strongest = sorted(links, key=links.__getitem__, reverse=True)
    for rank, (a, b) in enumerate(strongest):
        if links[a, b] > 0.01 * largest:
            colour = COLOURS[1] if b in zones else COLOURS[5]
            axes.plot(
                *zip(places[a], places[b], strict=True),
                color=colour,
                alpha=0.6,
                lw=7 * (links[a, b] / largest) ** 0.7,
            )
            if rank < 20:
                box = {"fc": "white", "ec": "none", "pad": 1, "alpha": 0.85}
                x, y = 0.58 * places[a] + 0.42 * places[b]
                axes.text(
                    x,
                    y,
                    f"{links[a, b]:.0f}",
                    size=8,
                    ha="center",
                    bbox=box,
                )
    for name, place in places.items():
        box = {"boxstyle": "round,pad=0.4", "fc": "#fdf0e6" if name in zones else "#e6f2fa", "ec": "#888888"}
        label = "outdoors" if name == "temp_air" else name
        axes.text(place[0], place[1], label, ha="center", va="center", bbox=box, size=9 if len(zones) <= 20 else 6)
    axes.set(xlim=(-2, 2), ylim=(-1.2, 1.2))
    axes.set_axis_off()
    return figure
