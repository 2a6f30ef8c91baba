"""Tokens, logs and metrics."""

import json
import re

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from api_schemas.spec import EXAMPLE
from tests.services import Service, eventually

TOKENS = ("first-token-for-tests", "second-token-for-tests")


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    settings = {"tokens": ", ".join(TOKENS), "log_format": "json", "log_level": "debug"}
    strays = {"max_queue": 5, "token": TOKENS[0]}  # the second is for clients
    with Service(tmp_path_factory.mktemp("guarded"), **settings, **strays) as running:
        yield running


@pytest.fixture
def stranger(guarded):
    with httpx.Client(base_url=guarded.url, trust_env=False, timeout=100) as client:
        yield client


def metric(service, name, **labels):
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def test_every_route_under_v1_needs_a_token(stranger):
    paths = stranger.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths for method in paths[path] if path.startswith("/v1")]
    assert len(routes) >= 5
    for method, path in routes:
        response = stranger.request(method, re.sub("{.*?}", "a", path))
        assert response.status_code == 401, (method, path)
        assert response.headers["WWW-Authenticate"] == "Bearer"
    assert all(stranger.get(path).is_success for path in ("/healthz", "/metrics", "/docs"))


@pytest.mark.parametrize(
    ("header", "status"),
    [
        *((f"Bearer {token}", 200) for token in TOKENS),
        (f"Bearer {TOKENS[0][:-1]}", 401),
        (f"Basic {TOKENS[0]}", 401),
        ("Bearer", 401),
        ("Bearer ü", 401),
    ],
)
def test_only_a_whole_token_passes_and_none_is_logged(guarded, stranger, header, status):
    response = stranger.get("/v1/jobs", headers={"Authorization": header.encode()})
    assert response.status_code == status
    guarded.await_log(response.headers["X-Request-ID"])
    assert "token-for-test" not in guarded.log


def test_without_tokens_another_sites_page_can_change_nothing(service):
    def post(name, value):
        headers = {name: value}
        return service.http.post("/v1/identifications", json=EXAMPLE, headers=headers).status_code

    assert [post("Sec-Fetch-Site", site) for site in ("cross-site", "same-origin")] == [403, 202]
    origins = ("http://other.test", "null", service.url)
    assert [post("Origin", origin) for origin in origins] == [403, 403, 202]


def test_a_misspelt_variable_is_pointed_out(guarded):
    assert "NETSPECTRA_MAX_QUEUE is ignored. Did you mean NETSPECTRA_MAX_QUEUED?" in guarded.log
    assert guarded.log.count("is ignored") == 1


def test_json_logs_tie_a_request_to_its_job(guarded):
    job = guarded.finish(guarded.submit(EXAMPLE, headers={"X-Request-ID": "mine-1"}))
    guarded.await_log(rf'"Ended: succeeded", "job_id": "{job["id"]}"')
    lines = [json.loads(line) for line in guarded.log.split("\n")[:-1]]
    (line,) = [line for line in lines if line.get("request_id") == "mine-1"]
    assert line["job_id"] == job["id"]
    assert line["message"].startswith("POST /v1/identifications 202")


def test_a_path_cannot_forge_a_log_line(service):
    response = service.http.get("/v1/jobs/a%0Aforged", headers={"X-Request-ID": "a b"})
    service.await_log(response.headers["X-Request-ID"] + " GET /v1/jobs/a%0Aforged 404")
    assert "\nforged" not in service.log


def test_metrics_count_jobs_and_requests(guarded):
    def counts():
        return [
            metric(guarded, "netspectra_jobs_total", outcome="succeeded"),
            metric(guarded, "netspectra_job_run_seconds_bucket", le="+Inf"),
            metric(guarded, "netspectra_job_wait_seconds_count"),
            metric(guarded, "netspectra_http_requests_total", route="/v1/jobs/{id}", status="404"),
        ]

    before = counts()
    job = guarded.run(EXAMPLE)
    guarded.http.get("/v1/jobs/gone")
    guarded.http.get("/nowhere")
    eventually(lambda: counts() == [count + 1 for count in before])
    assert metric(guarded, "netspectra_workers") == 1
    assert metric(guarded, "netspectra_job_run_seconds_sum") > 0
    text = guarded.http.get("/metrics").text
    assert 'netspectra_queue_depth{queue="single"} 0.0' in text
    assert not any(word in text for word in (job["id"], "/gone", "/nowhere"))
