"""`twin new experiment`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.terminal import say, show_table
from twin.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_LEAST_BAND_K = 1.0


def command(
    model: Annotated[str, typer.Argument(help="The model file of a building.")],
    lower: Annotated[float, typer.Option(help="The lowest setpoint that you accept, in °C.")] = 19.0,
    upper: Annotated[float, typer.Option(help="The highest setpoint that you accept, in °C.")] = 23.0,
    days: Annotated[int, typer.Option(min=1, max=28, help="How long it lasts.")] = 7,
    start: Annotated[str | None, typer.Option(help="Its first day, like 2025-01-13. Default: tomorrow.")] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The schedule.")] = Path("experiment.csv"),
) -> None:
    """A few days of setpoints that would best show how a building responds to heat."""
    from twin.files.disk import write_files
    from twin.identification.building.experiment import plan_experiment
    from twin.models.building import NetworkModel
    from twin.models.storage import load

    if not (lower >= 0 and lower + _LEAST_BAND_K <= upper <= 40):
        problem = f"{lower:g} to {upper:g} is no band of room temperatures"
        raise InputError("--lower and --upper", problem, f"Give them in °C, at least {_LEAST_BAND_K:g} K apart.")
    if output.exists():
        raise InputError(output, "it exists already", "Choose another name with -o, or remove it.")
    building = load(model)
    if not isinstance(building, NetworkModel) or not building.inputs:
        raise InputError(model, "this is no heat network with heating or cooling", "Fit one with `twin fit`.")
    if not building.content().uncertainty:
        raise InputError(model, "it does not hold the uncertainty of its fit", "Fit it again with `twin fit`.")
    setpoints = plan_experiment(building, _first_day(start, building.site.timezone), 24 * days, lower, upper)
    write_files({output: setpoints.to_csv()})
    changes = setpoints[setpoints.diff() != 0]
    show_table(
        ["From", "Set every thermostat to, °C"], [[f"{t:%a %Y-%m-%d %H:%M}", f"{c:g}"] for t, c in changes.items()]
    )
    say(f"Wrote {output}, by the hour. Follow it for {days} days while the log runs, then fit the whole log again.")


def _first_day(start: str | None, timezone: str) -> "pd.Timestamp":
    from datetime import date, datetime, timedelta
    from zoneinfo import ZoneInfo

    import pandas as pd

    try:
        day = date.fromisoformat(start) if start else datetime.now(ZoneInfo(timezone)).date() + timedelta(days=1)
        return pd.Timestamp(day).tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")
    except ValueError:
        raise InputError("--start", f"{start!r} is not a day", "Write it like 2025-01-13.") from None
