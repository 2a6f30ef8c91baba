"""Gauges for each monitor."""

from collections.abc import Iterable
from typing import get_args

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily

from api_schemas.monitors import MonitorState
from worker import monitors
from worker.store import Store, now


def monitor_gauges(store: Store) -> Iterable[Metric]:
    """A value that the latest reading could not give is left out, not carried over."""
    state = _gauge("state", "1 for the monitor's state, 0 for the others.", "state")
    age = _gauge("last_reading_age_seconds", "Since the last reading came, or since creation.")
    connectivity = _gauge("algebraic_connectivity", "From the latest reading.")
    degree = _gauge("mean_degree", "From the latest reading.")
    for monitor in monitors.every(store):
        for each in get_args(MonitorState):
            state.add_metric([monitor.name, each], each == monitor.state)
        elapsed = now() - (monitor.last_reading_at or monitor.created_at)
        age.add_metric([monitor.name], max(elapsed.total_seconds(), 0))
        if monitor.latest and monitor.latest.algebraic_connectivity:
            connectivity.add_metric([monitor.name], monitor.latest.algebraic_connectivity.value)
        if monitor.latest and monitor.latest.mean_degree:
            degree.add_metric([monitor.name], monitor.latest.mean_degree.value)
    return state, age, connectivity, degree


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"netspectra_monitor_{name}", meaning, labels=["monitor", *labels])
