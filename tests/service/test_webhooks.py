"""Webhooks, sent to receivers on loopback only."""

import pytest

from api_schemas.spec import EXAMPLE
from netspectra import InvalidInput
from tests.receivers import WEBHOOK_SECRET
from tests.service.faults import free_port
from tests.services import eventually
from worker.webhooks import check_url


def test_an_ended_job_is_announced_with_a_signature(service, receiver):
    job = service.run(EXAMPLE | {"webhook": receiver.url, "labels": {"rig": "ü"}})
    (event,) = receiver.events()
    del job["result"]
    assert (event["type"], event["data"]) == ("job.succeeded", job)
    message_id = receiver.calls[0][1]["webhook-id"]
    eventually(lambda: not service.redis.keys(f"*{message_id}*"))


def test_a_redirect_is_not_followed_and_the_same_message_comes_again(service, receiver):
    receiver.script = [307]
    service.run(EXAMPLE | {"webhook": receiver.url})
    first, second = receiver.events(2)
    assert first == second
    assert [path for path, _, _ in receiver.calls] == ["/hook", "/hook"]
    assert len({headers["webhook-id"] for _, headers, _ in receiver.calls}) == 1


def test_a_hanging_receiver_holds_up_no_job_and_a_restart_loses_no_event(start_service, receiver):
    settings = {"webhook_hosts": f"127.0.0.1:{receiver.server_port}", "webhook_couriers": 1}
    first = start_service(webhook_secret=WEBHOOK_SECRET, **settings)
    receiver.awake.clear()
    jobs = [first.run(EXAMPLE | {"webhook": receiver.url}) for _ in range(4)]
    receiver.events()
    assert "Delivered" not in first.log
    elsewhere = EXAMPLE | {"webhook": f"http://127.0.0.1:{free_port()}/"}
    refusal = first.http.post("/v1/identifications", json=elsewhere).json()
    assert refusal["errors"][0]["pointer"] == "/webhook"
    first.process.kill()
    first.process.wait()
    receiver.calls.clear()
    receiver.awake.set()

    second = start_service(webhook_secret=WEBHOOK_SECRET, workers=0, **settings)
    canceled = second.submit(EXAMPLE | {"webhook": receiver.url})
    second.http.post(f"/v1/jobs/{canceled['id']}/cancel")
    expected = {("job.succeeded", job["id"]) for job in jobs} | {("job.canceled", canceled["id"])}
    eventually(lambda: {(e["type"], e["data"]["id"]) for e in receiver.events()} == expected)
    assert WEBHOOK_SECRET not in first.log + second.log


HOSTS = ["Hooks.test", "lab.test:8443", "[::1]:9000"]


@pytest.mark.parametrize(
    "url",
    [
        "https://hooks.test/a?b",
        "http://HOOKS.test:81",
        "https://lab.test:8443",
        "http://[::1]:9000",
    ],
)
def test_listed_hosts_pass(url):
    assert check_url(url, HOSTS) is None


@pytest.mark.parametrize(
    "url",
    [
        "https://lab.test/",
        "https://hooks.test.other.test/",
        "https://hooks.test@other.test/",
        "https://other.test#@hooks.test/",
        "https://other.test/hooks.test",
        "https://hooks.test:99999/",
        "https://hooks.test:x/",
        "https://xn--/",
        "ftp://hooks.test:21/",
        "hooks.test",
        "https://hooks.test/\n",
        "",
    ],
)
def test_anything_else_is_refused(url):
    with pytest.raises(InvalidInput) as refusal:
        check_url(url, HOSTS)
    assert refusal.value.field == ("webhook",)
