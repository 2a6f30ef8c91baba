"""Requests that outlast a busy or restarting service."""

import logging
import random
import threading
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from math import ceil, inf
from typing import Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError

from api_schemas.batches import BatchSummary
from api_schemas.jobs import Job
from api_schemas.monitors import MonitorReading
from api_schemas.problems import Problem
from netspectra_cli.client.bodies import Body
from netspectra_cli.client.errors import ClientError, Refused, StillRunning, Unreachable

log = logging.getLogger(__name__)

# The service's own two, and a proxy's while the service restarts.
RETRIED = (429, 502, 503, 504)
FIRST_PAUSE, LONGEST_PAUSE = 0.25, 15.0
# An address that has never answered is more likely mistyped than restarting.
FIRST_CONTACT_SECONDS = 3
# Each wait is this long at most, which is below the idle limit of common proxies.
WAIT_SECONDS = 30
# The service reads an upload before it answers, and the largest take minutes.
TIMEOUT = httpx.Timeout(300, connect=10)


M = TypeVar("M", bound=BaseModel)
E = TypeVar("E", Job, BatchSummary, MonitorReading)


class Connection:
    def __init__(
        self,
        url: str,
        token: str | None,
        retry_seconds: float,
        transport: httpx.BaseTransport | None,
    ) -> None:
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise ClientError("The service's URL must look like http://127.0.0.1:8000.")
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise ClientError("The token holds a character that no header can carry.")
        self._place = str(address.copy_with(userinfo=b""))
        self._retry_seconds, self._answered = retry_seconds, False
        self._lock, self._under_way, self._closed = threading.Lock(), 0, False
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=TIMEOUT,
            transport=transport,
        )

    def send(
        self,
        method: str,
        path: str,
        body: Body | None = None,
        *,
        key: str | None = None,
        wait: float = 0,
        query: Mapping[str, Any] | None = None,
    ) -> httpx.Response:
        """Every try of a POST carries the same idempotency key, so a lost reply doubles nothing."""
        headers = {"Prefer": f"wait={ceil(wait)}"} if wait else {}
        if body and not body.files:
            headers["Content-Type"] = "application/json"
        if method == "POST":
            headers["Idempotency-Key"] = key or uuid.uuid4().hex
        params = {name: value for name, value in (query or {}).items() if value is not None}
        pause, failing_since = FIRST_PAUSE, inf
        while True:
            failure: ClientError
            try:
                with self._in_use(), ExitStack() as files:
                    content = body.arguments(files) if body else {}
                    response = self._http.request(
                        method, path, headers=headers, params=params, **content
                    )
            except httpx.RequestError as error:
                reason = str(error).rstrip(".") or type(error).__name__
                failure = Unreachable(
                    f"No answer from {self._place} ({reason}). Check the URL, and that the "
                    "service is running."
                )
                asked = 0.0
            else:
                self._answered = True
                if response.is_success:
                    return response
                failure, asked = self._refusal(response), _retry_after(response)
                if response.status_code not in RETRIED:
                    raise failure
            failing_since = min(failing_since, time.monotonic())
            patience = min(self._retry_seconds, inf if self._answered else FIRST_CONTACT_SECONDS)
            # Jitter keeps many clients from coming back at one moment.
            delay = max(asked, pause) * random.uniform(1, 1.25)
            if time.monotonic() + delay - failing_since > patience:
                raise failure
            if self._answered:
                log.info("Waiting to try again: %s", failure)
            time.sleep(delay)
            pause = min(2 * pause, LONGEST_PAUSE)

    def read(
        self, model: type[M], method: str, path: str, body: Body | None = None, **options: Any
    ) -> M:
        response = self.send(method, path, body, **options)
        try:
            return model.model_validate_json(response.content)
        except ValidationError as error:
            raise ClientError(
                f"The answer from {self._place} is no {model.__name__} that this client knows. "
                "Check the URL, and that the client is as new as the service."
            ) from error

    def wait(
        self,
        model: type[E],
        path: str,
        timeout: float | None,
        query: Mapping[str, Any] | None = None,
    ) -> E:
        """Read something until it has ended, letting the service hold each answer."""
        deadline = time.monotonic() + (inf if timeout is None else timeout)
        while True:
            began = time.monotonic()
            seconds = max(0, min(WAIT_SECONDS, deadline - began))
            state = self.read(model, "GET", path, wait=seconds, query=query)
            if state.ended:
                return state
            if time.monotonic() >= deadline:
                raise StillRunning(state.id)
            # A proxy may drop the Prefer header, and then every answer comes at once.
            time.sleep(max(0, began + FIRST_PAUSE - time.monotonic()))

    def pages(self, model: type[BaseModel], path: str, **query: Any) -> Iterator[Any]:
        """The items of every page, fetched as they are needed."""
        while True:
            page: Any = self.read(model, "GET", path, query=query)
            yield from page.items
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if not self._under_way:
                self._http.close()

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        """The last request under way closes the pool: httpx leaks a socket that opens later."""
        with self._lock:
            if self._closed:
                raise ClientError("The client is closed. Make a new one.")
            self._under_way += 1
        try:
            yield
        finally:
            with self._lock:
                self._under_way -= 1
                if self._closed and not self._under_way:
                    self._http.close()

    def _refusal(self, response: httpx.Response) -> Refused:
        try:
            return Refused(Problem.model_validate_json(response.content))
        except ValidationError:
            status, title = response.status_code, response.reason_phrase
            detail = f"{self._place} answered {status} {title}. Check the URL."
            return Refused(Problem(title=title, status=status, detail=detail))


def segment(name: str) -> str:
    """A name as one segment of a path. httpx would resolve dots, and address something else."""
    if name in ("", ".", "..") or "/" in name:
        raise ValueError(f"{name!r} is no id or name.")
    return quote(name, safe="")


def _retry_after(response: httpx.Response) -> float:
    given = response.headers.get("Retry-After", "")
    return float(given) if given.isdecimal() else 0.0
