"""What an earlier version stored must stay readable, and its queued work must still run."""

import pytest

from tests.service import stored_data
from tests.service.stored_data import KEYED, MONITOR, WAIT, tanks
from tests.services import Program

KINDS = {"identification", "simulation", "comparison", "reading"}


def cut_to(then, now):
    """`now` without the fields that have been added since `then`."""
    if isinstance(then, dict) and isinstance(now, dict):
        return {name: cut_to(then[name], now[name]) for name in then.keys() & now.keys()}
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return list(map(cut_to, then, now))
    return now


def test_a_store_of_format_1_opens_and_carries_on(start_service, tmp_path):
    service = start_service(workers=0)
    stored_data.restore(service.redis)
    answers, _ = stored_data.read()
    for address, then in answers.items():
        assert cut_to(then, service.http.get(address).json()) == then, address
    jobs = answers["/v1/jobs"]["items"]
    for status in ("queued", "succeeded"):
        assert {job["kind"] for job in jobs if job["status"] == status} == KINDS
    assert service.http.post("/v1/identifications", **KEYED).json()["status"] == "canceled"
    assert "<svg" in service.http.get(f"/v1/jobs/{jobs[-1]['id']}/report").text

    with Program(tmp_path, "worker", redis_url=service.redis_url, workers=1):
        ended = [service.finish(job) for job in jobs if job["status"] == "queued"]
        reading = service.submit(tanks(0, eigenvalue=3), f"{MONITOR}/readings", headers=WAIT)
    assert {job["status"] for job in ended} == {"succeeded"}
    for job in ended:
        if job["kind"] == "identification":
            assert job["result"]["algebraic_connectivity"]["value"] == pytest.approx(2, rel=0.05)
    batches = [service.http.get(each).json() for each in answers if "batches" in each]
    assert [(b["status"], b["counts"]["succeeded"]) for b in batches] == [("finished", 1)] * 2
    assert reading["state"] == "changed"
