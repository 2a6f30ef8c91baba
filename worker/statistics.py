"""Counts and durations of ended jobs. They are kept in the store, which every worker reaches."""

from bisect import bisect_left
from collections import defaultdict
from math import inf

from redis.client import Pipeline

from worker.records import JobRecord
from worker.store import Store, key

STATISTICS = key("statistics", "1")
BUCKET_SECONDS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, inf)


def count(writes: Pipeline, record: JobRecord) -> None:
    writes.hincrby(STATISTICS, f"outcome {record.kind} {record.status}", 1)
    if record.started_at and record.finished_at:
        spans = {
            "wait": record.started_at - record.created_at,
            "run": record.finished_at - record.started_at,
        }
        for name, span in spans.items():
            seconds = max(span.total_seconds(), 0)  # the clocks of two hosts may differ
            bucket = BUCKET_SECONDS[bisect_left(BUCKET_SECONDS, seconds)]
            writes.hincrby(STATISTICS, f"{name} {record.kind} {bucket}", 1)
            writes.hincrbyfloat(STATISTICS, f"{name} {record.kind} sum", seconds)


def read(store: Store) -> dict[tuple[str, str], dict[str, float]]:
    """By (figure, job kind): an outcome's count by status, or a span's by bucket with its sum."""
    figures: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for field, value in store.redis.hgetall(STATISTICS).items():
        figure, kind, entry = field.decode().split()
        figures[figure, kind][entry] = float(value)
    return figures
