"""Where jobs run: in local processes, or on a Dask cluster. Both give each result as soon as it is there."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from twin.core.errors import InputError
from twin.scenarios.sweeps.jobs import Job, Row, run_job

Results = Generator[tuple[Job, Row], None, None]

_CONNECT_S = 10


def on_processes(jobs: Sequence[Job], workers: int) -> Results:
    """Each worker is a pool of its own, so a run that kills its process takes no other with it."""
    waiting, idle = deque(jobs), [_pool() for _ in range(min(workers, len(jobs)))]
    running: dict[Future[Row], tuple[Job, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                job, pool = waiting.popleft(), idle.pop()
                running[pool.submit(run_job, job)] = job, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, pool = running.pop(future)
                if has_died := isinstance(future.exception(), BrokenProcessPool):
                    pool.shutdown()
                idle.append(_pool() if has_died else pool)
                yield job, {"error": "its process died"} if has_died else future.result()
    finally:
        for _, pool in running.values():
            for process in list(pool._processes.values()):  # Python has no public way before 3.14
                process.terminate()
        for pool in (*idle, *(pool for _, pool in running.values())):
            pool.shutdown(cancel_futures=True)


def on_cluster(jobs: Sequence[Job], scheduler: str) -> Results:
    """Dask runs the jobs of a lost worker again elsewhere."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("scheduler", "Dask is not installed", "pip install 'pcnode-twin[cluster]'") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(scheduler, f"no Dask scheduler answers: {error}", "Check the address.") from None
    with client:
        futures = {client.submit(run_job, job, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            try:
                row = future.result()
            except Exception as error:
                row = {"error": f"{type(error).__name__}: {error}"}
            yield futures[future], row


def _pool() -> ProcessPoolExecutor:
    # Ctrl-C is for the parent, which then ends its workers.
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN))
