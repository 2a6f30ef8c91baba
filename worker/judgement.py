"""Judge a monitor's readings, once each and in the order of their numbers.

Their jobs run side by side and end in any order. The transaction that ends the job of the next
reading judges it, and every later one that has ended already.
"""

import logging
from collections.abc import Mapping

from api_schemas.identification import IdentificationResult
from api_schemas.monitors import (
    Baseline,
    BaselineEigenvalue,
    MonitorEvent,
    MonitorReading,
    MonitorSpec,
    MonitorState,
)
from netspectra.comparison.change import has_changed
from netspectra.comparison.control import Limit, control_limits, unfit_for_baseline
from netspectra.comparison.results import Comparison
from netspectra.comparison.signature import Signature
from worker import monitors, translation, webhooks
from worker.comparison import to_evidence
from worker.monitors import MonitorRecord, ReadingRecord, WaitingReading
from worker.records import JobRecord
from worker.signatures import pack_signature, unpack_signature
from worker.store import ENDINGS_CHANNEL, Transaction, decode, now

log = logging.getLogger(__name__)

STATES: dict[bool | None, MonitorState] = {True: "changed", False: "steady", None: "unknown"}
FAULT = (
    "The reading could not be judged through a fault in netspectra. Give the operator its id; the "
    "log has the details."
)


def note_ending(transaction: Transaction, job: JobRecord, parts: Mapping[str, bytes]) -> None:
    """Enter the outcome of a reading's job, in the transaction that ends the job."""
    assert job.owner is not None
    name, number = job.owner.name, job.owner.position
    monitor = transaction.load(MonitorRecord, monitors.monitor_key(name))
    waiting = transaction.load(WaitingReading, monitors.waiting_key(name, number))
    if monitor is None or waiting is None or waiting.reading.id != job.id:
        return  # the monitor has been deleted
    waiting.outcome = waiting.reading.model_copy(update={"status": job.status, "error": job.error})
    if job.status == "succeeded":
        result = decode(IdentificationResult, parts["result"])
        waiting.outcome.eigenvalues = result.eigenvalues
        waiting.outcome.algebraic_connectivity = result.algebraic_connectivity
        waiting.outcome.mean_degree = result.degrees.mean
        if "signature" in parts:
            waiting.signature = unpack_signature(parts["signature"])
        else:
            waiting.outcome.evidence = to_evidence(Comparison(None, FAULT))
    if number > monitor.judged + 1:
        transaction.save(monitors.waiting_key(name, number), waiting)
        return
    baseline = _signatures(transaction, name)
    while waiting and waiting.outcome:
        _judge(transaction, monitor, baseline, waiting.outcome, waiting.signature)
        waiting = transaction.load(WaitingReading, monitors.waiting_key(name, monitor.judged + 1))
    _save(transaction, monitor)


def set_terms(transaction: Transaction, monitor: MonitorRecord, spec: MonitorSpec) -> None:
    """Take a spec under which the baseline stays valid."""
    monitor.spec = spec
    if monitor.baseline.complete:
        baseline = _signatures(transaction, monitor.name)
        monitor.baseline = _described(monitor.baseline.readings, baseline, spec)
    _save(transaction, monitor)


def start_over(transaction: Transaction, monitor: MonitorRecord, accepted: int) -> None:
    """Forget the baseline, and learn one from the readings after number `accepted`."""
    monitor.baseline, monitor.learn_from = monitors.NO_BASELINE, accepted + 1
    transaction.writes.delete(monitors.baseline_key(monitor.name))
    _turn(transaction, monitor, "learning", None)
    _save(transaction, monitor)


def _judge(
    transaction: Transaction,
    monitor: MonitorRecord,
    baseline: list[Signature],
    reading: MonitorReading,
    signature: Signature | None,
) -> None:
    reading.state = "unknown"
    if reading.number < monitor.learn_from:
        reading.state = "learning"
    elif signature:
        try:
            _assess(monitor, baseline, reading, signature)
        except Exception:  # raising would keep the job from ending, and all later readings with it
            log.exception("Reading %d of %s could not be judged", reading.number, monitor.name)
            reading.evidence = to_evidence(Comparison(None, FAULT))
        if reading.in_baseline:
            transaction.writes.rpush(monitors.baseline_key(monitor.name), pack_signature(signature))
    monitor.judged = reading.number
    if reading.status != "canceled":  # a withdrawn reading says nothing about the network
        monitor.latest = reading
        _turn(transaction, monitor, reading.state, reading)
    entry = ReadingRecord(reading=reading).model_dump_json()
    transaction.writes.zadd(monitors.history_key(monitor.name), {entry: reading.number})
    transaction.writes.delete(monitors.waiting_key(monitor.name, reading.number))
    transaction.writes.publish(ENDINGS_CHANNEL, reading.id)


def _assess(
    monitor: MonitorRecord, baseline: list[Signature], reading: MonitorReading, signature: Signature
) -> None:
    """Set the reading against a complete baseline, or add it to an incomplete one."""
    spec = monitor.spec
    if monitor.baseline.complete:
        unit = translation.to_unit(spec.dynamics)
        found = has_changed(baseline, signature, unit, spec.false_alarm_rate, spec.min_change)
        reading.evidence, reading.state = to_evidence(found), STATES[found.answer]
    elif refusal := unfit_for_baseline(signature):
        reading.evidence = to_evidence(refusal)
    else:
        numbers = [*monitor.baseline.readings, reading.number]
        monitor.baseline = _described(numbers, [*baseline, signature], spec)
        baseline.append(signature)
        reading.state, reading.in_baseline = "learning", True


def _described(numbers: list[int], baseline: list[Signature], spec: MonitorSpec) -> Baseline:
    if len(baseline) < spec.baseline_readings:
        return monitors.NO_BASELINE.model_copy(update={"readings": numbers})
    unit = translation.to_unit(spec.dynamics)
    lines, bulk = control_limits(baseline, unit, spec.false_alarm_rate, spec.min_change)
    return Baseline(
        readings=numbers,
        complete=True,
        eigenvalues=[_watched(limit) for limit in lines],
        bulk=_watched(bulk["mean"]) if "mean" in bulk else None,
        edge=_watched(bulk["edge"]) if "edge" in bulk else None,
    )


def _watched(limit: Limit) -> BaselineEigenvalue:
    return BaselineEigenvalue(
        re=limit.value.real, im=limit.value.imag, scatter=limit.scatter, tolerance=limit.tolerance
    )


def _turn(
    transaction: Transaction,
    monitor: MonitorRecord,
    state: MonitorState,
    reading: MonitorReading | None,
) -> None:
    if state == monitor.state:
        return
    if monitor.spec.webhook:
        event = MonitorEvent(
            name=monitor.name, state=state, previous_state=monitor.state, reading=reading
        )
        webhooks.announce(transaction, monitor.spec.webhook, f"monitor.{state}", event)
    monitor.state, monitor.state_since = state, now()


def _signatures(transaction: Transaction, name: str) -> list[Signature]:
    stored = transaction.store.redis.lrange(monitors.baseline_key(name), 0, -1)
    return [unpack_signature(each) for each in stored]


def _save(transaction: Transaction, monitor: MonitorRecord) -> None:
    transaction.save(monitors.monitor_key(monitor.name), monitor)
    forgotten = monitor.judged - monitor.spec.history_length
    transaction.writes.zremrangebyscore(monitors.history_key(monitor.name), 0, forgotten)
