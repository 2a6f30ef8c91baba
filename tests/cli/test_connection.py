"""The client's waiting and retries, against a scripted transport and a clock that never sleeps."""

import pickle
from types import SimpleNamespace

import httpx
import pytest

from api_schemas.identification import IdentificationResult
from netspectra_cli.client import (
    Client,
    ClientError,
    JobFailed,
    Refused,
    StillRunning,
    Unreachable,
    connection,
)
from tests import tanks

DOWN = httpx.ConnectError("Connection refused")


def job(status="queued", **more):
    fields = {"id": "1", "kind": "identification", "created_at": "2025-01-01T00:00:00Z"}
    return httpx.Response(200, json={**fields, "status": status, "added_later": 1, **more})


def busy(status, seconds=None):
    return httpx.Response(status, headers={"Retry-After": seconds} if seconds else {})


@pytest.fixture
def pauses(monkeypatch):
    slept = []
    clock = SimpleNamespace(sleep=slept.append, monotonic=lambda: sum(slept))
    monkeypatch.setattr(connection, "time", clock)
    return slept


@pytest.fixture
def requests():
    return []


@pytest.fixture
def scripted(pauses, requests):
    """A client whose requests get these replies, and then the last one for ever."""

    def client(*replies, url="http://service.test", **options):
        def answer(request):
            reply = replies[min(len(requests), len(replies) - 1)]
            requests.append(request)
            if isinstance(reply, Exception):
                raise reply
            return httpx.Response(reply.status_code, headers=reply.headers, content=reply.content)

        return Client(url, transport=httpx.MockTransport(answer), **options)

    return client


def test_every_try_sends_the_whole_file_under_one_key(scripted, requests, tmp_path):
    client = scripted(busy(429), busy(503), httpx.ReadError("reset"), job())
    path = tanks.write(tmp_path / "a.csv", 2)
    client.submit(path, tanks.SPEC)
    client.submit(path, tanks.SPEC)
    keys = [each.headers["Idempotency-Key"] for each in requests]
    assert keys[:4] == [keys[0]] * 4
    assert keys[4] != keys[0]
    assert all(path.read_bytes() in each.content for each in requests)


def test_pauses_grow_and_honour_retry_after(scripted, pauses):
    scripted(*[busy(503)] * 3, busy(429, "40"), busy(503, "soon"), job()).jobs.get("1")
    assert pauses[0] < pauses[1] < pauses[2] < 2
    assert 40 <= pauses[3] <= 50


def test_it_gives_up_after_retry_seconds(scripted, pauses):
    with pytest.raises(Refused) as refusal:
        scripted(busy(503), retry_seconds=100).jobs.get("1")
    assert refusal.value.problem.status == 503
    assert 80 < sum(pauses) <= 100


def test_an_address_that_never_answered_fails_soon_and_shows_no_password(scripted, pauses):
    with pytest.raises(Unreachable, match=r"from http://service\.test \(Connection refused\)"):
        scripted(DOWN, url="http://me:secret@service.test").jobs.get("1")
    assert sum(pauses) < 5


def test_a_wait_outlasts_a_restart(scripted, pauses, requests):
    client = scripted(job(), *[DOWN] * 10, job("running"), job("canceled"))
    assert client.jobs.wait("1").status == "canceled"
    assert sum(pauses) > 60
    assert requests[0].headers["Prefer"] == "wait=30"


@pytest.mark.parametrize("status", [301, 401, 404, 413, 422, 500])
def test_other_refusals_are_not_repeated(scripted, requests, status):
    with pytest.raises(Refused, match=f"answered {status}"):
        scripted(httpx.Response(status, html="<h1>A proxy's page</h1>")).jobs.get("1")
    assert len(requests) == 1


def test_a_timeout_names_the_job_and_does_not_spin(scripted, requests):
    with pytest.raises(StillRunning) as late:
        scripted(job()).identify(tanks.levels(2), tanks.SPEC, timeout=2)
    assert pickle.loads(pickle.dumps(late.value)).id == "1"  # as a process pool would
    assert len(requests) <= 11


def test_a_job_without_a_result_raises_with_its_reason(scripted):
    error = {"code": "time_limit", "message": "Too slow."}
    with pytest.raises(JobFailed, match="Too slow") as failure:
        scripted(job("failed", error=error)).jobs.result("1", IdentificationResult)
    assert failure.value.job.error.code == "time_limit"


def test_another_kind_of_server_is_told_apart(scripted):
    with pytest.raises(ClientError, match="Check the URL"):
        scripted(httpx.Response(200, html="<h1>A printer</h1>")).jobs.get("1")


def test_a_path_prefix_and_a_token_are_kept(scripted, requests):
    scripted(job(), url="http://service.test/lab/", token="abc").jobs.get("a b?")
    assert requests[0].url == "http://service.test/lab/v1/jobs/a%20b%3F"
    assert requests[0].headers["Authorization"] == "Bearer abc"
    with pytest.raises(ClientError, match="no header can carry"):
        scripted(job(), token="a\nb")
