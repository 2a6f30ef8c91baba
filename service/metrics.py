"""The metrics that are read from the store at each scrape."""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from typing import get_args

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from redis import RedisError

from api_schemas.jobs import JobKind
from service.monitor_metrics import monitor_gauges
from worker import queues, statistics
from worker.store import Store


def _capacity(store: Store) -> Iterator[Metric]:
    depth = GaugeMetricFamily("netspectra_queue_depth", "Entries waiting.", labels=["queue"])
    for name in (queues.SINGLE, queues.BULK, queues.WEBHOOKS):
        depth.add_metric([name.removeprefix("netspectra-")], queues.open_queue(store, name).count)
    yield depth
    yield GaugeMetricFamily("netspectra_workers", "Live workers.", queues.count_workers(store))
    used, limit = store.memory()
    yield GaugeMetricFamily("netspectra_store_used_bytes", "The store's memory in use.", used)
    yield GaugeMetricFamily("netspectra_store_limit_bytes", "Its limit; 0 for none.", limit)


def _jobs(store: Store) -> Iterator[Metric]:
    figures = statistics.read(store)
    outcomes = CounterMetricFamily("netspectra_jobs", "Jobs ended.", labels=["kind", "outcome"])
    for kind in get_args(JobKind):
        for outcome in ("succeeded", "failed", "canceled"):
            outcomes.add_metric([kind, outcome], figures["outcome", kind][outcome])
    yield outcomes
    bounds = [floatToGoString(bound) for bound in statistics.BUCKET_SECONDS]
    for span, meaning in (("wait", "From submission to start."), ("run", "From start to end.")):
        family = HistogramMetricFamily(f"netspectra_job_{span}_seconds", meaning, labels=["kind"])
        for kind in get_args(JobKind):
            entries = figures[span, kind]
            counts = accumulate(entries[str(bound)] for bound in statistics.BUCKET_SECONDS)
            family.add_metric([kind], list(zip(bounds, counts, strict=True)), entries["sum"])
        yield family


SOURCES: list[Callable[[Store], Iterable[Metric]]] = [_capacity, _jobs, monitor_gauges]


class StoreCollector(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> list[Metric]:
        try:
            metrics = [metric for source in SOURCES for metric in source(self._store)]
        except RedisError:
            metrics = []
        up = GaugeMetricFamily("netspectra_store_up", "Whether the store answers.", bool(metrics))
        return [up, *metrics]
