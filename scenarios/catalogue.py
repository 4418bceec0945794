"""What comes with the package, and a starter for one's own scenario."""

import json
import re
from pathlib import Path

import numpy as np

from twin.core.units import ZERO_CELSIUS
from twin.models.building import BuildingModel
from twin.models.storage import bundled_models, load
from twin.models.system_model import SystemModel
from twin.plants.loading import REFERENCE_PLANTS, load_model
from twin.readers.description import bundled_descriptions
from twin.scenarios.format import bundled_scenarios, read_scenario
from twin.scenarios.scenario import REFERENCE_LABEL

_STARTERS = Path(__file__).parent / "templates"
_WARM_K = ZERO_CELSIUS + 25


def catalogue() -> dict[str, dict[str, str]]:
    """Names with a line on each, under headings."""
    origins = {name: load(name).provenance for name in bundled_models()}
    return {
        "Models": {name: f"learned from {origin.data} data: {origin.source}" for name, origin in origins.items()},
        "Plants": dict.fromkeys(REFERENCE_PLANTS, REFERENCE_LABEL),
        "Scenarios": {name: read_scenario(name)[0]["description"] for name in bundled_scenarios()},
        "Descriptions": dict.fromkeys(
            bundled_descriptions(), "for files that you download: twin fit NAME --data FOLDER"
        ),
    }


def starter_scenario(model: str, named: str) -> str:
    """The text of a commented scenario for a model, which the file calls `named`."""
    loaded = load_model(model)
    if isinstance(loaded, SystemModel):
        state = "q" if "q" in loaded.states else loaded.states[0]
        i = loaded.states.index(state)
        target = loaded.x0[i] + 0.1 * (loaded.x_max[i] - loaded.x0[i])
        text = "system.toml"
        values = {
            "STATE": state,
            "DURATION": f"{200 * loaded.dt:f}".rstrip("0").rstrip(".") + "s",
            "TARGET": float(f"{target:.3g}"),
        }
    else:
        text, values = "building.toml", {"ZONE": loaded.zones[0], "TIMEZONE": loaded.site.timezone}
    text = (_STARTERS / text).read_text(encoding="utf-8")
    if not isinstance(loaded, SystemModel):
        text = _in_season(text, loaded)
    for key, value in (values | {"MODEL": named}).items():
        text = text.replace(f"<{key}>", json.dumps(value, ensure_ascii=False))
    return text


def _in_season(text: str, model: BuildingModel) -> str:
    """The starter is for a northern winter. A twin that is mainly cooled, and has seen warm days, gets a hot summer."""
    has_seen_warmth = model.content().temperatures["temp_air"].high > _WARM_K
    is_cooled = has_seen_warmth and np.abs(model.cooling_max_w).sum() > 2 * model.heating_max_w.sum()
    if is_cooled != (model.site.latitude < 0):
        text = text.replace("start = 2020-01-13", "start = 2020-07-13")
    if is_cooled:
        text = re.sub(r"(?m)^lower = .*$", "lower = 16  # this building is cooled", text)
        text = re.sub(
            r"(?m)^# changes = .*$", "changes = [{ add_k = 8 }]  # the simulated summer is Zurich's: make it hot", text
        )
    return text
