"""A sweep's table as a file and as a plot."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from twin.files.names import spreadsheet_text
from twin.reports.plots import panels, plot_style, png

_MARKERS = "osD^vP*X"


def table_csv(table: pd.DataFrame) -> str:
    safe = table.map(lambda cell: spreadsheet_text(cell) if isinstance(cell, str) else cell)
    return safe.rename(columns=spreadsheet_text).to_csv(index=False, lineterminator="\n")


def summary_png(table: pd.DataFrame, parameters: Sequence[str]) -> bytes:
    """A panel for each scenario, with a point for each run."""
    done = table[table["error"] == ""]
    settings = [
        [f"{key.rpartition('.')[2]} = {row[key]}" for key in parameters if pd.notna(row[key])]
        for _, row in done.iterrows()
    ]
    done = done.assign(
        label=[", ".join([name, *rest]) for name, rest in zip(done["controller"], settings, strict=True)]
    )
    labels = list(dict.fromkeys(done["label"]))
    with plot_style():
        figure, grid = panels(list(dict.fromkeys(done["scenario"])), height=3.6)
        _draw(figure, grid, done, labels)
        return png(figure)


def _draw(figure: Figure, grid: list, done: pd.DataFrame, labels: list[str]) -> None:
    points = {}
    for axes, (_, runs) in zip(grid, done.groupby("scenario", sort=False), strict=True):
        known = runs.dropna(axis=1, how="all")
        x, y = (
            ("effort", "rms_error" if "rms_error" in known else "energy_kwh")
            if "effort" in known
            else ("discomfort_kh", "cost")
        )
        for label, own in runs.groupby("label", sort=False):
            number = labels.index(label)
            points[label] = axes.scatter(
                own[x], own[y], color=f"C{number}", marker=_MARKERS[number // 9 % 8], alpha=0.8
            )
        axes.set(xlabel=x, ylabel=y)
    if points:
        figure.legend(list(points.values())[:24], list(points)[:24], loc="outside right upper")
