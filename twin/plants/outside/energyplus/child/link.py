"""The pipes to the parent, and the life of this process."""

import os
import pickle
import shutil
import signal
import stat
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

_AGAIN = 75  # the exit code with which a fork asks for another
_DESCRIPTORS = 256


class Refusal(Exception):
    """A mistake in the user's input. Without a remedy, the parent suggests the nearest of `known` to `name`."""

    def __init__(self, where: str, problem: str, remedy: str = "", name: str = "", known: Iterable[str] = ()) -> None:
        self.message = {"where": where, "problem": problem, "remedy": remedy, "name": name, "known": sorted(known)}


class Link:
    """It takes over the standard streams, so that nothing that the engine prints reaches the parent."""

    def __init__(self) -> None:
        self._orders, self._answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        console = os.open("console.txt", os.O_WRONLY | os.O_CREAT, 0o600)
        for stream in (1, 2):
            os.dup2(console, stream)
        self._folder, self._is_fork = Path.cwd(), False
        threading.Thread(target=self._watch, args=(os.getppid(),), daemon=True).start()

    def receive(self) -> Any:
        """The next message. It does not return if the parent has finished, or wants the run again."""
        try:
            message = pickle.load(self._orders)
        except (EOFError, OSError, pickle.UnpicklingError):
            message = None
        if message == "again":
            if self._is_fork:
                os._exit(_AGAIN)
            self.send(None)
            return self.receive()
        return self.leave() if message is None else message

    def send(self, message: object) -> None:
        try:
            self._answers.write(pickle.dumps(message))
            self._answers.flush()
        except OSError:
            self.leave()

    def keep_this_moment(self) -> None:
        """Go on in a fork, and in a new one whenever the run is wanted again: sizing and warm-up are then free."""
        if not hasattr(os, "fork"):
            return
        positions = {}  # which a fork shares with us, above all that in the weather file
        for descriptor in range(_DESCRIPTORS):
            with suppress(OSError):
                if stat.S_ISREG(os.fstat(descriptor).st_mode):
                    positions[descriptor] = os.lseek(descriptor, 0, os.SEEK_CUR)
        while fork := os.fork():
            if (code := os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1])) != _AGAIN:
                os._exit(code if code >= 0 else 128 - code)
            for descriptor, position in positions.items():
                os.lseek(descriptor, position, os.SEEK_SET)
        self._is_fork = True

    def leave(self) -> NoReturn:
        os.chdir(self._folder.parent)
        shutil.rmtree(self._folder, ignore_errors=True)
        os._exit(0)

    def _watch(self, parent: int) -> None:
        """A parent that is killed cannot end us, and a busy engine does not read its pipe."""
        while os.getppid() == parent:
            time.sleep(0.5)
        shutil.rmtree(self._folder, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)
