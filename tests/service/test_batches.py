"""Batches: an outcome for each item, and the same promises as for single jobs."""

import csv
import json
import secrets
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from api_schemas.batches import MAX_ITEMS
from api_schemas.spec import EXAMPLE
from service import batch_items, recordings
from service.readers import TooLarge
from service.upload import Upload
from tests import tanks
from tests.service.faults import FAULTY, await_run
from tests.services import Service, eventually, is_alive

ROUTE = "/v1/batches"
SPEC = tanks.SPEC | {"dt": tanks.DT}
BOUND = 6
RETENTION = 2


@pytest.fixture(scope="module")
def lone():
    """One worker, whose jobs wait for the file that their label `gate` names."""
    settings = {"max_queued_bulk": BOUND, "max_body_mb": 1}
    with TemporaryDirectory() as place, Service(Path(place), command=FAULTY, **settings) as running:
        yield running


@pytest.fixture
def gate(tmp_path, lone):
    yield tmp_path / "gate"
    (tmp_path / "gate").touch()


def item(eigenvalue=2, **more):
    return {"experiments": [{"channels": {"tank": tanks.levels(eigenvalue)}}], **more}


def body(*items, **more):
    return {"spec": SPEC | more, "items": list(items)}


def read(service, batch, **query):
    return service.http.get(f"{ROUTE}/{batch['id']}", params=query).raise_for_status().json()


def finish(service, batch):
    def ended():
        found = service.http.get(f"{ROUTE}/{batch['id']}", headers={"Prefer": "wait=10"}).json()
        return found["finished_at"] and found

    return eventually(ended)


def statuses(batch):
    return [each["status"] for each in batch["items"]]


def counts(batch):
    return {status: number for status, number in batch["counts"].items() if number}


def held_up(lone, gate, waiting):
    """A batch with one item done, one running until `gate` exists, and more waiting."""
    items = [item(), item(labels={"gate": str(gate)}), *[item()] * waiting]
    batch = lone.submit(body(*items), ROUTE)
    eventually(lambda: statuses(read(lone, batch))[1] == "running")
    return read(lone, batch)


def test_each_item_has_its_own_outcome(service):
    slow = {"experiments": [{"channels": {"tank": tanks.levels(4, dt=0.1)}}], "dt": 0.1}
    items = [
        item(2, name="first", labels={"day": "mon"}),
        item(name="misspelt", widow={}),
        "no item",
        {"experiments": [{"channels": {"tank": [1, "2"]}}]},
        item(window={"start": 1000}),
        item(labels={str(k): "" for k in range(32)}),
        slow,
    ]
    response = service.http.post(ROUTE, json=body(*items, labels={"rig": "b"}))
    assert response.status_code == 202
    assert response.headers["Location"] == f"{ROUTE}/{response.json()['id']}"
    assert response.json()["counts"]["failed"] == 5  # known at once
    batch = finish(service, response.json())
    assert (batch["status"], counts(batch)) == (
        "finished",
        {"total": 7, "succeeded": 2, "failed": 5},
    )
    first, *bad, last = batch["items"]
    assert (first["name"], tanks.found(first["result"])) == ("first", 2)
    assert (last["name"], tanks.found(last["result"])) == ("6", 4)
    assert [(each["name"], each["error"]["pointer"], each["job_id"]) for each in bad] == [
        ("misspelt", "/widow", None),
        ("2", None, None),
        ("3", "/experiments/0/channels/tank/1", None),
        ("4", "/window", None),
        ("5", "/labels", None),
    ]
    job = service.read({"id": first["job_id"]})
    assert (job["result"], job["labels"]) == (first["result"], {"rig": "b", "day": "mon"})


def test_each_file_of_a_form_is_an_item_and_the_export_holds_no_formula(service):
    names = ["=1+1.csv", "broken.csv", "é;@x.csv", "-2.csv"]
    contents = [tanks.table(2), b"\0\1\2" * 50, tanks.table(3), ""]
    files = [("files", each) for each in zip(names, contents, strict=True)]
    response = service.http.post(ROUTE, data={"spec": json.dumps(tanks.SPEC)}, files=files)
    batch = finish(service, response.json())
    assert [each["name"] for each in batch["items"]] == names
    export = service.http.get(f"{ROUTE}/{batch['id']}/summary.csv")
    assert export.headers["Content-Type"] == "text/csv; charset=utf-8"
    rows = list(csv.DictReader(export.text.splitlines()))
    assert [row["name"] for row in rows] == ["'=1+1.csv", "broken.csv", "é;'@x.csv", "'-2.csv"]
    assert [row["status"] for row in rows] == ["succeeded", "failed"] * 2
    assert float(rows[2]["spectral_radius"]) == pytest.approx(3, rel=1e-3)
    assert not rows[3]["error"].startswith("-")


def test_pages_cover_every_item_once_under_any_filter(service):
    batch = finish(service, service.submit(body(*[{}] * 205, item(), {}, item()), ROUTE))
    wanted = {None: range(208), "failed": [*range(205), 206], "succeeded": [205, 207]}
    for status, positions in wanted.items():
        seen, query = [], {"limit": 103} | ({"status": status} if status else {})
        while query.get("cursor", "") is not None:
            page = read(service, batch, **query)
            seen += [each["position"] for each in page["items"]]
            query["cursor"] = page["next_cursor"]
        assert seen == list(positions)
    assert read(service, batch, limit=0)["items"] == []


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        (body(), "/items"),
        (body(*[0] * (MAX_ITEMS + 1)), "/items"),
        (body(item(), dynamics={"A": [[1]], "B": [1, 2], "C": [1]}), "/spec/dynamics/B"),
        (body(item(), dt=0), "/spec/dt"),
        (body(item(), table={"time": 0}), "/spec/table"),
        (body(item(), options={"method": "dmd"}, excitation="ambient"), "/spec/excitation"),
        (body(item(), webhook="http://unlisted.invalid/"), "/spec/webhook"),
    ],
)
def test_a_fault_that_all_items_share_refuses_the_batch(service, request_, pointer):
    response = service.http.post(ROUTE, json=request_)
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, pointer)


def test_small_files_that_unpack_to_too_much_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(batch_items, "MAX_STORED_BYTES", 10_000)
    (tmp_path / "spec").write_text(json.dumps(SPEC))
    file = ("a.csv", tanks.write(tmp_path / "a.csv", 2))
    assert batch_items.prepare(Upload(tmp_path / "spec", (file,), multipart=True), []).items
    with pytest.raises(TooLarge, match="several batches"):
        batch_items.prepare(Upload(tmp_path / "spec", (file,) * 50, multipart=True), [])


def test_a_reader_that_raises_fails_one_item(tmp_path, monkeypatch):
    read = recordings.from_files
    monkeypatch.setattr(
        recordings, "from_files", lambda spec, files: read(spec, files) if files[0][0] else 1 / 0
    )
    (tmp_path / "spec").write_text(json.dumps(SPEC))
    path = tanks.write(tmp_path / "a.csv", 2)
    upload = Upload(tmp_path / "spec", (("", path), ("a.csv", path)), multipart=True)
    (_, bad), (_, good) = batch_items.prepare(upload, []).items
    assert (bad.code, good.kind) == ("internal", "identification")


def test_concurrent_repeats_of_a_key_make_one_batch(service):
    run, headers = secrets.token_hex(), {"Idempotency-Key": secrets.token_hex()}
    request = body(item(), item(), labels={"run": run})
    with ThreadPoolExecutor(6) as threads:
        made = list(
            threads.map(lambda _: service.submit(request, ROUTE, headers=headers), range(6))
        )
    assert len({each["id"] for each in made}) == 1
    finish(service, made[0])
    again = service.http.post(ROUTE, json=request, headers=headers | {"Prefer": "wait=5"})
    assert (again.status_code, again.json()["id"]) == (200, made[0]["id"])
    assert len(service.http.get("/v1/jobs", params={"label": f"run={run}"}).json()["items"]) == 2
    assert service.http.post(ROUTE, json=body(item()), headers=headers).status_code == 422


def test_the_webhook_hears_once_of_the_whole_batch(service, receiver):
    batch = service.submit(body(item(), item(), {}, webhook=receiver.url), ROUTE)
    (event,) = receiver.events()
    assert (event["type"], event["data"]["id"]) == ("batch.finished", batch["id"])
    assert counts(event["data"]) == {"total": 3, "succeeded": 2, "failed": 1}


def test_an_item_that_fails_or_crashes_while_running_spoils_no_other(lone):
    faulty = [item(labels={"fault": fault}) for fault in ("refuse", "die")]
    batch = finish(lone, lone.submit(body(*faulty, item(3)), ROUTE))
    assert [each["error"]["code"] for each in batch["items"][:2]] == ["invalid_input", "crashed"]
    assert tanks.found(batch["items"][2]["result"]) == 3


def test_a_single_job_goes_ahead_of_a_waiting_batch(lone, gate):
    batch = held_up(lone, gate, 3)
    assert counts(batch) == {"total": 5, "succeeded": 1, "running": 1, "queued": 3}
    assert batch["expires_at"] is None
    single = lone.submit(EXAMPLE)
    gate.touch()
    following = lone.read({"id": finish(lone, batch)["items"][2]["job_id"]})
    times = (lone.read(single)["finished_at"], following["started_at"])
    assert datetime.fromisoformat(times[0]) <= datetime.fromisoformat(times[1])


def test_a_full_queue_says_when_to_return_and_still_takes_single_jobs(lone, gate):
    batch = held_up(lone, gate, 4)
    full = lone.http.post(ROUTE, json=body(*[item()] * 3))
    assert (full.status_code, "Retry-After" in full.headers) == (429, True)
    assert lone.http.post(ROUTE, json=body(*[item()] * (BOUND + 1))).status_code == 413
    assert lone.http.post(ROUTE, content=b" " * 2_000_000).status_code == 413
    lone.submit(EXAMPLE)
    lone.http.delete(f"{ROUTE}/{batch['id']}").raise_for_status()


def test_cancel_stops_the_work_and_keeps_what_is_done(lone, gate):
    batch = held_up(lone, gate, 2)
    jobs = [{"id": each["job_id"]} for each in batch["items"]]
    process = await_run(lone, jobs[1])
    lone.http.post(f"/v1/jobs/{jobs[3]['id']}/cancel").raise_for_status()
    assert counts(read(lone, batch))["canceled"] == 1
    for _ in range(2):
        canceled = lone.http.post(f"{ROUTE}/{batch['id']}/cancel").raise_for_status().json()
        assert counts(canceled) == {"total": 4, "succeeded": 1, "canceled": 3}
    eventually(lambda: not is_alive(process))
    after = read(lone, batch)
    wanted = ["succeeded", *["canceled"] * 3]
    assert statuses(after) == [lone.read(job)["status"] for job in jobs] == wanted
    assert tanks.found(after["items"][0]["result"]) == 2


def test_a_deleted_batch_is_gone_with_its_jobs(lone, gate):
    batch = held_up(lone, gate, 1)
    assert lone.http.delete(f"{ROUTE}/{batch['id']}").status_code == 204
    path = f"{ROUTE}/{batch['id']}"
    calls = [("GET", ""), ("GET", "/summary.csv"), ("POST", "/cancel"), ("DELETE", "")]
    assert {lone.http.request(verb, path + rest).status_code for verb, rest in calls} == {404}
    ids = [batch["id"], *(each["job_id"] for each in batch["items"])]
    eventually(lambda: not [key for name in ids for key in lone.redis.keys(f"*{name}*")])


def test_results_last_as_long_as_the_batch_and_then_no_key_is_left(start_service, tmp_path):
    service = start_service(command=FAULTY, retention_seconds=RETENTION)
    before = set(service.redis.keys())
    requests = [body(item(), item(labels={"gate": str(tmp_path / "gate")})), body({}), body(item())]
    keys = [{"Idempotency-Key": str(k)} for k in range(3)]
    slow, _, canceled = (
        service.submit(r, ROUTE, headers=k) for r, k in zip(requests, keys, strict=True)
    )
    ended = service.http.post(f"{ROUTE}/{canceled['id']}/cancel").json()
    finished_at, expires_at = (
        datetime.fromisoformat(ended[f"{n}_at"]) for n in ("finished", "expires")
    )
    assert expires_at - finished_at == timedelta(seconds=RETENTION)
    eventually(
        lambda: service.http.get(f"/v1/jobs/{slow['items'][0]['job_id']}").status_code == 404
    )
    assert tanks.found(read(service, slow)["items"][0]["result"]) == 2
    assert service.submit(requests[0], ROUTE, headers=keys[0])["id"] == slow["id"]
    (tmp_path / "gate").touch()
    eventually(
        lambda: set(service.redis.keys()) - before <= {b"netspectra:statistics:1", b"rq:queues"}
    )
