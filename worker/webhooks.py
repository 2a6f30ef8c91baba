"""Events for callers' own servers, signed as Standard Webhooks.

An event is enqueued in the transaction that makes it true. A courier, which runs no jobs,
delivers it at least once.
"""

import json
import logging
from collections.abc import Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import httpx
from pydantic import BaseModel
from rq import Queue, Retry
from rq.job import Job
from rq.scheduler import RQScheduler
from rq.serializers import JSONSerializer
from standardwebhooks import Webhook

from netspectra import InvalidInput
from worker.durable import DurableWorker
from worker.queues import WEBHOOKS, open_queue
from worker.records import new_id
from worker.store import Store, Transaction, now

log = logging.getLogger(__name__)

# Seconds before each new try: nine tries in about nine hours.
BACK_OFF = (2, 10, 30, 120, 600, 1800, 7200, 21600)
PATIENCE_SECONDS = 5


@dataclass(frozen=True)
class Sender:
    """The operator's list of `host` or `host:port` entries, and the signing secret."""

    hosts: Sequence[str]
    secret: str = field(repr=False)
    # Made before the fork, since loading the certificates takes longer than a delivery.
    client: httpx.Client = field(
        default_factory=lambda: httpx.Client(timeout=PATIENCE_SECONDS, follow_redirects=False)
    )


_sender: ContextVar[Sender] = ContextVar("sender")


def check_url(url: str, hosts: Sequence[str]) -> None:
    """Raise InvalidInput unless the operator has listed the host, as the sender would read it."""
    try:
        target = httpx.URL(url)
        host = f"[{target.host}]" if ":" in target.host else target.host
    except (httpx.InvalidURL, ValueError) as error:
        raise InvalidInput.at(("webhook",), "is not a valid URL.") from error
    port = target.port or {"http": 80, "https": 443}.get(target.scheme)
    if target.scheme not in ("http", "https") or not host or not port or not 0 < port < 2**16:
        raise InvalidInput.at(("webhook",), "must be an http or https URL with a host.")
    if not {host, f"{host}:{port}"} & {entry.lower() for entry in hosts}:
        raise InvalidInput.at(
            ("webhook",),
            f"goes to {host}:{port}, which the operator has not listed in "
            "NETSPECTRA_WEBHOOK_HOSTS. Ask for that, or wait for the job with Prefer: wait.",
        )


def announce(transaction: Transaction, url: str, event: str, data: BaseModel) -> None:
    body = {"type": event, "timestamp": now().isoformat(), "data": data.model_dump(mode="json")}
    message_id = f"msg_{new_id()}"
    open_queue(transaction.store, WEBHOOKS).enqueue_call(
        deliver,
        args=(message_id, url, json.dumps(body)),
        job_id=message_id,
        description=event,
        timeout=2 * PATIENCE_SECONDS,  # also ends an answer that comes a byte at a time
        result_ttl=0,
        retry=Retry(len(BACK_OFF), BACK_OFF),
        pipeline=transaction.writes,
    )


def deliver(message_id: str, url: str, body: str) -> None:
    sender, moment = _sender.get(), now()
    check_url(url, sender.hosts)  # the list may have shrunk since the event was accepted
    headers = {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(moment.timestamp())),
        "webhook-signature": Webhook(sender.secret).sign(message_id, moment, body),
    }
    # Streamed, so that the answer's body is never read.
    with sender.client.stream("POST", url, content=body, headers=headers) as reply:
        if not reply.is_success:
            raise ConnectionError(f"the receiver answered {reply.status_code}")
    log.info("Delivered webhook %s", message_id)


class Courier(DurableWorker):
    """The worker that delivers webhooks."""

    def __init__(self, store: Store, sender: Sender) -> None:
        super().__init__(store, (WEBHOOKS,))
        _sender.set(sender)
        self._retries = RQScheduler(
            self.queues, store.redis, logging_level=logging.WARNING, serializer=JSONSerializer
        )

    def requeue(self, transaction: Transaction, queue: Queue, job_id: str) -> None:
        if job := queue.fetch_job(job_id):
            queue.enqueue_job(job, pipeline=transaction.writes)

    def run_maintenance_tasks(self) -> None:
        super().run_maintenance_tasks()
        # In this process, because RQ's scheduler process outlives a killed worker.
        if self._retries.acquire_locks():
            self._retries.enqueue_scheduled_jobs()
            self._retries.release_locks()

    def handle_exception(self, job: Job, *exc_info: Any) -> None:
        log.warning("Webhook %s failed, %d tries left: %s", job.id, job.retries_left, exc_info[1])

    def handle_job_failure(self, job: Job, *args: Any, **kwargs: Any) -> None:
        last_try = not job.should_retry
        super().handle_job_failure(job, *args, **kwargs)
        if last_try:
            job.delete()
