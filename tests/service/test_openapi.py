"""Every route against the OpenAPI document, with generated requests."""

import json
import re
import subprocess
import sys
from pathlib import Path

from tests.service import stored_data

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
# Without "coverage", whose 5,000 requests take three times as long as the rest.
PHASES = ("examples", "fuzzing", "stateful")


def configuration():
    """Real ids, or nearly every answer would be a 404."""
    answers = stored_data.read()[0]
    jobs = answers["/v1/jobs"]["items"]
    of_each_kind = {job["kind"]: job["id"] for job in jobs if job["status"] == "succeeded"}
    batch = next(answer["id"] for address, answer in answers.items() if "batches" in address)
    canceled = next(job["id"] for job in jobs if job["status"] == "canceled")
    compared = of_each_kind["identification"]
    parameters = {
        "^GET /v1/jobs/{id}$": '"path.id" = {dictionary = "jobs"}',
        "^GET /v1/jobs/{id}/report$": f'"path.id" = "{compared}"',
        "^POST /v1/jobs/{id}/cancel$": f'"path.id" = "{canceled}"',
        "^(GET|POST) /v1/batches/{id}": f'"path.id" = "{batch}"',
        "^(GET|POST) /v1/monitors/{name}": '"path.name" = "tanks", "path.number" = 1',
        "^POST /v1/comparisons$": f'"body.first" = "{compared}", "body.second" = "{compared}"',
    }
    return f"dictionaries.jobs.values = {json.dumps(list(of_each_kind.values()))}\n" + "".join(
        f'[[operations]]\ninclude-name-regex = "{name}"\nparameters = {{{values}}}\n'
        for name, values in parameters.items()
    )


def test_schemathesis_finds_no_fault(start_service, tmp_path):
    # No webhook host is listed, so no generated URL is ever called.
    service = start_service(tokens="schemathesis", job_seconds=2)
    stored_data.restore(service.redis)
    (tmp_path / "schemathesis.toml").write_text(configuration())
    done = subprocess.run(
        [
            Path(sys.executable).with_name("schemathesis"),
            *("run", f"{service.url}/openapi.json"),
            *("--checks", ",".join(CHECKS), "--phases", ",".join(PHASES)),
            *("--header", "Authorization: Bearer schemathesis", "--header", "Prefer: wait=2"),
            *("--seed", "1", "--max-examples", "15", "--generation-database", "none"),
            *("--suppress-health-check", "all", "--request-timeout", "100"),
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-20_000:] + done.stderr
    assert "Traceback" not in service.log, service.log[service.log.find("Traceback") :][:5000]
    paths = service.http.get("/openapi.json").json()["paths"]
    metrics = service.http.get("/metrics").text
    read = re.findall(r'method="GET",route="(.*?)",status="200"', metrics)
    assert {path for path in paths if "get" in paths[path]} <= set(read)
