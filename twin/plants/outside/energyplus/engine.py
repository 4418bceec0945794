"""The engine's process, seen from ours. It owns a temporary folder, and neither outlives us."""

import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any, cast

from twin.core.errors import InputError, suggest

# The child imports nothing but the standard library and the engine, so it starts at once.
_START = "import sys; sys.path += sys.argv[1:]; from child.main import main; main()"
_REASONS = 4


def find_installation(stated: Path | None, idf: Path) -> Path:
    """The folder with the engine's library and its `pyenergyplus`: the one stated, the extra's, or the one on PATH."""
    if stated is not None:
        if not (stated / "pyenergyplus" / "api.py").is_file():
            remedy = "Name the folder that holds the program `energyplus` and the folder `pyenergyplus`."
            raise InputError(_key(idf, "installation"), f"{stated} is no installation of EnergyPlus", remedy)
        return stated
    if (package := find_spec("pyenergyplus")) and package.origin:
        return Path(package.origin).parent.parent
    if (program := shutil.which("energyplus")) and (Path(program).resolve().parent / "pyenergyplus").is_dir():
        return Path(program).resolve().parent
    remedy = "Run: pip install 'pcnode-twin[energyplus]', or name the folder of your own as `installation`."
    raise InputError(idf, "it needs EnergyPlus, which is not installed", remedy)


def check_version(installation: Path, stated: str, idf: Path) -> None:
    """The engine only warns of an IDF of another version, and then reads fields that have moved."""
    with suppress(OSError):  # the engine's process says why such an installation cannot be loaded
        source = (installation / "pyenergyplus" / "func.py").read_text(encoding="utf-8", errors="replace")
        ours = re.findall(r"ep_version_m(?:aj|in)or = \D*(\d+)", source)
        if stated and ours and stated.split(".")[:2] != ours:
            remedy = "Convert it with IDFVersionUpdater, or name an `installation` of its version in the plant file."
            raise InputError(idf, f"it is for EnergyPlus {stated}, but the engine is version {'.'.join(ours)}", remedy)


class Engine:
    """One process, which waits for our next message between its steps."""

    def __init__(self, installation: Path, files: Mapping[str, str | Path], where: Path) -> None:
        """Each of the `files` is given by its text, or by the path of an original."""
        self._where, self._folder = where, Path(tempfile.mkdtemp(prefix="twin-energyplus-"))
        try:
            for name, content in files.items():
                if isinstance(content, Path):
                    shutil.copyfile(content, self._folder / name)
                else:
                    (self._folder / name).write_text(content, encoding="utf-8")
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", _START, str(Path(__file__).parent), str(installation)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                cwd=self._folder,
                start_new_session=True,  # Ctrl-C is for us, who then end the engine in order
            )
        except BaseException:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise
        self._orders, self._answers = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        self.close = weakref.finalize(self, _end, self._process, self._folder, os.getpid())

    def ask(self, message: object) -> Any:
        """The answer. Any failure or interruption ends the engine, since the two sides are then out of step."""
        try:
            try:
                self._orders.write(pickle.dumps(message))
                self._orders.flush()
                answer = pickle.load(self._answers)
            except (EOFError, OSError, pickle.UnpicklingError):
                raise InputError(self._where, *self._last_words()) from None
            if isinstance(answer, dict):
                remedy = answer["remedy"] or suggest(answer["name"], answer["known"])
                raise InputError(_key(self._where, answer["where"]), answer["problem"], remedy)
        except BaseException:
            self.close()
            raise
        return answer

    def _last_words(self) -> tuple[str, str]:
        """Why the engine stopped, from its error file, and a remedy."""
        text = self._read("eplusout.err")
        messages = re.findall(r"\*\* +(Severe|Fatal) +\*\*(.*(?:\n +\*\* +~~~ +\*\*.*)*)", text)
        # Its line numbers are those of our copy, and would mislead.
        clutter = r"\*\* +~~~ +\*\*|Line: \d+ Index: \d+ -"
        reasons = [" ".join(re.sub(clutter, "", words).split())[:400] for _, words in messages]
        reasons = [reason for reason in reasons if not reason.startswith("CheckWarmupConvergence")]  # never a cause
        if len(reasons) > _REASONS:
            reasons[_REASONS - 2 : -2] = ["…"]
        if any(level == "Fatal" for level, _ in messages):
            remedy = "Name an `installation` that is." if "not compiled with" in text else "Mend that in the IDF."
            return "\n  ".join(["EnergyPlus stopped with a fatal error:", *reasons]), remedy
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        problem = f"EnergyPlus ended in mid-run, with exit code {self._process.returncode}"
        printed = [line.strip()[:400] for line in self._read("console.txt").strip().splitlines()[-_REASONS:]]
        return "\n  ".join([problem, *reasons, *printed]), "Check that the IDF runs in EnergyPlus alone."

    def _read(self, name: str) -> str:
        path = self._folder / name
        return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""


def _key(idf: Path, key: str) -> str:
    return f"the plant file of {idf}, {key}" if key else str(idf)


def _end(process: "subprocess.Popen[bytes]", folder: Path, owner: int) -> None:
    if os.getpid() != owner:  # a fork of our process has a copy of this object, but not the engine
        return
    try:
        with suppress(OSError, subprocess.TimeoutExpired):
            process.communicate(pickle.dumps(None), timeout=1)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
            process.wait()
        for pipe in (process.stdin, process.stdout):
            with suppress(OSError):
                cast(IO[bytes], pipe).close()
        shutil.rmtree(folder, ignore_errors=True)
