"""Redis, seen as versioned records and transactions on them."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from math import inf
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ValidationError
from redis import Redis, WatchError
from redis.backoff import NoBackoff
from redis.client import Pipeline
from redis.retry import Retry

from netspectra.errors import NetspectraError

# Long enough for the store to take in and sync the largest recording.
TIMEOUT_SECONDS = 10
# New work stops at this share of the store's memory, so that accepted jobs can still end.
FULL_SHARE = 0.9
# Redis drops a connection that sends more than 512 MB at once.
MAX_WRITE_BYTES = 500 * 10**6
# The id of whatever has just ended is published here, for the callers who wait.
ENDINGS_CHANNEL = "netspectra:endings"


class Record(BaseModel):
    """Base of everything that is stored as JSON."""

    format: Literal[1] = 1


class UnreadableRecord(NetspectraError):
    """A record that is damaged, or that a newer version wrote."""


class StoreFull(NetspectraError):
    """The store has no room for new work."""


class NeverFits(NetspectraError):
    """Work too large for the store even when it is empty."""


R = TypeVar("R", bound=BaseModel)
T = TypeVar("T")


def key(*parts: str) -> str:
    return ":".join(("netspectra", *parts))


def now() -> datetime:
    return datetime.now(UTC)


def decode(model: type[R], stored: bytes) -> R:
    try:
        return model.model_validate_json(stored)
    except ValidationError as error:
        raise UnreadableRecord(
            f"A stored {model.__name__} is damaged, or was written by a newer netspectra."
        ) from error


class Transaction:
    """Reads happen at once. Writes happen together at the end, if nothing watched has changed."""

    def __init__(self, store: "Store", watcher: Pipeline) -> None:
        self.store = store
        self._watcher = watcher
        # Only collects commands, so that reads and writes can come in any order.
        self.writes = store.redis.pipeline()
        self.writes.multi()
        self.saved: set[str] = set()

    def watch(self, *keys: str) -> Any:
        """Start again if one of `keys` changes. Returns a Redis client to read them with."""
        self._watcher.watch(*keys)
        return self._watcher

    def load(self, model: type[R], name: str) -> R | None:
        stored = self.watch(name).get(name)
        return None if stored is None else decode(model, stored)

    def save(self, name: str, record: Record, expires_at: datetime | None = None) -> None:
        self.writes.set(name, record.model_dump_json(), pxat=expires_at)
        self.saved.add(name)

    def commit(self) -> None:
        if self.writes.command_stack:
            self._watcher.multi()
            self._watcher.command_stack.extend(self.writes.command_stack)
            self._watcher.execute()


class Store:
    """A blocking client, safe to share among threads and across a fork."""

    def __init__(self, redis: Redis) -> None:
        # Any, because redis-py types each reply as possibly awaitable.
        self.redis: Any = redis

    @classmethod
    def at(cls, url: str, timeout: float = TIMEOUT_SECONDS) -> "Store":
        # No blind retries: a command whose reply was lost may have been carried out.
        return cls(
            Redis.from_url(
                url,
                socket_timeout=timeout,
                socket_connect_timeout=2,
                retry=Retry(NoBackoff(), 0),
                # Every job connects anew, so leave out the greetings.
                protocol=2,
                driver_info=None,
            )
        )

    def load(self, model: type[R], name: str) -> R | None:
        stored = self.redis.get(name)
        return None if stored is None else decode(model, stored)

    def load_many(self, model: type[R], names: Sequence[str]) -> list[R | None]:
        found = self.redis.mget(names) if names else []
        return [None if stored is None else decode(model, stored) for stored in found]

    def transact(self, change: Callable[[Transaction], T]) -> T:
        """Apply `change` atomically. It may be called again, so it must have no other effect."""
        while True:
            with self.redis.pipeline() as watcher:
                try:
                    transaction = Transaction(self, watcher)
                    outcome = change(transaction)
                    transaction.commit()
                except WatchError:
                    continue
                return outcome

    def memory(self) -> tuple[int, int]:
        """Bytes in use, and the limit on them (0 for none)."""
        info = self.redis.info("memory")
        return info["used_memory"], info.get("maxmemory", 0)

    def risks(self) -> list[str]:
        """The store's settings under which it could lose an accepted job."""
        info = self.redis.info()
        found = []
        if not info.get("aof_enabled", 1):
            found.append("appendonly is off, so a crash of the store loses recent jobs")
        if info.get("maxmemory_policy", "noeviction") != "noeviction":
            found.append("maxmemory-policy is not noeviction, so a full store drops jobs")
        return found

    def require_room(self, size: int = 0) -> None:
        used, limit = self.memory()
        room = FULL_SHARE * limit or inf
        # A value stands twice in the store's memory while it is received and logged.
        most = min(MAX_WRITE_BYTES, room / 2)
        if size > most and used < room:
            raise NeverFits(
                f"The data take {size / 1e6:.0f} MB, and the store takes in {most / 1e6:.0f} MB at "
                "once. Send a shorter window, fewer channels or a smaller batch."
            )
        if used + 2 * size > room:
            raise StoreFull(
                f"The store is full: {used / 1e6:.0f} of {limit / 1e6:.0f} MB are in use. Delete "
                "jobs, wait for some to expire, or have the operator give it more memory."
            )
