"""Start child processes, start them again when they die, and stop them in order."""

import logging
import os
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing import get_context
from multiprocessing.process import BaseProcess
from types import FrameType
from typing import Protocol, Self

from worker.orphans import die_with

log = logging.getLogger(__name__)

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
POLL_SECONDS = 0.05
# A child that cannot start is tried no more often than this.
RESTART_SECONDS = 1
# More than the grace that the API and the workers allow themselves.
STOP_SECONDS = 8


class Closable(Protocol):
    def close(self) -> None: ...


@dataclass
class Child:
    name: str
    run: Callable[[], object]
    keeps: Closable | None
    stops_last: bool
    process: BaseProcess
    started: float


class Supervisor:
    """Children are forked, so they share what the supervisor has loaded and restart at once."""

    def __init__(self, *resources: Closable) -> None:
        """`resources` are closed in each child but the one that keeps them."""
        self._resources = resources
        self._children: list[Child] = []
        self.stopping = False

    def __enter__(self) -> Self:
        for number in STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._request_stop)
        return self

    def __exit__(self, *_: object) -> None:
        for last in (False, True):
            processes = [child.process for child in self._children if child.stops_last == last]
            for process in processes:
                process.terminate()
                log.info("Stopping the %s", process.name)
            deadline = time.monotonic() + STOP_SECONDS
            for process in processes:
                process.join(max(deadline - time.monotonic(), 0))
                process.kill()
                process.join()

    def start(
        self,
        name: str,
        run: Callable[[], object],
        *,
        keeps: Closable | None = None,
        stops_last: bool = False,
    ) -> Child:
        child = Child(name, run, keeps, stops_last, self._fork(name, run, keeps), time.monotonic())
        self._children.append(child)
        return child

    def watch(self, until: Callable[[], bool] = lambda: False) -> bool:
        """Keep the children alive until the condition holds (True) or a signal comes (False)."""
        while not self.stopping:
            if until():
                return True
            for child in self._children:
                due = time.monotonic() - child.started > RESTART_SECONDS
                if due and not child.process.is_alive() and not self.stopping:
                    log.warning("The %s ended with status %s", child.name, child.process.exitcode)
                    child.process.close()
                    child.process = self._fork(child.name, child.run, child.keeps)
                    child.started = time.monotonic()
            time.sleep(POLL_SECONDS)
        return False

    def _fork(self, name: str, run: Callable[[], object], keeps: Closable | None) -> BaseProcess:
        parent = os.getpid()

        def begin() -> None:
            # Its own group, so that Ctrl-C reaches only the supervisor, which knows the order.
            os.setsid()
            die_with(parent)
            for number in STOP_SIGNALS:
                signal.signal(number, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
            for resource in self._resources:
                if resource is not keeps:
                    resource.close()
            run()

        process = get_context("fork").Process(target=begin, name=name)
        # Held back until the child has dropped our handler, which would swallow them.
        signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        process.start()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        log.info("Started the %s as process %d", name, process.pid)
        return process

    def _request_stop(self, number: int, frame: FrameType | None) -> None:
        self.stopping = True
