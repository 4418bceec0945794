"""The controllers that a scenario names: built-in ones, replayed schedules, and users' own."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module, util
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from pydantic import Field

from twin.controllers import Controller, make_controller
from twin.controllers.registry import controller_types
from twin.core import limits
from twin.core.arrays import Array
from twin.core.errors import InputError, suggest, within
from twin.core.schema import Schema, validate
from twin.files.disk import read_bytes
from twin.operation.situation import Situation
from twin.scenarios.format import ScenarioFile
from twin.scenarios.own_code import Neighbours, users_code


class PythonOptions(Schema):
    """`factory(model, **options)` makes the controller. A sweep sends `files` to its workers beside it."""

    factory: str
    options: dict[str, Any] = Field(default_factory=dict)
    files: tuple[str, ...] = ()


class Replay(Controller):
    """Open loop: it gives the rows of `commands` in order."""

    def __init__(self, commands: Array) -> None:
        self._commands, self._row = commands, 0

    def reset(self) -> None:
        self._row = 0

    def act(self, situation: Situation[Any]) -> Array:
        self._row += 1
        return self._commands[self._row - 1]


class OwnControl(Controller):
    """It leaves the plant to its own control."""

    def act(self, situation: Situation[Any]) -> Array:
        return np.zeros_like(situation.applied)


class Players(dict[str, Any]):
    """The controllers by name. Each is a `Controller`, or anything with its `act`."""

    def __init__(self) -> None:
        super().__init__()
        self.neighbours: dict[str, Neighbours] = {}

    def running(self, name: str) -> AbstractContextManager[None]:
        """Call a controller inside this, so that a user's can import the modules beside its file."""
        return self.neighbours[name].importable() if name in self.neighbours else nullcontext()


def make_players(
    file: ScenarioFile,
    model: Any,
    folder: Path,
    commands: Callable[[dict[str, Any]], Array],
    defaults: dict[str, Any],
    *,
    run_code: bool,
) -> Players:
    """`commands` reads a schedule's keys. `defaults` are options for the built-in types."""
    players = Players()
    for name, entry in file.controllers.items():
        kind, options = entry.type or name, entry.model_extra or {}
        known = ["schedule", *controller_types(model), "python", *["plant"] * hasattr(model, "zones")]
        with within(f"controllers.{name}", instead_of=kind):
            if kind not in known:
                raise InputError("type", f"{kind!r} is no controller for this model", suggest(kind, known))
            if kind == "schedule":
                players[name] = Replay(commands(options))
            elif kind == "plant":
                validate(Schema, options, kind)
                players[name] = OwnControl()
            elif kind == "python":
                own = validate(PythonOptions, options, kind)
                if run_code and (source := own.factory.rpartition(":")[0]).endswith(".py"):
                    players.neighbours[name] = Neighbours((folder / source).resolve().parent)
                with players.running(name):
                    players[name] = _own(own, model, folder, run_code)
            else:
                players[name] = make_controller(kind, model, **defaults | options)
    return players


def _own(options: PythonOptions, model: Any, folder: Path, run_code: bool) -> Any:
    source, _, name = options.factory.rpartition(":")
    if not source:
        raise InputError(
            "factory", f"got {options.factory!r}", 'Write it like "agent.py:make" or "package.module:make".'
        )
    is_file = source.endswith(".py")
    text = read_bytes(folder / source, limits.MODEL_BYTES) if is_file else b""
    if not run_code:
        return SimpleNamespace()
    with users_code("factory"):
        module = _run_file(folder / source, text) if is_file else import_module(source)
        if not callable(factory := getattr(module, name, None)):
            raise InputError("factory", f"{source} has no function {name!r}", suggest(name, dir(module)))
        made = factory(model, **options.options)
    controller = made if hasattr(made, "act") else SimpleNamespace(act=made)
    steps = getattr(made, "horizon_steps", 1)
    if not callable(controller.act) or not (isinstance(steps, int) and 1 <= steps <= limits.HORIZON_STEPS):
        remedy = (
            f"Return a function of the situation, or a Controller with 1 to {limits.HORIZON_STEPS:,} horizon_steps."
        )
        raise InputError("factory", f"it returned {made!r}", remedy)
    return controller


def _run_file(path: Path, text: bytes) -> Any:
    spec: Any = util.spec_from_file_location(f"_twin_controller_{path.stem}", path.resolve())
    module = sys.modules[spec.name] = util.module_from_spec(spec)
    exec(compile(text, path, "exec"), vars(module))
    return module
