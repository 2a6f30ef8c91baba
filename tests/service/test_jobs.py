"""The job routes, idempotency, and the bounds on queue, bodies and retention."""

import json
import secrets
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import pytest

from api_schemas.spec import EXAMPLE
from tests.service.faults import labelled
from tests.services import Program, Service, eventually
from worker import lifecycle, queues, records
from worker.store import Store

ROUTE = "/v1/identifications"
BOUND = 12


@pytest.fixture(scope="module")
def workerless(tmp_path_factory):
    settings = {"workers": 0, "max_queued": BOUND, "max_body_mb": 1}
    with Service(tmp_path_factory.mktemp("idle"), **settings) as running:
        yield running


@pytest.fixture
def idle(workerless):
    """An empty service whose jobs stay queued."""
    workerless.redis.flushall()
    return workerless


def listed(service, **query):
    page = service.http.get("/v1/jobs", params=query).raise_for_status().json()
    return [job["id"] for job in page["items"]], page["next_cursor"]


def test_a_job_can_be_read_as_soon_as_it_is_accepted(idle):
    response = idle.http.post(ROUTE, json=labelled(rig="b"))
    job = response.json()
    assert response.status_code == 202
    assert idle.http.get(response.headers["Location"]).json() == job
    assert job == {
        "id": job["id"],
        "kind": "identification",
        "status": "queued",
        "created_at": job["created_at"],
        "labels": {"rig": "b"},
        **dict.fromkeys(["started_at", "finished_at", "expires_at", "result", "error"]),
    }


@pytest.mark.parametrize("prefer", ["wait=0.2", "respond-async, wait=0", "wait=soon"])
def test_a_wait_that_runs_out_gives_the_job_as_it_stands(idle, prefer):
    created = idle.http.post(ROUTE, json=EXAMPLE, headers={"Prefer": prefer})
    again = idle.http.get(created.headers["Location"], headers={"Prefer": prefer})
    assert (created.status_code, again.status_code) == (202, 200)
    assert again.json()["status"] == "queued"


def test_waiters_hold_no_thread_and_are_all_woken(idle):
    address = f"/v1/jobs/{idle.submit(EXAMPLE)['id']}"
    with ThreadPoolExecutor(60) as pool:  # more than the server has threads
        waiters = [
            pool.submit(idle.http.get, address, headers={"Prefer": "wait=100"}) for _ in range(60)
        ]
        assert idle.http.post(f"{address}/cancel").is_success
        assert {waiter.result().json()["status"] for waiter in waiters} == {"canceled"}


def test_listing_is_paged_and_filtered(idle):
    ids = [idle.submit(labelled(rig="ab"[k % 2], k=k))["id"] for k in range(5)][::-1]
    idle.http.post(f"/v1/jobs/{ids[0]}/cancel")
    assert listed(idle) == (ids, None)
    first, cursor = listed(idle, limit=3)
    idle.http.delete(f"/v1/jobs/{cursor}")
    assert (first, listed(idle, limit=2, cursor=cursor)) == (ids[:3], (ids[3:], None))
    assert listed(idle, status="canceled", kind="identification") == (ids[:1], None)
    assert listed(idle, label=["rig=b", "k"]) == ([ids[1], ids[3]], None)
    assert listed(idle, label=["rig=b", "k=0"]) == ([], None)
    assert idle.http.get("/v1/jobs?limit=0").json()["errors"][0]["pointer"] == "/limit"


@pytest.mark.parametrize(
    ("address", "cure"),
    [("/v1/jobs?staus=failed", "takes status, kind"), ("/v1/jobs/abc?staus=1", "takes none")],
)
def test_a_misspelt_query_parameter_is_refused(idle, address, cure):
    problem = idle.http.get(address).json()
    assert (problem["status"], problem["errors"][0]["pointer"]) == (422, "/staus")
    assert cure in problem["detail"]


def test_a_filter_reaches_past_many_jobs(idle):
    store, old = Store(idle.redis), idle.submit(labelled(rig="old"))
    record = records.read_record(store, old["id"])
    copies = [record.model_copy(update={"id": records.new_id(), "labels": {}}) for _ in range(250)]
    store.transact(lambda change: lifecycle.add(change, *((c, {"x": b""}) for c in copies)))
    assert listed(idle, label="rig=old") == ([old["id"]], None)


def test_cancel_and_delete(idle):
    address = f"/v1/jobs/{idle.submit(EXAMPLE, headers={'Idempotency-Key': 'k'})['id']}"
    canceled = idle.http.post(f"{address}/cancel").json()
    finished, expires = map(
        datetime.fromisoformat, (canceled["finished_at"], canceled["expires_at"])
    )
    assert (canceled["status"], expires - finished) == ("canceled", timedelta(days=7))
    assert idle.http.post(f"{address}/cancel").json() == canceled
    assert idle.http.delete(address).status_code == 204
    for method, path in (("GET", address), ("DELETE", address), ("POST", f"{address}/cancel")):
        assert idle.http.request(method, path).status_code == 404
    assert set(idle.redis.keys()) == {b"netspectra:statistics:1", b"rq:queues"}


def test_a_job_keeps_its_first_outcome(service):
    job = service.run(EXAMPLE)
    assert service.http.post(f"/v1/jobs/{job['id']}/cancel").status_code == 409
    Store(service.redis).transact(
        lambda change: lifecycle.end(change, job["id"], "succeeded", parts={"result": b"{}"})
    )
    assert service.read(job) == job


def test_a_record_of_a_later_format_is_refused_and_not_misread(idle):
    job = idle.submit(EXAMPLE)
    name = records.job_key(job["id"])
    idle.redis.set(name, json.dumps(json.loads(idle.redis.get(name)) | {"format": 2}))
    response = idle.http.get(f"/v1/jobs/{job['id']}")
    assert response.status_code == 503
    assert "newer" in response.json()["detail"]


def test_concurrent_retries_make_one_job(idle):
    headers = {"Idempotency-Key": "run 17"}
    with ThreadPoolExecutor(20) as pool:
        jobs = list(pool.map(lambda _: idle.submit(EXAMPLE, headers=headers), range(40)))
    assert {job["id"] for job in jobs} == set(listed(idle)[0])
    assert len(listed(idle)[0]) == 1
    assert idle.http.post(ROUTE, json=labelled(a=1), headers=headers).status_code == 422


def test_a_repeated_form_is_known_whatever_its_boundary(service):
    key = {"Idempotency-Key": secrets.token_hex()}
    spec = {"dynamics": EXAMPLE["dynamics"], "dt": 0.2}
    table = "tank\n" + "\n".join(map(str, EXAMPLE["experiments"][0]["channels"]["tank1"]))

    def send(content):
        files = {"spec": (None, json.dumps(spec)), "files": ("a.csv", content)}
        return service.http.post(ROUTE, files=files, headers=key)

    assert send(table).json()["id"] == send(table).json()["id"]
    assert send(table + "\n0.04").status_code == 422


def test_the_queue_is_bounded_also_under_a_rush(idle):
    first = idle.submit(EXAMPLE, headers={"Idempotency-Key": "first"})
    with ThreadPoolExecutor(30) as pool:
        rush = list(pool.map(lambda _: idle.http.post(ROUTE, json=EXAMPLE), range(30)))
    refused = [response for response in rush if response.status_code != 202]
    assert len(rush) - len(refused) == BOUND - 1
    assert all(r.status_code == 429 and int(r.headers["Retry-After"]) > 0 for r in refused)
    assert idle.submit(EXAMPLE, headers={"Idempotency-Key": "first"}) == first
    idle.http.post(f"/v1/jobs/{first['id']}/cancel")
    idle.submit(EXAMPLE)


def test_a_batch_is_taken_in_while_workers_drain_another(idle):
    store, tries = Store(idle.redis), []
    queue = queues.job_queue(store, bulk=True)
    idle.redis.rpush(queue.key, *"abc")

    def take_in(transaction):
        lifecycle.require_places(transaction, 5, BOUND, bulk=True)
        tries.append(idle.redis.lpop(queue.key))
        transaction.writes.rpush(queue.key, *"defgh")

    store.transact(take_in)
    assert (len(tries), queue.count) == (1, 7)


def test_data_that_the_store_can_never_hold_are_not_to_be_tried_again(idle):
    def send(samples):
        body = EXAMPLE | {"experiments": [{"channels": {"a": [0, 1] * (samples // 2)}}]}
        return idle.http.post(ROUTE, json=body)

    limit = idle.redis.config_get("maxmemory")["maxmemory"]
    idle.redis.config_set("maxmemory", 6 * 10**6)
    try:
        never = send(400_000)
        later = next(r for r in (send(100_000) for _ in range(9)) if r.status_code != 202)
    finally:
        idle.redis.config_set("maxmemory", limit)
    assert (never.status_code, later.status_code) == (413, 503)
    assert "The store is full" in later.json()["detail"]


@pytest.mark.parametrize("kind", ["application/json", "multipart/form-data; boundary=x"])
@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_over_the_limit_is_refused(idle, kind, chunked):
    head = b'--x\r\nContent-Disposition: form-data; name="files"; filename="a"\r\n\r\n'
    chunks = [head, *[b" " * 100_000] * 11]
    body = iter(chunks) if chunked else b"".join(chunks)
    response = idle.http.post(ROUTE, content=body, headers={"content-type": kind})
    assert response.status_code == 413
    assert "1 MB" in response.json()["detail"]


def test_single_jobs_go_before_bulk_work(idle, tmp_path):
    store, model = Store(idle.redis), idle.submit(EXAMPLE)
    record, parts = records.read_record(store, model["id"]), records.parts_key(model["id"])
    bulk = [record.model_copy(update={"id": records.new_id(), "bulk": True}) for _ in range(3)]
    given = idle.redis.hgetall(parts)
    store.transact(lambda change: lifecycle.add(change, *((each, given) for each in bulk)))
    late = idle.submit(EXAMPLE)
    assert idle.http.get("/readyz").status_code == 503
    with Program(tmp_path, "worker", redis_url=idle.redis_url, workers=1):
        order = [model, late, *({"id": each.id} for each in bulk)]
        starts = [datetime.fromisoformat(idle.finish(job)["started_at"]) for job in order]
        assert idle.http.get("/readyz").json() == {"ready": True, "workers": 1}
    assert starts == sorted(starts)
    assert idle.http.get("/readyz").status_code == 503


def test_expiry_leaves_no_key_behind(start_service):
    service = start_service(retention_seconds=1)
    before = set(service.redis.keys())
    jobs = [service.submit(EXAMPLE, headers={"Idempotency-Key": str(k)}) for k in range(6)]
    service.http.post(f"/v1/jobs/{jobs[-1]['id']}/cancel")
    lasting = {b"netspectra:statistics:1", b"rq:queues"}
    eventually(lambda: set(service.redis.keys()) - before == lasting)
    assert service.http.get(f"/v1/jobs/{jobs[0]['id']}").status_code == 404
