"""A process that runs jobs, and ends with the one that started it.

Jobs are pickled into its standard input, and each result comes back as a line of JSON. When that input closes,
whether on purpose or because the parent was killed, the job under way unwinds and so closes its plant.
"""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from multiprocessing import spawn
from queue import SimpleQueue
from typing import IO, Any

from twin.core.stopping import Terminated, unwinding_on_termination
from twin.scenarios.sweeps.jobs import Job, Row, run_job

_GRACE_S = 10
_RESULT = b"twin result "
# Ctrl-C is for the parent, which then ends its workers.
_PROGRAM = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    f"from {__name__} import serve; serve()"
)


class Worker:
    """The parent's handle. The process starts with the first job, and anew after a job that kills it."""

    def __init__(self) -> None:
        self._process: Any = None
        self._is_dismissed, self._lock = False, threading.Lock()

    def run(self, job: Job) -> Row:
        """Wait for the job's result."""
        with self._lock:
            if self._is_dismissed:
                return {"error": "not run"}
            if self._process is None or self._process.poll() is not None:
                self.wait()
                command = [sys.executable, "-c", _PROGRAM, *map(str, sys.path)]
                self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            process = self._process
        with suppress(OSError, ValueError):  # the pipe is broken or closed
            pickle.dump((job, _main_script(job)), process.stdin)
            process.stdin.flush()
            for line in process.stdout:
                if line.startswith(_RESULT):
                    return dict(json.loads(line.removeprefix(_RESULT)))
        self.wait()
        return {"error": "its process died"}

    def dismiss(self) -> None:
        """Tell it to end, from any thread."""
        with self._lock, suppress(OSError):
            self._is_dismissed = True
            if self._process is not None:
                self._process.stdin.close()

    def wait(self) -> None:
        """Until a process that is ending has ended."""
        if (process := self._process) is not None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE_S + 2)
            process.kill()
            process.wait()
            for pipe in (process.stdin, process.stdout):
                with suppress(OSError):
                    pipe.close()


def serve() -> None:
    """The worker's own program. What a controller prints goes to the standard error, clear of the results."""
    requests, results = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: SimpleQueue[tuple[Job, str | None]] = SimpleQueue()
    with suppress(Terminated, BrokenPipeError), results, unwinding_on_termination():
        threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
        while True:
            job, script = jobs.get()
            if script is not None and not hasattr(sys.modules["__main__"], "__file__"):
                spawn.import_main_path(script)
            results.write(b"\n" + _RESULT + json.dumps(run_job(job)).encode() + b"\n")
            results.flush()


def _listen(requests: IO[bytes], jobs: SimpleQueue[Any]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            jobs.put(pickle.load(requests))
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGTERM)
        jobs.put(None)  # there a signal does not wake a thread that waits
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    time.sleep(_GRACE_S)
    os._exit(1)


def _main_script(job: Job) -> str | None:
    """The caller's script, if the job's factory is in it."""
    (entry,) = job.content["controllers"].values()
    is_there = str(entry.get("factory")).startswith("__main__:")
    return getattr(sys.modules["__main__"], "__file__", None) if is_there else None
