"""The Python client, against a real service."""

import csv
import secrets
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import pandas as pd
import pytest

from api_schemas.identification import IdentificationResult
from api_schemas.simulations import SimulationResult
from api_schemas.spec import Experiment, Spec
from netspectra import Recording
from netspectra_cli.client import Client, ClientError, Refused
from tests import tanks

SPEC = tanks.SPEC | {"dt": tanks.DT}
LEVELS = np.array(tanks.levels(3))
GAP = np.arange(len(LEVELS)) == 5


@pytest.fixture
def client(service):
    with Client(service.url) as opened:
        yield opened


def noisy(eigenvalue, seed):
    return tanks.levels(eigenvalue) + np.random.default_rng(seed).normal(0, 1e-3, len(LEVELS))


@pytest.mark.parametrize(
    "data",
    [
        LEVELS,
        [LEVELS, LEVELS],
        np.array([[LEVELS], [2 * LEVELS]], dtype=np.float32),
        np.where(GAP, np.nan, LEVELS),
        np.ma.masked_array(np.where(GAP, 99, LEVELS), GAP),
        {"time": np.arange(24) / 10, "tank": pd.Series(tanks.levels(3, dt=0.1))},
        [{"channels": {"tank": LEVELS}}, Experiment(channels={"tank": tanks.levels(3)})],
        Recording.from_array(LEVELS, dt=tanks.DT),
    ],
    ids=["samples", "channels", "runs", "nan", "masked", "mapping", "experiments", "recording"],
)
def test_data_in_memory_go_in_and_a_model_comes_out(client, data):
    result = client.identify(data, SPEC)
    assert isinstance(result, IdentificationResult)
    assert tanks.found(result) == 3


def test_paths_go_in_with_a_spec_as_a_model_or_with_arrays(client, tmp_path):
    paths = [tanks.write(tmp_path / name, 3) for name in ("a ü.csv", "b.csv")]
    unit = {"A": -np.eye(1), "B": np.ones(1), "C": [np.int64(1)]}
    assert tanks.found(client.identify(str(paths[0]), Spec(**tanks.SPEC))) == 3
    assert tanks.found(client.identify(paths, {"dynamics": unit})) == 3
    assert client.preview(paths).experiments == 2


def test_what_cannot_be_sent_raises_before_any_request(relay):
    with Client(relay.url) as client:
        with pytest.raises(ValueError, match="transpose"):
            client.identify(np.ones((24, 2)), SPEC)
        with pytest.raises(TypeError, match="DataFrame"):
            client.identify(pd.DataFrame({"y": LEVELS}), SPEC)
        with pytest.raises(FileNotFoundError):
            client.identify("no such file.csv", SPEC)
        with pytest.raises(TypeError, match="several items"):
            client.batches.submit("a.csv", SPEC)
        with pytest.raises(ValueError, match="no id or name"):
            client.monitors.delete("../jobs/1")
    assert relay.posts == 0


def test_a_refusal_points_at_its_field(client):
    with pytest.raises(Refused, match="dt is missing") as refusal:
        client.identify(LEVELS, tanks.SPEC)
    problem = refusal.value.problem
    assert (problem.status, problem.errors[0].pointer) == (422, "/dt")


def test_jobs_are_listed_reported_and_deleted(client):
    labels = {"run": secrets.token_hex()}
    spec, key = SPEC | {"labels": labels}, secrets.token_hex()
    with ThreadPoolExecutor(3) as threads:
        jobs = list(threads.map(lambda _: client.submit(LEVELS, spec, idempotency_key=key), "abc"))
    job = client.jobs.wait(jobs[0])
    assert [each.id for each in client.jobs.list(labels=labels)] == [job.id]
    assert client.jobs.get(job.id) == job
    assert "<svg" in client.jobs.report(job)
    with pytest.raises(TypeError, match="no SimulationResult"):
        client.jobs.result(job, SimulationResult)
    with pytest.raises(Refused, match="already succeeded"):
        client.jobs.cancel(job)
    client.jobs.delete(job)
    assert list(client.jobs.list(labels=labels)) == []


def test_a_simulation_can_be_identified_as_it_comes(client):
    request = {"graph": {"edges": [[0, 1, 2]]}, "dynamics": SPEC["dynamics"], "dt": 0.1}
    made = client.simulate(request | {"samples": 30})
    assert tanks.found(client.identify(made.request, made.request.spec)) == 4


def test_a_batch_takes_paths_or_arrays_named_or_not(client, tmp_path):
    paths = {day: tanks.write(tmp_path / day / "run.csv", 2 + k) for k, day in enumerate("ab")}
    arrays = {"a": tanks.levels(2), "b": LEVELS}
    for items, names in [
        (paths, ["a", "b"]),
        (iter(paths.values()), ["run.csv", "run.csv"]),
        (arrays, ["a", "b"]),
        (arrays.values(), ["0", "1"]),
    ]:
        batch = client.batches.wait(client.batches.submit(items, SPEC))
        outcomes = list(client.batches.items(batch))
        assert [each.name for each in outcomes] == names
        assert [tanks.found(each.result) for each in outcomes] == [2, 3]
    with pytest.raises(Refused, match="already finished"):
        client.batches.cancel(batch)


def test_a_batch_is_read_across_pages_exported_and_deleted(client):
    batch = client.batches.wait(client.batches.submit([*[[1.0]] * 120, LEVELS], SPEC).id)
    assert client.batches.get(batch) == batch
    assert [each.position for each in client.batches.items(batch)] == list(range(121))
    assert [each.name for each in client.batches.items(batch, status="succeeded")] == ["120"]
    assert len(list(csv.DictReader(client.batches.csv(batch).splitlines()))) == 121
    client.batches.delete(batch)
    with pytest.raises(Refused, match="no such batch"):
        client.batches.get(batch)


def test_two_jobs_are_compared(client):
    before, after = (client.submit(noisy(value, value), SPEC) for value in (2, 3))
    assert client.compare(before, after).answer is True
    lenient = client.compare(before.id, after.id, min_change=0.9, false_alarm_rate=0.05)
    assert (lenient.answer, lenient.false_alarm_rate) == (False, 0.05)


def test_a_monitor_learns_notices_a_change_and_starts_over(client, tmp_path):
    monitors, name = client.monitors, secrets.token_hex()
    assert monitors.put(name, SPEC | {"baseline_readings": 3}).state == "learning"
    for seed in range(3):
        assert monitors.add_reading(name, noisy(2, seed)).in_baseline
    moved = monitors.add_reading(name, tanks.write(tmp_path / "a.csv", 4), {"labels": {"by": "x"}})
    assert (moved.state, moved.labels["by"]) == ("changed", "x")
    assert monitors.wait(name, 4) == monitors.get(name).latest == moved
    assert [each.number for each in monitors.readings(name)] == [4, 3, 2, 1]
    assert name in monitors.report(name)
    assert monitors.reset_baseline(name).state == "learning"
    assert name in [each.name for each in monitors.list()]
    monitors.delete(name)
    assert name not in [each.name for each in monitors.list()]


def test_closing_lets_a_request_under_way_end_and_leaves_no_socket(service):
    entered, closed = threading.Event(), threading.Event()

    class Late(httpx.HTTPTransport):
        def handle_request(self, request):
            entered.set()
            closed.wait()
            response = super().handle_request(request)
            self.socket = response.extensions["network_stream"].get_extra_info("socket")
            return response

    transport = Late()
    with ThreadPoolExecutor() as threads:
        with Client(service.url, transport=transport) as client:
            pending = threads.submit(client.jobs.get, "none")
            entered.wait()
        closed.set()
    assert pending.exception().problem.status == 404
    assert transport.socket.fileno() == -1
    with pytest.raises(ClientError, match="closed"):
        client.jobs.get("none")
