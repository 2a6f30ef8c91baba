"""Every route against the OpenAPI document, with generated requests."""

import subprocess
import sys
from pathlib import Path

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


def test_schemathesis_finds_no_fault(start_service, tmp_path):
    # No webhook host is listed, so no generated URL is ever called.
    service = start_service(tokens="schemathesis", job_seconds=2)
    done = subprocess.run(
        [
            Path(sys.executable).with_name("schemathesis"),
            *("run", f"{service.url}/openapi.json", "--checks", ",".join(CHECKS)),
            *("--header", "Authorization: Bearer schemathesis", "--header", "Prefer: wait=2"),
            *("--seed", "1", "--max-examples", "15", "--generation-database", "none"),
            *("--suppress-health-check", "all", "--request-timeout", "100"),
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-20_000:] + done.stderr
    print(done.stdout)
    assert "Traceback" not in service.log, service.log[service.log.find("Traceback") :][:5000]
