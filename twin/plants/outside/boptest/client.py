"""BOPTEST's web interface: a server, and one test on it."""

import http.client
import json
import os
import time
import warnings
import weakref
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import quote, urlsplit

import numpy as np

from twin.core.arrays import Array
from twin.core.errors import DataWarning, InputError, suggest

LOCAL_URL = "http://127.0.0.1:8000"
_STOP_TIMEOUT_S = 10.0
_REMEDY = "Check that a BOPTEST server runs there. `url` in the plant file, or else BOPTEST_URL, names it."


class RefusedError(InputError):
    """The server answered, with an error."""

    status: int


@dataclass(frozen=True)
class Server:
    """It is reached directly: no proxy is used and no redirect is followed."""

    url: str
    timeout_s: float

    @classmethod
    def named(cls, url: str | None, timeout_s: float) -> "Server":
        """The server at `url`, or else at BOPTEST_URL, or else on this computer."""
        address = (url if url is not None else os.environ.get("BOPTEST_URL") or LOCAL_URL).strip().rstrip("/")
        with suppress(ValueError):
            parts = urlsplit(address)
            is_plain = not (parts.username or parts.query or parts.fragment or " " in address)
            if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and is_plain:
                return cls(address, timeout_s)
        where = "BOPTEST_URL" if url is None else "url"
        raise InputError(where, f"{address!r} is not the address of a server", f'Write it like "{LOCAL_URL}".')

    def __str__(self) -> str:
        return f"BOPTEST at {self.url}"

    def ask(self, method: str, route: str, body: dict[str, Any] | None = None) -> Any:
        """The answer without its envelope. One that is not JSON is given as text."""
        parts, what = urlsplit(self.url), f"{method} /{route.partition('/')[0]}"
        kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
        content = None if method == "GET" else json.dumps(body or {}, allow_nan=False).encode()
        headers = {} if content is None else {"Content-Type": "application/json"}
        try:
            with closing(kind(parts.netloc, timeout=self.timeout_s)) as connection:
                connection.request(method, quote(f"{parts.path}/{route}"), content, headers)
                response = connection.getresponse()
                answer: Any = response.read().decode(errors="replace")
        except TimeoutError:
            remedy = "If it is only slow, raise `timeout` in the plant file."
            raise InputError(self, f"it did not answer {what} within {self.timeout_s:g} s", remedy) from None
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            raise InputError(self, f"the connection failed at {what} ({error})", _REMEDY) from None
        with suppress(ValueError):
            answer = json.loads(answer)
        if response.status != 200:
            refusal = RefusedError(self, f"it answered {what} with {response.status}: {_reason(answer)}")
            refusal.status = response.status
            raise refusal
        return answer["payload"] if isinstance(answer, dict) and "payload" in answer else answer


def _reason(answer: Any) -> str:
    """The server's own words, from any of the shapes that its errors have. A traceback says most at its end."""
    if isinstance(answer, dict) and isinstance(answer.get("errors"), list):
        words = "; ".join(str(error.get("msg") if isinstance(error, dict) else error) for error in answer["errors"])
        answer = f"{words}. The server ends a test that is idle for 15 minutes"
    elif isinstance(answer, dict) and "message" in answer:
        message, detail = str(answer["message"]), answer.get("payload")
        answer = f"{message}: {detail}" if isinstance(detail, str) and detail not in message else message
    text = " ".join(str(answer).split())
    return text if len(text) <= 500 else f"{text[:100]} … {text[-400:]}"


class Test:
    """One test, which holds a worker of the server. It is stopped by `stop`, when it is collected, or at exit."""

    def __init__(self, server: Server, case: str) -> None:
        self.server = server
        self._id = self._select(case)
        self.stop = weakref.finalize(self, _stop, server, self._id, os.getpid())
        try:
            self._await_worker()
        except BaseException:
            self.stop()
            raise

    def ask(self, method: str, route: str, body: dict[str, Any] | None = None) -> dict[str, Any]:
        """The answer to a request about this test."""
        answer = self.server.ask(method, f"{route}/{self._id}", body)
        if not isinstance(answer, dict) or not answer:
            raise InputError(self.server, f"its answer to {method} /{route} is {_reason(repr(answer))}", _REMEDY)
        return answer

    def series(self, route: str, names: list[str], first_s: float, last_s: float, **body: float) -> dict[str, Array]:
        """Points with their `time`, from `/results` or `/forecast`, which must reach from `first_s` to `last_s`."""
        answer = self.ask("PUT", route, {"point_names": names, **body})
        with suppress(KeyError, IndexError, TypeError, ValueError):
            table = np.array([answer[name] for name in ("time", *names)], dtype=float)
            if np.isfinite(table).all() and table[0, 0] < first_s + 1 and table[0, -1] > last_s - 1:
                return dict(zip(("time", *names), table, strict=True))
        problem = f"its answer to PUT /{route} lacks numbers between {first_s:.0f} and {last_s:.0f} s"
        raise InputError(self.server, problem, "See the server's log.")

    def _select(self, case: str) -> str:
        # A plain `select` withholds the id until a worker is free, and a test without its id cannot be stopped.
        try:
            answer = self.server.ask("POST", f"testcases/{case}/select-async")
        except RefusedError as refusal:
            if refusal.status != 404:
                raise
            remedy = _REMEDY
            with suppress(InputError, KeyError, TypeError):
                remedy = suggest(case, [entry["testcaseid"] for entry in self.server.ask("GET", "testcases")])
            raise InputError(self.server, f"it has no test case {case!r}", remedy) from None
        if not isinstance(answer, dict) or "testid" not in answer:
            raise InputError(self.server, f"it gave no test id, but {_reason(repr(answer))}", _REMEDY)
        return str(answer["testid"])

    def _await_worker(self) -> None:
        deadline, pause_s = time.monotonic() + self.server.timeout_s, 0.01
        while self.server.ask("GET", f"status/{self._id}") != "Running":
            if time.monotonic() > deadline:
                remedy = (
                    "Each run that is under way holds one. Start more workers, run fewer at once, or raise `timeout`."
                )
                raise InputError(self.server, f"no worker was free within {self.server.timeout_s:g} s", remedy)
            time.sleep(pause_s := min(2 * pause_s, 1.0))


def _stop(server: Server, test_id: str, owner: int) -> None:
    if os.getpid() != owner:  # a forked process must not end its parent's test
        return
    try:
        replace(server, timeout_s=min(server.timeout_s, _STOP_TIMEOUT_S)).ask("PUT", f"stop/{test_id}")
    except InputError as error:
        if not (isinstance(error, RefusedError) and error.status == 400):  # which says that it has ended already
            message = f"{server} did not stop the test {test_id}: {error.problem}. It ends idle tests after 15 minutes."
            warnings.warn(message, DataWarning, stacklevel=1)
