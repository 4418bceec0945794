"""Running users' code: what it raises, and what it imports."""

import importlib
import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from twin.core.errors import InputError

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()


@contextmanager
def users_code(where: str) -> Iterator[None]:
    """Report whatever a user's code raises as bad input, with the user's own last line."""
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:
        frames = list(traceback.walk_tb(error.__traceback__))
        foreign = [(f, line) for f, line in frames if not f.f_globals.get("__name__", "").startswith("twin.")]
        own = [(f, line) for f, line in foreign if not _is_installed(f.f_code.co_filename)]
        frame, line = (own or frames)[-1]
        place = f"({Path(frame.f_code.co_filename).name}, line {line})"
        if isinstance(error, SystemExit):
            problem = f"it called sys.exit({error.code!r}) {place}"
            raise InputError(where, problem, "A controller must not end the program.") from error
        # A syntax error names its own place, which is in no frame.
        words = f"{type(error).__name__}: {error}".removesuffix(": ")
        problem = f"it raised {words}" if isinstance(error, SyntaxError) else f"it raised {words} {place}"
        raise InputError(where, problem, "Call twin.scenarios.run from Python for the whole traceback.") from error


class Neighbours:
    """The modules beside a user's file, which it can import as a script could.

    They are read afresh for each controller, and are in `sys.modules` only while it runs. So two controllers
    can each have their own `helper.py`, and an edit between two runs takes effect. Likewise, a change of the working
    folder holds only while it runs, or the results would be written elsewhere.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()
        self._paths = [str(self._folder)]
        self._working = Path.cwd()
        self.modules: dict[str, ModuleType] = {}

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Let the user's code run."""
        hidden = _take({name for name, module in list(sys.modules.items()) if self._shadows(name, module)})
        known, paths, was_off = set(sys.modules), list(sys.path), sys.dont_write_bytecode
        sys.modules.update(self.modules)
        sys.path[:0] = self._paths
        sys.dont_write_bytecode = True  # Python would miss an edit within the same second that keeps the size
        importlib.invalidate_caches()
        ours = Path.cwd()
        try:
            os.chdir(self._working)
            yield
        finally:
            self._working = Path.cwd()
            os.chdir(ours)
            added = [path for path in sys.path if path not in paths and not _is_installed(path)]
            self._paths = list(dict.fromkeys([*added, str(self._folder)]))
            folders, new = {Path(path).resolve() for path in self._paths}, sys.modules.keys() - known
            self.modules = _take({name for name in new if name in self.modules or _home(sys.modules[name]) in folders})
            sys.path[:] = paths + [path for path in sys.path if path not in paths and path not in self._paths]
            sys.modules.update(hidden)
            sys.dont_write_bytecode = was_off

    def _shadows(self, name: str, module: ModuleType) -> bool:
        """Whether a neighbour has the name of another of the user's modules, which the caller has imported."""
        if "." in name or name in ("twin", "__main__"):
            return False
        is_beside = (self._folder / f"{name}.py").is_file() or (self._folder / name / "__init__.py").is_file()
        return is_beside and _home(module) not in (None, self._folder)


def _take(packages: set[str]) -> dict[str, ModuleType]:
    """Remove these from `sys.modules`, with their submodules."""
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in packages}


def _home(module: ModuleType) -> Path | None:
    """The folder in which a user's module or package was found. Installed and compiled ones have none."""
    spec = getattr(module, "__spec__", None)
    if spec is None or "." in spec.name:
        return None
    place = next(iter(spec.submodule_search_locations or ()), None)
    if place is None and str(spec.origin).endswith(".py"):
        place = spec.origin
    return None if place is None or _is_installed(place) else Path(place).parent.resolve()


def _is_installed(file: str) -> bool:
    path = Path(file)
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    is_compiled = path.suffix in (".pyx", ".pxi") or str(file).startswith("<")
    return in_packages or is_compiled or path.resolve().is_relative_to(_STANDARD_LIBRARY)
