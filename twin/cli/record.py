"""`twin record`."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.terminal import progress_bar, say, show_table, show_warning
from twin.core.errors import InputError
from twin.core.stopping import exit_code, unwinding_on_termination

if TYPE_CHECKING:
    from twin.core.site import Site
    from twin.plants.plant import Plant
    from twin.plants.recording import Recording


def command(
    plant: Annotated[str, typer.Argument(help="A plant file, a BOPTEST case, or apartment-reference.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")] = Path("log"),
    weather: Annotated[Path | None, typer.Option(help="An EPW file or a table, unless the plant has its own.")] = None,
    start: Annotated[str, typer.Option(help="The first day or moment, on the building's clock.")] = "2019-01-07",
    duration: Annotated[str, typer.Option(help="How long to record.")] = "8w",
    step: Annotated[str, typer.Option(help="The time between rows, which becomes the twin's step.")] = "15min",
    lower: Annotated[float, typer.Option(min=-30, max=60, help="The lowest setpoint, in °C.")] = 20.0,
    upper: Annotated[float, typer.Option(min=-30, max=60, help="The highest setpoint, in °C.")] = 25.0,
    site: Annotated[str | None, typer.Option(help="LATITUDE,LONGITUDE, if the plant does not know them.")] = None,
    timezone: Annotated[str | None, typer.Option(help="The occupants' clock. Default: the plant's.")] = None,
    power: Annotated[float, typer.Option(min=1, max=1e9, help="A zone's full W, if it has no thermostat.")] = 2000.0,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the setpoints.")] = 0,
) -> None:
    """Run a plant under setpoints that vary, and write a log and its description for `twin fit`."""
    from twin.files.disk import check_writable, write_files
    from twin.plants.recording import HEADING, LOG, record

    if not upper - lower > 1:
        raise InputError("--upper", f"{lower:g} to {upper:g} °C leaves no room to vary", "Allow more than 1 K.")
    log, description = output / LOG, output / "building.toml"
    check_writable(log, description)
    if not (description.is_file() and description.read_bytes().startswith(HEADING.encode())):
        for path in filter(Path.exists, (log, description)):
            raise InputError(path, "it exists already, and is no earlier recording", "Choose another folder with -o.")
    first, length, opened = _moment(start), _span("--duration", duration), _open(plant, _span("--step", step))
    place = _site(opened, site, timezone)
    if weather is None and not opened.brings_surroundings:
        show_warning("There is no --weather, so the weather is generated, with the climate of Dübendorf near Zurich.")
    try:
        with unwinding_on_termination(), progress_bar() as progress:
            recording = record(opened, first, length, (lower, upper), weather, place, seed, power, progress)
    except KeyboardInterrupt as interruption:
        say("Interrupted. Nothing was written.", "bold red")
        raise typer.Exit(exit_code(interruption)) from None
    write_files({log: recording.log.to_csv(), description: recording.description()})
    _show(recording)
    say(f"Wrote {len(recording.log):,} simulated rows to {log}. Next: twin fit {description}")


def _open(plant: str, step: timedelta) -> "Plant":
    from twin.plants.apartment import ReferenceApartment
    from twin.plants.loading import PLANT_FILES
    from twin.plants.outside import open_plant

    if step.microseconds or not timedelta(seconds=1) <= step <= timedelta(days=1):
        raise InputError("--step", f"got {step}", "Give a whole number of seconds, and at most a day.")
    if plant == "apartment-reference":
        return ReferenceApartment(step.total_seconds())
    if Path(plant).suffix.lower() in (".idf", ".fmu"):
        raise InputError(plant, "this is a simulator's model, not a plant file", f"Run: twin new plant {plant}")
    return open_plant(Path(PLANT_FILES.get(plant, plant)), step.total_seconds())


def _moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError("--start", f"{text!r} is no date", "Write it like 2019-01-07 or 2019-01-07T06:00.") from None
    if not 1900 < moment.year < 2200:
        raise InputError("--start", f"the year is {moment.year}", "Choose one between 1900 and 2200.")
    return moment


def _span(option: str, text: str) -> timedelta:
    from twin.core.schema import parse_duration

    try:
        return parse_duration(text)
    except ValueError as error:
        raise InputError(option, str(error)) from None


def _site(plant: "Plant", place: str | None, timezone: str | None) -> "Site | None":
    from twin.core.schema import validate
    from twin.core.site import Site

    if place is None and timezone is None:
        return None
    stated = plant.site.model_dump() if plant.site else {}
    if place is not None:
        stated |= dict(zip(("latitude", "longitude"), place.partition(",")[::2], strict=True))
    return validate(Site, stated | ({"timezone": timezone} if timezone else {}), "--site and --timezone")


def _show(recording: "Recording") -> None:
    rows, idle = [], []
    for zone in recording.plant.zones:
        temperatures = recording.log[f"temperature_{zone}"]
        most = [round(recording.sustained_w(f"{way}_{zone}")) for way in ("heating", "cooling")]
        span, followed = f"{temperatures.min():.1f} to {temperatures.max():.1f}", 100 * recording.followed(zone)
        rows.append([zone, span, f"{followed:.0f}", *(f"{watts:,}" for watts in most)])
        idle += [zone] * (max(most) <= 1)
    show_table(["Zone", "Temperature, °C", "At setpoint, %", "Sustained heating, W", "Sustained cooling, W"], rows)
    if idle:
        remedy = "Record another season or band, or check the plant file"
        show_warning(f"{', '.join(idle)} got neither heat nor cold, so a twin cannot learn to control that. {remedy}.")
