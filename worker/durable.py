"""An RQ worker that loses no job, outlasts its store, and stops promptly."""

import logging
import os
import secrets
import signal
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from types import FrameType
from typing import Any

from redis import RedisError
from rq import Queue, Worker, worker_registration
from rq.exceptions import DequeueTimeout
from rq.executions import Execution
from rq.job import Job
from rq.serializers import JSONSerializer

from worker.orphans import die_with, has_died, process_tag
from worker.queues import open_queue
from worker.store import Store, Transaction, UnreadableRecord

log = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 1
# Ten missed heartbeats mean a dead worker and not a busy host. The mistake would cost a try.
LAPSE_SECONDS = 10
MAINTENANCE_SECONDS = 2
# After SIGTERM, a running job has this long to finish before it goes back to the queue.
GRACE_SECONDS = 3

# A job that some worker holds: its queue, its id, and its execution's entry and last heartbeat
# in RQ's registry. A job that was popped and not yet started has no entry.
Claim = tuple[str, str, str | None, float]


class DurableWorker(Worker):
    """Serves its queues in order of priority."""

    def __init__(self, store: Store, queue_names: Sequence[str]) -> None:
        self.store = store
        self._claims_seen: dict[Claim, float] = {}
        self._stop_deadline = float("inf")
        self._maintained_at = -float("inf")
        self._store_away = False
        super().__init__(
            [open_queue(store, name) for name in queue_names],
            name=f"{socket.gethostname()}-{secrets.token_hex(4)}-{process_tag()}",
            connection=store.redis,
            serializer=JSONSerializer,
            worker_ttl=LAPSE_SECONDS,
            job_monitoring_interval=HEARTBEAT_SECONDS,
        )

    def requeue(self, transaction: Transaction, queue: Queue, job_id: str) -> None:
        """Deal with a job whose worker has died."""
        raise NotImplementedError

    def is_wanted(self, job: Job) -> bool:
        """Asked at every heartbeat; on False the job's process is killed."""
        return True

    def subscribe(self) -> None:
        """Take no commands: one sent while the store restarts is lost. See `is_wanted`."""

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        # RQ would raise from here, which can drop a job that has just been popped.
        self._stop_requested = True
        self._stop_deadline = min(self._stop_deadline, time.monotonic() + GRACE_SECONDS)

    @property
    def out_of_grace(self) -> bool:
        return time.monotonic() > self._stop_deadline

    def dequeue_job_and_maintain_ttl(
        self, timeout: int | None, max_idle_time: int | None = None
    ) -> tuple[Job, Queue] | None:
        # RQ pops safely, through an intermediate list, only when it is given a single queue.
        pop = partial(Queue.dequeue_any, connection=self.connection, serializer=JSONSerializer)
        while not self._stop_requested:
            with self._outlasting_store(), suppress(DequeueTimeout):
                self._keep_house()
                for queue in self.queues:
                    if found := pop([queue], None):
                        return found
                return pop(self.queues[:1], HEARTBEAT_SECONDS)
            if self._store_away:
                time.sleep(HEARTBEAT_SECONDS)
        return None

    def prepare_job_execution(self, job: Job, remove_from_intermediate_queue: bool = False) -> None:
        super().prepare_job_execution(job, remove_from_intermediate_queue=True)

    def main_work_horse(self, job: Job, queue: Queue) -> None:
        assert self.pid is not None
        die_with(self.pid)
        super().main_work_horse(job, queue)

    def setup_work_horse_signals(self) -> None:
        # A service manager signals every process at once; the worker decides this one's fate.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)

    def kill_horse(self, sig: signal.Signals = signal.SIGKILL) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.horse_pid, sig)

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        # On its own it is three synced writes, several times a job. `_keep_house` is enough.
        if pipeline is not None:
            super().heartbeat(LAPSE_SECONDS, pipeline)

    def get_heartbeat_ttl(self, job: Job, working_time: float = 0.0) -> int:
        return LAPSE_SECONDS

    def maintain_heartbeats(self, job: Job, execution: Execution) -> None:
        if self.out_of_grace:
            self.kill_horse()
            return
        with self._outlasting_store():
            if not self.is_wanted(job):
                self.kill_horse()
            with self.connection.pipeline() as writes:
                execution.heartbeat(job.started_job_registry, LAPSE_SECONDS, writes)
                writes.execute()
            self._keep_house()

    def run_maintenance_tasks(self) -> None:
        """Requeue the jobs of dead workers.

        RQ's own clean-up takes locks that outlive a killed holder by 5 to 15 minutes. A claim
        that has not changed for a while needs no lock, and no agreement between hosts' clocks.
        A worker on this host need not be waited for, so its successor runs its job first.
        """
        moment, newcomer = time.monotonic(), self._maintained_at == -float("inf")
        self._claims_seen = {
            claim: self._claims_seen.get(claim, moment) for claim in self._claims()
        }
        for claim, since in self._claims_seen.items():
            suspect = newcomer or since < moment
            if moment - since > LAPSE_SECONDS or (suspect and self._holder_has_died(claim)):
                try:
                    if self.store.transact(partial(self._recover, claim=claim)):
                        log.warning("Took job %s back from a dead worker", claim[1])
                except UnreadableRecord as error:
                    log.error("Job %s is left to other workers: %s", claim[1], error)
        for queue in self.queues:
            worker_registration.clean_worker_registry(queue)

    @property
    def should_run_maintenance_tasks(self) -> bool:
        return False  # `_keep_house` runs them, where a failing store does not end the worker

    def register_death(self) -> None:
        with suppress(RedisError):
            self.connection.delete(self.key, self.executions_key)
            worker_registration.unregister(self)

    def _keep_house(self) -> None:
        if self._store_away or time.monotonic() - self._maintained_at > MAINTENANCE_SECONDS:
            with self.connection.pipeline() as writes:
                self.heartbeat(pipeline=writes)
                worker_registration.register(self, writes)  # it lapses while the store is away
                writes.execute()
            self.run_maintenance_tasks()
            self._maintained_at, self._store_away = time.monotonic(), False

    @contextmanager
    def _outlasting_store(self) -> Iterator[None]:
        try:
            yield
        except RedisError as error:
            if not self._store_away:
                log.warning("Waiting for the store: %s", error)
            self._store_away = True
            self._claims_seen = {}  # the others could send no heartbeats either

    def _claims(self) -> Iterator[Claim]:
        for queue in self.queues:
            started = self.store.redis.zrange(
                queue.started_job_registry.key, 0, -1, withscores=True
            )
            for entry, beat in started:
                yield queue.name, entry.decode().partition(":")[0], entry.decode(), beat
            for job_id in queue.intermediate_queue.get_job_ids():
                yield queue.name, job_id, None, 0

    def _holder_has_died(self, claim: Claim) -> bool:
        _, job_id, entry, _ = claim
        holder = entry and self.store.redis.hget(Job.key_for(job_id), "worker_name")
        return bool(holder and has_died(holder.decode().rpartition("-")[2]))

    def _recover(self, transaction: Transaction, claim: Claim) -> bool:
        name, job_id, entry, beat = claim
        queue = open_queue(self.store, name)
        registry, popped = queue.started_job_registry.key, queue.intermediate_queue_key
        # Of several workers that find the claim, only one can change the job's key.
        redis = transaction.watch(Job.key_for(job_id))
        if entry is None:
            if redis.lpos(popped, job_id) is None:
                return False
        elif redis.zscore(registry, entry) == beat:
            transaction.writes.zrem(registry, entry)
            transaction.writes.delete(f"rq:executions:{job_id}")
        else:
            return False
        transaction.writes.lrem(popped, 1, job_id)
        self.requeue(transaction, queue, job_id)
        return True


def work(build: Callable[[Store], DurableWorker], url: str) -> None:
    """Run a worker until SIGTERM, once the store takes writes."""
    waiting = False
    while True:
        try:
            worker = build(Store.at(url))
            worker.work(logging_level="WARNING")
        except RedisError as error:
            if not waiting:
                log.warning("Waiting for the store: %s", error)
            waiting = True
            time.sleep(HEARTBEAT_SECONDS)
        else:
            return
