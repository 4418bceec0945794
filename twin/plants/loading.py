"""Models and plants from a name, a path or an object, and the check that a plant suits a model."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from twin.core.errors import InputError, suggest
from twin.models.base import Model
from twin.models.saved import Saved
from twin.models.storage import bundled_models, load
from twin.models.system_model import SystemModel

if TYPE_CHECKING:
    from twin.models.building import BuildingModel
    from twin.plants.plant import Plant

REFERENCE_PLANTS = ("apartment-reference", "piston-reference")
PLANT_FILES = {path.stem: path for path in sorted(Path(__file__).parent.glob("outside/*/bundled/*.toml"))}
"""The plant files that come with the package, by the names that stand for their paths."""


def load_model(model: object, where: object = "model") -> Any:
    """A model that can be stepped, from a bundled name, a path or the model itself."""
    if isinstance(model, str) and model in REFERENCE_PLANTS:
        remedy = f"Give it as the plant, with the model {model.removesuffix('-reference')!r}."
        raise InputError(where, f"{model!r} is a plant and not a model", remedy)
    loaded = load(model) if isinstance(model, str | os.PathLike) else model
    if isinstance(loaded, Model):
        return loaded
    if isinstance(loaded, Saved):
        problem = f"a model of the kind {loaded.kind!r} has no physical state, so it cannot be simulated"
        raise InputError(where, problem, 'Fit the kind "network" or "paper".')
    raise InputError(where, f"got {model!r}", "Give a model file, a bundled name, or what `twin.fit` returns.")


@overload
def load_plant(plant: object, model: SystemModel, where: object = ...) -> SystemModel: ...
@overload
def load_plant(plant: object, model: "BuildingModel", where: object = ...) -> "Plant": ...
def load_plant(plant: object, model: Any, where: object = "plant") -> Any:
    """What a controller that knows `model` acts on.

    `plant` is one of `REFERENCE_PLANTS`, a bundled name, the path of a model or a plant file, a model or a `Plant`.
    With None, the model is its own plant. A building stands where the model does.
    """
    found = model if plant is None else _open(plant, model, where)
    if isinstance(found, SystemModel) != isinstance(model, SystemModel):
        remedy = "Choose a plant of the same kind as the model."
        raise InputError(where, "one of the plant and the model is a building, and the other is not", remedy)
    for names in ("states", "inputs", "disturbances") if isinstance(model, SystemModel) else ("zones",):
        if (theirs := getattr(found, names)) != (ours := getattr(model, names)):
            problem = f"its {names} are {list(theirs)}, but the model's are {list(ours)}"
            raise InputError(where, problem, "They must be the same, in the same order.")
    if found.dt != model.dt:
        problem = f"its step is {found.dt:g} s, but the model's is {model.dt:g} s"
        raise InputError(where, problem, "Fit both with the same step.")
    if isinstance(found, SystemModel) or not isinstance(found, Model):
        return found
    from twin.plants.twin_plant import TwinPlant

    return TwinPlant(found.moved_to(model.site))  # type: ignore[attr-defined]


def _open(plant: object, model: Any, where: object) -> Any:
    # Each part is imported on demand: a piston has no use for pandas.
    if plant == "piston-reference":
        from twin.plants.piston import true_piston

        return true_piston()
    if plant == "apartment-reference":
        from twin.plants.apartment import ReferenceApartment

        return ReferenceApartment() if isinstance(model, SystemModel) else ReferenceApartment(model.dt, model.site)
    if isinstance(plant, str | os.PathLike) and (path := Path(PLANT_FILES.get(str(plant), plant))).suffix == ".toml":
        from twin.plants.outside import open_plant

        return open_plant(path, model.dt, getattr(model, "zones", None))
    if isinstance(plant, str | os.PathLike) and Path(plant).suffix.lower() in (".idf", ".fmu"):
        raise InputError(where, f"{plant} needs a plant file", "Write one with `twin new plant`, and name that.")
    names = [*REFERENCE_PLANTS, *PLANT_FILES, *bundled_models()]
    if isinstance(plant, str) and plant not in names and plant == Path(plant).stem and not Path(plant).exists():
        raise InputError(where, f"there is no file or plant called {plant!r}", suggest(plant, names))
    if not isinstance(plant, str | os.PathLike | Saved):
        from twin.plants.plant import Plant

        if isinstance(plant, Plant):
            return plant
    return load_model(plant, where)
