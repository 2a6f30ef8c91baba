"""The worker that runs jobs, in a forked process that it can kill."""

import os
import signal
from typing import Any

from rq import Queue
from rq.executions import Execution
from rq.job import Job

from worker import lifecycle, logs, queues
from worker.execution import time_limit_error
from worker.records import JobRecord, job_key, read_record
from worker.reuse import ReusingWorker
from worker.store import Store, Transaction


class JobWorker(ReusingWorker):
    def __init__(self, store: Store) -> None:
        super().__init__(store, (queues.SINGLE, queues.BULK))
        self._timed_out = False

    def requeue(self, transaction: Transaction, queue: Queue, job_id: str) -> None:
        lifecycle.interrupt(transaction, job_id)

    def is_wanted(self, job: Job) -> bool:
        record = read_record(self.store, job.id)
        return record is not None and record.status != "canceled"

    def run_maintenance_tasks(self) -> None:
        super().run_maintenance_tasks()
        lifecycle.forget_expired(self.store)

    def execute_job(self, job: Job, queue: Queue) -> None:
        self._timed_out = False
        token = logs.job_id.set(job.id)
        try:
            super().execute_job(job, queue)
        finally:
            logs.job_id.reset(token)

    def handle_work_horse_killed(self, job: Job, retpid: int, ret_val: int, rusage: Any) -> None:
        # RQ passes None if its monitoring alarm rang just as the process was reaped.
        self._timed_out = bool(ret_val) and os.waitstatus_to_exitcode(ret_val) == -signal.SIGALRM

    def handle_job_failure(
        self,
        job: Job,
        queue: Queue,
        started_job_registry: Any = None,
        exc_string: str = "",
        execution: Execution | None = None,
    ) -> None:
        """The run broke off without an outcome: its process was killed, or lost the store."""

        def settle(transaction: Transaction) -> None:
            self.cleanup_execution(job, transaction.writes, execution)
            transaction.writes.lrem(queue.intermediate_queue_key, 1, job.id)
            if self._timed_out and (record := transaction.load(JobRecord, job_key(job.id))):
                queues.withdraw(queue, transaction.writes, job.id)
                lifecycle.end(transaction, job.id, "failed", error=time_limit_error(record.terms))
            else:
                lifecycle.interrupt(transaction, job.id, blameless=self.out_of_grace)

        self.store.transact(settle)
