"""The files of the demo, which are also a pattern for one's own."""

from pathlib import Path

from twin.core.progress import Progress
from twin.files.disk import write_files
from twin.plants.apartment.measurements import write_measurements

_SCENARIO = Path(__file__).parent / "templates" / "demo.toml"


def write_demo(folder: Path, progress: Progress) -> tuple[Path, Path, Path]:
    """Write simulated measurements and a scenario. Returns the paths of the description, the model and the scenario."""
    description, scenario = write_measurements(folder, "2019-11-25", 42, progress), folder / "winter.toml"
    write_files({scenario: _SCENARIO.read_bytes()})
    return description, folder / "apartment.json", scenario
