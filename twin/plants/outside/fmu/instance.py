"""One run of an FMU's code, behind one face for FMI 2 and 3."""

import os
import re
import shutil
import tempfile
import weakref
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from ctypes import byref
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.plants.outside.fmu.archive import Archive

_FATAL = 4
_TROUBLE = re.compile("warning|discard|error|fatal", re.IGNORECASE)
# FMPy formats the messages of all FMI 2 instances through one native function, so they share one log.
_log: deque[str] = deque(maxlen=5)


class Instance:
    """An initialised FMU. It is freed by `close`, when it is collected, or at exit.

    Each instance loads a copy of the binary, since many FMUs keep their state in global variables.
    """

    def __init__(self, archive: Archive, values: Mapping[str, Any], start_s: float, stop_s: float) -> None:
        self._archive, self._is_fmi2 = archive, archive.description.fmiVersion.startswith("2")
        self._undo, self._undo_unless_fatal = ExitStack(), ExitStack()
        self.close = weakref.finalize(self, _release, self._undo, os.getpid())
        self._time_s = start_s
        with self._explained():
            self._instantiate()
            self._set(values)
            if self._is_fmi2:
                self._fmu.setupExperiment(startTime=start_s, stopTime=stop_s)
                self._fmu.enterInitializationMode()
            else:
                self._fmu.enterInitializationMode(startTime=start_s, stopTime=stop_s)
            self._fmu.exitInitializationMode()
            self._undo_unless_fatal.callback(self._fmu.terminate)

    def sample(self, names: Sequence[str], until_s: float, inputs: Sequence[Mapping[str, Any]]) -> dict[str, Array]:
        """Real variables with their `time`: now, and after each of as many equal steps as there are `inputs`."""
        times = np.linspace(self._time_s, until_s, len(inputs) + 1).tolist()
        with self._explained():
            rows = [self._get(names)]
            for values, time_s in zip(inputs, times[1:], strict=True):
                self._set(values)
                news = self._fmu.doStep(self._time_s, time_s - self._time_s)
                if not self._is_fmi2 and news[1]:
                    raise RuntimeError("it asked to end the simulation")
                self._time_s = time_s
                rows.append(self._get(names))
        return dict(zip(names, np.array(rows).T, strict=True)) | {"time": np.array(times)}

    def _set(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            variable = self._archive.scalars[name]
            kind = {"Enumeration": "Integer" if self._is_fmi2 else "Int64"}.get(variable.type, variable.type)
            getattr(self._fmu, f"set{kind}")([variable.valueReference], [value])

    def _get(self, names: Sequence[str]) -> list[float]:
        variables = [self._archive.scalars[name] for name in names]
        return [getattr(self._fmu, f"get{variable.type}")([variable.valueReference])[0] for variable in variables]

    def _instantiate(self) -> None:
        import fmpy
        from fmpy.fmi2 import FMU2Slave
        from fmpy.fmi3 import FMU3Slave

        description, folder = self._archive.description, tempfile.mkdtemp(prefix="twin-fmu-")
        self._undo.callback(shutil.rmtree, folder, ignore_errors=True)
        self._undo.push(self._undo_unless_fatal)
        fmpy.extract(self._archive.path, folder)
        with chdir(Path.cwd()):  # FMPy leaves it in the binary's folder if that fails to load
            self._fmu = fmu = (FMU2Slave if self._is_fmi2 else FMU3Slave)(
                guid=description.guid,
                modelIdentifier=description.coSimulation.modelIdentifier,
                unzipDirectory=folder,
            )
        if self._is_fmi2:
            fmu.instantiate(callbacks=_fmi2_callbacks())
        else:
            fmu.instantiate(logMessage=_note)
        self._undo_unless_fatal.callback(fmu.freeInstance)
        if categories := [category.name for category in description.logCategories if _TROUBLE.search(category.name)]:
            with suppress(Exception):
                fmu.setDebugLogging(True, categories)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        _log.clear()
        try:
            yield
        except BaseException as error:
            said = f"Its log says: {' | '.join(_log)}" if _log else "Its log says nothing."
            if getattr(error, "status", None) == _FATAL:  # after which the standard allows no further call
                self._undo_unless_fatal.pop_all()
            self.close()
            if not isinstance(error, Exception):
                raise
            raise InputError(self._archive.path, f"the FMU failed at {self._time_s:.10g} s: {error}", said) from None


def _release(undo: ExitStack, owner: int) -> None:
    if os.getpid() == owner:  # a forked process must not remove its parent's files
        with suppress(Exception):  # an FMU that has failed may refuse to terminate
            undo.close()


def _note(*arguments: Any) -> None:
    """The logger of either version, whose last argument is the message."""
    _log.append(" ".join((arguments[-1] or b"").decode(errors="replace").split())[:500])


@cache
def _fmi2_callbacks() -> Any:
    from fmpy import calloc, fmi2, free

    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(_note)
    callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
    callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
    with suppress(OSError):  # without the native function, a message keeps its placeholders
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(byref(callbacks))
    return callbacks
