import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.monitors.rigs import DT, SPRING, experiments, laplacian, ring_down
from tests.services import PATIENCE_SECONDS, Program, eventually

WHOLE, WEAKENED = laplacian(1.1, 0.7), laplacian(1.1, 0.35)
SPEC = {
    "dynamics": SPRING,
    "dt": DT,
    "network": {"nodes": 3, "directed": False},
    "baseline_readings": 3,
    "min_change": 0.02,
}
WAIT = {"Prefer": f"wait={PATIENCE_SECONDS - 10}"}


class Watch:
    def __init__(self, service, name, **spec):
        self.http, self.path = service.http, f"/v1/monitors/{name}"
        assert self.put(**spec).status_code == 201

    def put(self, **spec):
        return self.http.put(self.path, json=SPEC | spec)

    def get(self, tail="", headers=None, **params):
        return self.http.get(self.path + tail, params=params, headers=headers).json()

    def post(self, matrix, seed, headers=None):
        body = {"experiments": experiments(ring_down(matrix, seed))}
        return self.http.post(f"{self.path}/readings", json=body, headers=headers)

    def states(self, matrix, seeds):
        return [self.post(matrix, seed, WAIT).raise_for_status().json()["state"] for seed in seeds]


def gauges(service, name):
    return {
        (sample.name.removeprefix("netspectra_monitor_"), sample.labels.get("state")): sample.value
        for family in text_string_to_metric_families(service.http.get("/metrics").text)
        for sample in family.samples
        if sample.labels.get("monitor") == name
    }


def test_a_monitor_learns_turns_and_accepts_the_new_state(service, receiver):
    watch = Watch(service, "life", webhook=receiver.url)
    assert watch.states(WHOLE, range(4)) == ["learning"] * 3 + ["steady"]
    baseline = watch.get()["baseline"]
    assert (baseline["readings"], baseline["complete"]) == ([1, 2, 3], True)
    usual = [each["re"] for each in baseline["eigenvalues"]]
    assert usual == pytest.approx(np.linalg.eigvalsh(WHOLE)[1:], rel=0.01)

    assert watch.states(WEAKENED, [4]) == ["changed"]
    assert watch.get()["latest"]["evidence"]["findings"][0]["status"] == "moved"
    shown, truth = gauges(service, "life"), np.linalg.eigvalsh(WEAKENED)
    assert (shown["state", "changed"], shown["state", "steady"]) == (1, 0)
    assert shown["algebraic_connectivity", None] == pytest.approx(truth[1], rel=0.01)
    assert shown["mean_degree", None] == pytest.approx(truth.mean(), rel=0.01)
    assert 0 <= shown["last_reading_age_seconds", None] < PATIENCE_SECONDS

    def reset():
        headers = {"Idempotency-Key": "accept"}
        return service.http.post(f"{watch.path}/baseline", headers=headers).json()

    assert reset()["state"] == "learning"
    assert watch.states(WEAKENED, range(5, 9)) == ["learning"] * 3 + ["steady"]
    assert reset()["baseline"]["readings"] == [6, 7, 8]
    events = sorted(receiver.events(4), key=lambda event: event["timestamp"])
    turns = ["steady", "changed", "learning", "steady"]
    assert [event["type"] for event in events] == [f"monitor.{state}" for state in turns]
    assert events[1]["data"]["reading"]["number"] == 5


def test_files_are_readings_and_noise_is_not_learnt(service):
    watch = Watch(service, "files", table={"channels": ["x"]})

    def upload(values, **form):
        table = "x,other\n" + "".join(f"{value},1\n" for value in values)
        files = {"files": ("run.csv", table)}
        return service.http.post(f"{watch.path}/readings", files=files, data=form, headers=WAIT)

    first = upload(ring_down(WHOLE, 0)[0, 0], spec='{"labels": {"shift": "night"}}').json()
    assert (first["in_baseline"], first["labels"]) == (True, {"shift": "night"})
    assert service.read(first)["result"]["eigenvalues"] == first["eigenvalues"]
    second = upload(np.random.default_rng(0).normal(size=120)).json()
    assert (second["state"], second["in_baseline"]) == ("unknown", False)
    assert ("algebraic_connectivity", None) not in gauges(service, "files")
    assert upload([1, 2]).status_code == 422
    assert watch.states(WHOLE, [1]) == ["learning"]
    assert watch.get()["baseline"]["readings"] == [1, 3]


def test_concurrent_retries_count_once_and_history_is_paged(service):
    watch = Watch(service, "crowd", history_length=5)

    def send(k):
        return watch.post(WHOLE, k % 6, {"Idempotency-Key": str(k % 6), **WAIT}).json()

    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(send, range(12)))
    assert [each["id"] for each in answers[:6]] == [each["id"] for each in answers[6:]]
    assert sorted(each["number"] for each in answers[:6]) == [1, 2, 3, 4, 5, 6]
    assert (watch.get()["readings"], watch.get()["baseline"]["readings"]) == (6, [1, 2, 3])
    page = watch.get("/readings", limit=3)
    rest = watch.get("/readings", limit=3, cursor=page["next_cursor"])
    assert [each["number"] for each in page["items"] + rest["items"]] == [6, 5, 4, 3, 2]
    assert rest["next_cursor"] is None
    assert watch.post(WHOLE, 99, {"Idempotency-Key": "0"}).status_code == 422

    service.http.delete(watch.path).raise_for_status()
    assert not service.redis.keys("netspectra:monitor*:crowd*")
    reborn = Watch(service, "crowd")
    assert reborn.post(WHOLE, 5, {"Idempotency-Key": "5"}).json()["number"] == 1


def test_terms_may_change_but_not_what_the_baseline_rests_on(service):
    watch = Watch(service, "terms", baseline_readings=4)
    assert watch.put().status_code == 200
    watch.states(WHOLE, range(3))
    assert watch.put().json() == watch.get()
    usual = watch.put(min_change=0.9).json()["baseline"]["eigenvalues"][0]
    assert usual["tolerance"] == pytest.approx(0.9 * usual["re"], rel=0.02)
    assert watch.states(WEAKENED, [3]) == ["steady"]
    refusal = watch.put(excitation="ambient")
    assert refusal.status_code == 409
    assert "excitation" in refusal.json()["detail"]


@pytest.mark.parametrize(
    ("spec", "pointer"),
    [
        ({"options": {"method": "dmd"}}, "/options/method"),
        ({"dynamics": SPRING | {"B": [1, 2, 3]}}, "/dynamics/B"),
        ({"dt": 0}, "/dt"),
        ({"window": {"start": 2, "end": 1}}, "/window"),
        ({"webhook": "http://unlisted.invalid/"}, "/webhook"),
        ({"experiments": []}, "/experiments"),
    ],
)
def test_a_spec_that_no_reading_could_use_is_refused(service, spec, pointer):
    response = service.http.put("/v1/monitors/refused", json=SPEC | spec)
    assert response.json()["errors"][0]["pointer"] == pointer
    assert service.http.post("/v1/monitors/refused/readings", json={}).status_code == 404


def test_monitors_are_listed_by_name(service):
    for name in ("zz.b", "zz.c", "zz.a"):
        Watch(service, name)
    page = service.http.get("/v1/monitors", params={"cursor": "zz", "limit": 2}).json()
    rest = service.http.get("/v1/monitors", params={"cursor": page["next_cursor"]}).json()
    assert [each["name"] for each in page["items"] + rest["items"]] == ["zz.a", "zz.b", "zz.c"]
    assert service.http.put("/v1/monitors/a:b", json=SPEC).status_code == 422


def test_order_survives_cancels_a_crash_and_the_expiry_of_jobs(start_service):
    service = start_service(workers=0, retention_seconds=1)
    watch, doomed = Watch(service, "order"), Watch(service, "doomed")
    sent = [watch.post(WHOLE, seed).json() for seed in range(6)]
    lost = doomed.post(WHOLE, 0).json()
    comparison = {"question": "changed", "first": lost["id"], "second": lost["id"]}
    assert "still queued" in service.http.post("/v1/comparisons", json=comparison).json()["detail"]
    service.http.delete(doomed.path).raise_for_status()
    assert service.http.get(f"/v1/jobs/{lost['id']}").status_code == 404

    service.http.delete(f"/v1/jobs/{sent[1]['id']}").raise_for_status()
    assert (watch.get("/readings/2")["state"], watch.get()["pending"]) == (None, 6)
    # The first reading now runs last, so the others must wait for it.
    queue = "rq:queue:netspectra-single"
    service.redis.lmove(queue, queue, "LEFT", "RIGHT")
    with Program(service.directory, "worker", redis_url=service.redis_url, workers=1) as worker:
        eventually(lambda: service.redis.llen(queue) < 5)
        os.kill(worker.pids("worker 1")[0], signal.SIGKILL)
        assert watch.get("/readings/6", WAIT)["state"] == "steady"
        history = watch.get("/readings")["items"][::-1]
        assert [each["status"] for each in history[:3]] == ["succeeded", "canceled", "succeeded"]
        assert watch.get()["baseline"]["readings"] == [1, 3, 4]
        eventually(lambda: not service.redis.keys("netspectra:job:*"))
        assert watch.states(WEAKENED, [6]) == ["changed"]
        service.http.delete(watch.path).raise_for_status()
        eventually(lambda: all(b"statistics" in key for key in service.redis.keys("netspectra:*")))
