"""`Prefer: wait`. Any number of callers wait on one subscription, and none holds a thread."""

import asyncio
import random
import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Protocol, TypeVar

from anyio import to_thread
from fastapi import Depends, Header
from redis import RedisError
from redis.asyncio import Redis

from worker.store import ENDINGS_CHANNEL

MAX_WAIT_SECONDS = 300
# Waiters look for themselves this often, in case the subscription has died without a sign.
RECHECK_SECONDS = 10


class Endable(Protocol):
    @property
    def ended(self) -> bool: ...


E = TypeVar("E", bound=Endable)


async def _wait_seconds(
    prefer: Annotated[
        str,
        Header(
            alias="Prefer",
            description=f"`wait=N` holds the answer until the end, or N s ({MAX_WAIT_SECONDS} at "
            "most).",
            examples=["wait=30"],
        ),
    ] = "",
) -> float:
    # RFC 7240: a preference that is not understood is ignored.
    found = re.search(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', prefer, re.IGNORECASE)
    return min(float(found[1]), MAX_WAIT_SECONDS) if found else 0


WaitDep = Annotated[float, Depends(_wait_seconds)]


class Endings:
    """Wakes those who wait for an id when it is published on the endings channel."""

    def __init__(self, redis_url: str) -> None:
        self._redis_url = redis_url
        self._waiters: dict[str, set[asyncio.Event]] = defaultdict(set)
        self._released = False

    async def listen(self) -> None:
        while True:
            with suppress(RedisError, OSError):
                client = Redis.from_url(self._redis_url, health_check_interval=RECHECK_SECONDS)
                async with client, client.pubsub() as subscription:
                    await subscription.subscribe(ENDINGS_CHANNEL)
                    while True:
                        message = await subscription.get_message(timeout=1)
                        if message and message["type"] == "message":
                            self._wake(message["data"].decode())
                        elif message:
                            self._wake(*self._waiters)  # newly subscribed: endings were missed
            await asyncio.sleep(0.5)

    def release(self) -> None:
        """Let every waiter answer now, because the server is stopping."""
        self._released = True
        self._wake(*self._waiters)

    async def wait(
        self, name: str, read: Callable[[], E | None], seconds: float, known: E | None = None
    ) -> E | None:
        """What the blocking `read` gives once `name` has ended, has gone, or time is up.

        If the store fails meanwhile, the last state that is `known` stands.
        """
        clock = asyncio.get_running_loop().time
        deadline, woken = clock() + seconds, asyncio.Event()
        self._waiters[name].add(woken)
        try:
            while True:
                woken.clear()
                try:
                    known = await to_thread.run_sync(read)
                except RedisError:
                    if known is None:
                        raise
                if known is None or known.ended or self._released or clock() >= deadline:
                    return known
                pause = RECHECK_SECONDS * random.uniform(0.5, 1.5)  # a crowd must not look at once
                with suppress(TimeoutError):
                    await asyncio.wait_for(woken.wait(), min(deadline - clock(), pause))
        finally:
            self._waiters[name].discard(woken)
            if not self._waiters[name]:
                del self._waiters[name]

    def _wake(self, *names: str) -> None:
        for name in names:
            for woken in self._waiters.get(name, ()):
                woken.set()
