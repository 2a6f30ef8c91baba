"""Give each request an id, a log line and a place in the metrics."""

import logging
import re
import secrets
import time
from http import HTTPMethod
from urllib.parse import quote

from prometheus_client import CollectorRegistry, Counter, Histogram
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import problems
from worker import logs

log = logging.getLogger(__name__)

# Probes come every few seconds and would drown the rest.
QUIET_ROUTES = ("/healthz", "/readyz", "/metrics")


class Observation:
    """ASGI middleware."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._requests = Counter(
            "netspectra_http_requests",
            "Requests answered.",
            ("method", "route", "status"),
            registry=registry,
        )
        self._durations = Histogram(
            "netspectra_http_request_duration_seconds",
            "Time to answer, with any Prefer: wait.",
            ("method", "route"),
            registry=registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        offered = Headers(scope=scope).get("x-request-id", "")
        request_id = (
            offered if re.fullmatch(r"[\w.-]{1,64}", offered, re.A) else secrets.token_hex(8)
        )
        logs.request_id.set(request_id)
        logs.job_id.set(None)
        began, status = time.perf_counter(), 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["X-Request-ID"] = request_id
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except Exception:
            log.exception("The request raised")
            if not status:
                detail = f"A fault in netspectra. The operator's log has it under {request_id}."
                await problems.respond(500, detail)(scope, receive, send_with_id)
        self._note(scope, status, time.perf_counter() - began)

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        # Templates and known methods only, or callers could make up any number of series.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        self._requests.labels(method, route, status).inc()
        self._durations.labels(method, route).observe(seconds)
        level = logging.DEBUG if route in QUIET_ROUTES else logging.INFO
        path = quote(scope["path"][:200], errors="replace")
        log.log(level, "%s %s %d %.0f ms", method, path, status, 1000 * seconds)
