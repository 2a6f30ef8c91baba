"""What the store holds for a monitor, and how readings come in. `judgement` takes them on.

Nothing here expires. A reading waits under a key of its own until it is judged, and then moves
to the history. Intake and judgement write different records, so neither holds up the other.
"""

from collections.abc import Iterator
from datetime import datetime

from api_schemas.monitors import (
    Baseline,
    Monitor,
    MonitorReading,
    MonitorSpec,
    MonitorState,
    MonitorSummary,
)
from netspectra.comparison.signature import Signature
from worker.records import JobRecord, new_id
from worker.store import Record, Store, Transaction, UnreadableRecord, decode, key, now

OWNER_KIND = "monitor"
# Names, in a sorted set without scores.
MONITOR_INDEX = key("monitors")
# Monitors read from the store in one command.
STRIDE = 200
NO_BASELINE = Baseline(readings=[], complete=False, eigenvalues=[], bulk=None)


class MonitorRecord(Record):
    name: str
    id: str  # tells it from an earlier monitor of this name
    spec: MonitorSpec
    created_at: datetime
    state: MonitorState = "learning"
    state_since: datetime
    judged: int = 0  # the number of the last reading that was
    learn_from: int = 1  # earlier readings show the network as it was before a reset
    baseline: Baseline = NO_BASELINE
    latest: MonitorReading | None = None


class Intake(Record):
    monitor_id: str
    readings: int = 0
    last_reading_at: datetime | None = None


class ReadingRecord(Record):
    reading: MonitorReading


class WaitingReading(ReadingRecord):
    """Once its job has ended, it holds the outcome until every earlier reading has one."""

    outcome: MonitorReading | None = None
    signature: Signature | None = None


def monitor_key(name: str) -> str:
    return key("monitor", name)


def intake_key(name: str) -> str:
    return key("monitor-intake", name)


def baseline_key(name: str) -> str:
    """A list of signatures. It changes only together with the monitor's record."""
    return key("monitor-baseline", name)


def history_key(name: str) -> str:
    """Judged readings, in a set sorted by their numbers."""
    return key("monitor-history", name)


def waiting_key(name: str, number: int) -> str:
    return key("monitor-waiting", name, str(number))


def load(transaction: Transaction, name: str) -> tuple[MonitorRecord, Intake] | None:
    monitor = transaction.load(MonitorRecord, monitor_key(name))
    intake = transaction.load(Intake, intake_key(name))
    return (monitor, intake) if monitor and intake else None


def create(transaction: Transaction, name: str, spec: MonitorSpec) -> Monitor:
    moment = now()
    monitor = MonitorRecord(
        name=name, id=new_id(), spec=spec, created_at=moment, state_since=moment
    )
    intake = Intake(monitor_id=monitor.id)
    transaction.save(monitor_key(name), monitor)
    transaction.save(intake_key(name), intake)
    transaction.writes.zadd(MONITOR_INDEX, {name: 0})
    return view(monitor, intake)


def accept(transaction: Transaction, monitor: MonitorRecord, job: JobRecord) -> int | None:
    """Give a job's reading the next number. None: the monitor has gone, or has been replaced."""
    intake = transaction.load(Intake, intake_key(monitor.name))
    if intake is None or intake.monitor_id != monitor.id:
        return None
    intake.readings, intake.last_reading_at = intake.readings + 1, job.created_at
    waiting = WaitingReading(reading=as_accepted(job, intake.readings))
    transaction.save(intake_key(monitor.name), intake)
    transaction.save(waiting_key(monitor.name, intake.readings), waiting)
    return intake.readings


def as_accepted(job: JobRecord, number: int) -> MonitorReading:
    return MonitorReading(
        id=job.id, number=number, status="queued", created_at=job.created_at, labels=job.labels
    )


def erase(transaction: Transaction, name: str) -> list[str] | None:
    """Returns the jobs of the readings that were not yet judged, which are the caller's to stop."""
    if (found := load(transaction, name)) is None:
        return None
    monitor, intake = found
    keys = [waiting_key(name, n) for n in range(monitor.judged + 1, intake.readings + 1)]
    if keys:
        transaction.watch(*keys)
    waiting = transaction.store.load_many(WaitingReading, keys)
    transaction.writes.delete(
        monitor_key(name), intake_key(name), baseline_key(name), history_key(name), *keys
    )
    transaction.writes.zrem(MONITOR_INDEX, name)
    return [each.reading.id for each in waiting if each]


def view(monitor: MonitorRecord, intake: Intake) -> Monitor:
    return Monitor(
        name=monitor.name,
        state=monitor.state,
        state_since=monitor.state_since,
        created_at=monitor.created_at,
        last_reading_at=intake.last_reading_at,
        readings=intake.readings,
        pending=intake.readings - monitor.judged,
        labels=monitor.spec.labels,
        spec=monitor.spec,
        baseline=monitor.baseline,
        latest=monitor.latest,
    )


def summary(monitor: Monitor) -> MonitorSummary:
    return MonitorSummary(**{name: getattr(monitor, name) for name in MonitorSummary.model_fields})


def read(store: Store, name: str) -> Monitor | None:
    return _decoded(*store.redis.mget(monitor_key(name), intake_key(name)))


def every(store: Store, after: str | None = None) -> Iterator[Monitor]:
    """By name. One that cannot be read does not hide the others."""
    while names := store.redis.zrangebylex(
        MONITOR_INDEX, f"({after}" if after else "-", "+", 0, STRIDE
    ):
        keys = [of(name.decode()) for name in names for of in (monitor_key, intake_key)]
        stored = store.redis.mget(keys)
        for pair in zip(stored[::2], stored[1::2], strict=True):
            try:
                if monitor := _decoded(*pair):
                    yield monitor
            except UnreadableRecord:
                continue
        after = names[-1].decode()


def readings(store: Store, name: str, newest: int, count: int) -> list[MonitorReading]:
    """Those of `count` numbers that are kept, from `newest` down."""
    numbers = range(newest, max(newest - count, 0), -1)
    # In the direction in which a reading moves, so that none slips between the two reads.
    waiting = store.load_many(WaitingReading, [waiting_key(name, n) for n in numbers])
    judged = store.redis.zrangebyscore(history_key(name), newest - count + 1, newest)
    records = [*filter(None, waiting), *(decode(ReadingRecord, each) for each in judged)]
    by_number = {record.reading.number: record.reading for record in records}
    return [by_number[number] for number in numbers if number in by_number]


def reading(store: Store, name: str, number: int) -> MonitorReading | None:
    return next(iter(readings(store, name, number, 1)), None)


def _decoded(monitor: bytes | None, intake: bytes | None) -> Monitor | None:
    if monitor is None or intake is None:
        return None
    return view(decode(MonitorRecord, monitor), decode(Intake, intake))
