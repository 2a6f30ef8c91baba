"""Watched networks: `client.monitors`."""

from collections.abc import Iterator

from api_schemas.monitors import Monitor, MonitorPage, MonitorReading, MonitorSummary, ReadingPage
from netspectra_cli.client.bodies import Body, Data, Document, with_data
from netspectra_cli.client.connection import Connection, segment


class Monitors:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def put(self, name: str, spec: Document) -> Monitor:
        """Create a monitor from a MonitorSpec, or change its terms."""
        return self._connection.read(Monitor, "PUT", _path(name), Body(spec))

    def get(self, name: str) -> Monitor:
        return self._connection.read(Monitor, "GET", _path(name))

    def list(self) -> Iterator[MonitorSummary]:
        return self._connection.pages(MonitorPage, "/v1/monitors")

    def add_reading(
        self,
        name: str,
        data: Data,
        spec: Document | None = None,
        *,
        timeout: float | None = None,
        idempotency_key: str | None = None,
    ) -> MonitorReading:
        """Send a recording, with its own `dt`, `window` or `labels`, and wait for the verdict."""
        path, body = f"{_path(name)}/readings", with_data(data, spec or {})
        accepted = self._connection.read(MonitorReading, "POST", path, body, key=idempotency_key)
        return self.wait(name, accepted.number, timeout=timeout)

    def wait(self, name: str, number: int, *, timeout: float | None = None) -> MonitorReading:
        """A reading, once it has been judged."""
        return self._connection.wait(MonitorReading, f"{_path(name)}/readings/{number:d}", timeout)

    def readings(self, name: str) -> Iterator[MonitorReading]:
        """Newest first."""
        return self._connection.pages(ReadingPage, f"{_path(name)}/readings")

    def reset_baseline(self, name: str) -> Monitor:
        return self._connection.read(Monitor, "POST", f"{_path(name)}/baseline")

    def report(self, name: str) -> str:
        """A self-contained HTML page."""
        return self._connection.send("GET", f"{_path(name)}/report").text

    def delete(self, name: str) -> None:
        self._connection.send("DELETE", _path(name))


def _path(name: str) -> str:
    return f"/v1/monitors/{segment(name)}"
