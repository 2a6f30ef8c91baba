"""A worker that keeps its forked process for as long as the jobs are small.

A fork, and the pages that the child then copies, cost several times as much as a small job. The
process can still be killed at any moment, and the worker still sends heartbeats meanwhile.
"""

import os
import signal
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rq import Queue
from rq.exceptions import NoSuchJobError
from rq.executions import Execution
from rq.job import Job

from worker.durable import DurableWorker
from worker.queues import open_queue
from worker.store import Store

# After a longer job a fork is cheap by comparison, and gives back all that the job took.
SMALL_JOB_SECONDS = 1
# Bounds what a leak in some library could add up to.
JOBS_PER_PROCESS = 500
READY = b"."


class ReusingWorker(DurableWorker):
    """Its process, RQ's "work horse", either ends after a job or says READY for the next."""

    def __init__(self, store: Store, queue_names: Sequence[str]) -> None:
        super().__init__(store, queue_names)
        self._kept_pid = 0

    def fork_work_horse(self, job: Job, queue: Queue) -> None:
        if not (self._kept_pid and self._hand_over(job, queue)):
            self._dismiss()
            self._to_horse, self._to_worker = socket.socketpair()
            super().fork_work_horse(job, queue)
            self._to_worker.close()
            self._kept_pid = self.horse_pid
        self._horse_pid = self._kept_pid

    def wait_for_horse(self) -> tuple[int | None, int | None, Any]:
        # It only peeks, because RQ's monitoring alarm may break in anywhere and call it again.
        with suppress(ConnectionError):
            if self._to_horse.recv(1, socket.MSG_PEEK) == READY:
                return self.horse_pid, os.EX_OK, None
        return super().wait_for_horse()

    def register_death(self) -> None:
        self._dismiss()
        super().register_death()

    def perform_job(self, job: Job, queue: Queue, execution: Execution) -> bool:
        """In the horse: this job, and then those that the worker hands over."""
        self._to_horse.close()
        for remaining in reversed(range(JOBS_PER_PROCESS)):
            began = time.monotonic()
            if not super().perform_job(job, queue, execution):
                return False
            if time.monotonic() - began > SMALL_JOB_SECONDS or not remaining:
                break
            self._to_worker.sendall(READY)
            # Raises once the worker has gone, which ends this process.
            queue_name, job_id, execution_id = self._to_worker.recv(1024).decode().split()
            queue = open_queue(self.store, queue_name)
            execution = Execution(execution_id, job_id, self.connection, self.name)
            try:
                job = Job.fetch(job_id, self.connection, self.serializer)
            except NoSuchJobError:  # canceled since it was popped
                job = Job(job_id, self.connection, self.serializer)
                job.origin = queue_name
                self.handle_job_failure(job, queue, execution=execution)
                return False
        return True

    def _hand_over(self, job: Job, queue: Queue) -> bool:
        assert self.execution is not None
        with suppress(ConnectionError):
            if self._to_horse.recv(1) == READY:
                self._to_horse.sendall(f"{queue.name} {job.id} {self.execution.id}".encode())
                return True
        return False

    def _dismiss(self) -> None:
        if not self._kept_pid:
            return
        self._to_horse.close()
        with suppress(ChildProcessError):  # reaped already, and its id may be another's by now
            if os.waitpid(self._kept_pid, os.WNOHANG) == (0, 0):
                os.kill(self._kept_pid, signal.SIGKILL)
                os.waitpid(self._kept_pid, 0)
        self._kept_pid = 0
