"""Being told to stop, in a way that lets `finally` blocks run."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Terminated(KeyboardInterrupt):
    """The process was asked to end. Whatever cleans up after Ctrl-C does so after this too."""


@contextmanager
def unwinding_on_termination() -> Iterator[None]:
    """Inside this, the first SIGTERM raises `Terminated`. Further ones do not disturb the cleaning up."""

    def unwind(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise Terminated

    if threading.current_thread() is not threading.main_thread():  # only that one gets signals
        yield
        return
    before = signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def exit_code(interruption: KeyboardInterrupt) -> int:
    """As a shell would give it."""
    return 128 + (signal.SIGTERM if isinstance(interruption, Terminated) else signal.SIGINT)
