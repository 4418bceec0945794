"""Where jobs run: in local processes, or on a Dask cluster. Both give each result as soon as it is there."""

import threading
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from queue import Empty, SimpleQueue
from typing import Any

from twin.core.errors import InputError
from twin.scenarios.sweeps.jobs import Job, Row
from twin.scenarios.sweeps.worker import Worker

Results = Generator[tuple[Job, Row], None, None]

_CONNECT_S = 10
_FETCH_S = 5
_POLL_S = 0.5
_ATTEMPTS = 3

_of_thread = threading.local()


def on_processes(jobs: Sequence[Job], count: int) -> Results:
    """A run that kills its process takes no other with it."""
    waiting, workers = list(reversed(jobs)), [Worker() for _ in range(min(count, len(jobs)))]
    idle, threads = list(workers), ThreadPoolExecutor(count)
    running: dict[Future[Row], tuple[Job, Worker]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                job, worker = waiting.pop(), idle.pop()
                running[threads.submit(worker.run, job)] = job, worker
            # Without a timeout, Ctrl-C would not end the wait on Windows.
            for future in wait(running, _POLL_S, FIRST_COMPLETED).done:
                job, worker = running.pop(future)
                idle.append(worker)
                yield job, future.result()
    finally:
        for worker in workers:
            worker.dismiss()
        for worker in workers:
            worker.wait()
        threads.shutdown()


def on_cluster(jobs: Sequence[Job], scheduler: str, on_idle: Callable[[], None]) -> Results:
    """`on_idle` is called from time to time while the cluster has no workers."""
    with _client(scheduler) as client:
        ended: SimpleQueue[Any] = SimpleQueue()
        running: dict[Any, Job] = {}
        failures: Counter[str] = Counter()

        def submit(job: Job) -> None:
            running[future := client.submit(_run_apart, job, pure=False)] = job
            future.add_done_callback(ended.put)

        for job in jobs:
            submit(job)
        while running:
            try:
                future = ended.get(timeout=_POLL_S)
            except Empty:
                if not _has_workers(client, scheduler):
                    on_idle()
                continue
            job, row = running.pop(future), None
            try:
                row = None if future.status == "lost" else future.result(timeout=_FETCH_S)
            except TimeoutError:  # its worker went between ending the job and handing over the result
                pass
            except Exception as error:  # a job gives its own errors as a row, so this one is the cluster's
                _has_workers(client, scheduler)
                failures[job.key] += 1
                row = {"error": f"{type(error).__name__}: {error}"} if failures[job.key] == _ATTEMPTS else None
            future.release()  # or Dask would compute it again when its worker goes
            if row is None:
                submit(job)
            else:
                yield job, row


def _run_apart(job: Job) -> Row:
    """On a Dask worker, each thread has a process for its jobs. So they share no imports, and cannot kill it."""
    if not hasattr(_of_thread, "worker"):
        _of_thread.worker = Worker()
    worker: Worker = _of_thread.worker
    return worker.run(job)


def _client(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler", "Dask is not installed", "pip install 'pcnode-twin[cluster]'") from None
    try:
        return Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(scheduler, f"no Dask scheduler answers: {error}", "Check the address.") from None


def _has_workers(client: Any, scheduler: str) -> bool:
    """It raises an `InputError` if the scheduler itself is gone."""
    try:
        return bool(client.nthreads())
    except (OSError, RuntimeError, AttributeError):  # a client that has lost its scheduler gives any of these
        remedy = "Start it again. With the same output folder, the sweep goes on from here."
        raise InputError(scheduler, "the Dask scheduler no longer answers", remedy) from None
