"""Log lines that carry the request and job they belong to, as text or JSON."""

import json
import logging
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
job_id: ContextVar[str | None] = ContextVar("job_id", default=None)


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        ids = {each.name: each.get() for each in (request_id, job_id) if each.get()}
        message = super().format(record)
        if self.as_json:
            entry = {"time": time, "level": record.levelname, "pid": record.process}
            return json.dumps({**entry, "logger": record.name, "message": message, **ids})
        tags = "".join(f"{name}={value} " for name, value in ids.items())
        return f"{time} {record.levelname} [{record.process}] {tags}{message}"


def configure(level: str, *, as_json: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json))
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    # These repeat our own lines, and httpx would print webhook URLs, which may hold secrets.
    for name in ("rq.worker", "rq.job", "rq.queue", "uvicorn.error", "httpx", "httpcore"):
        logging.getLogger(name).setLevel(logging.WARNING)
