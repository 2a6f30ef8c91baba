"""Uploads over HTTP, against the real service."""

import gzip
import json
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

from api_schemas.reading import ReadingCode

TIME = np.arange(60) * 0.1
# Two tanks that drain at rate 1, joined by a pipe: the spectrum is {0, 2}.
TANKS = {"dynamics": {"A": [[-1]], "B": [1], "C": [1]}}
LEVEL = np.exp(-TIME) + np.exp(-3 * TIME)
GERMAN = "Versuch 3\nZeit [ms];Höhe;Ventil\n" + "".join(
    f"{1000 * t:.0f};{level:.12f};0\n".replace(".", ",")
    for t, level in zip(TIME, LEVEL, strict=True)
)


def post(service, *contents, spec=None, path="/v1/previews"):
    files = [("files", (f"upload{k}.bin", content)) for k, content in enumerate(contents)]
    return service.http.post(path, files=files, data={"spec": json.dumps(spec)} if spec else None)


def test_a_preview_needs_no_spec(service):
    reply = post(service, GERMAN.encode("utf-16"))
    assert reply.status_code == 200
    preview = reply.json()
    (file,) = preview["files"]
    assert (file["time"]["columns"], file["time"]["unit"]) == (["Zeit [ms]"], "ms")
    assert file["time"]["step"] == pytest.approx(0.1)
    assert file["channels"] == ["Höhe", "Ventil"]
    np.testing.assert_allclose(preview["traces"][0]["time"], TIME)
    np.testing.assert_allclose(preview["traces"][0]["values"], LEVEL, atol=1e-12)


def test_a_preview_counts_the_window_but_draws_everything(service):
    spec = {"table": {"inputs": ["ventil"]}, "window": {"start": 4.95}}
    preview = post(service, GERMAN.encode(), GERMAN.encode(), spec=spec).json()
    assert (preview["experiments"], preview["samples"]) == (2, 20)
    drawn = [(t["experiment"], t["role"], len(t["time"])) for t in preview["traces"]]
    assert drawn == [(0, "channel", 60), (0, "input", 60), (1, "channel", 60), (1, "input", 60)]


def test_a_job_shows_the_reading_of_its_preview(service):
    spec, content = TANKS | {"table": {"channels": ["höhe"]}}, gzip.compress(GERMAN.encode())
    preview = post(service, content, spec=spec).json()
    job = service.finish(post(service, content, spec=spec, path="/v1/identifications").json())
    assert job["result"]["diagnostics"]["reading"]["files"] == preview["files"]
    assert [value["re"] for value in job["result"]["eigenvalues"]] == pytest.approx(
        [0, 2], abs=1e-4
    )


def test_a_long_trace_is_thinned_but_keeps_its_peak(service):
    rows = "".join(
        f"{k / 100},{'' if k == 7 else 9 if k == 77_777 else k % 2}\n" for k in range(150_000)
    )
    (trace,) = post(service, f"time,a\n{rows}".encode()).json()["traces"]
    assert len(trace["time"]) <= 400
    assert trace["time"][np.argmax(trace["values"])] == 777.77
    assert (trace["time"][0], trace["time"][-1]) == (0, 1499.99)


@pytest.mark.parametrize(
    ("contents", "spec", "status", "pointer"),
    [
        ([GERMAN.encode(), b"%PDF-1.4"], None, 422, "/files/1"),
        ([GERMAN.encode()], {"table": {"time": "Uhr"}}, 422, "/table/time"),
        ([GERMAN.encode()], {"table": {"tiem": 0}}, 422, "/table/tiem"),
        ([GERMAN.encode()], {"table": {"channels": [1, -1]}}, 422, "/table/channels/1"),
        ([GERMAN.encode()], {"table": {"time": 1.5}}, 422, "/table/time"),
        ([GERMAN.encode()], {"window": {"start": 100}}, 422, "/window"),
        ([b"a,b\n1.5,2\n0.2,1\n3.1,2\n"], None, 422, "/dt"),
        ([(b"x," * 6000 + b"\n") + (b"1," * 6000 + b"\n") * 3], None, 413, "/files/0"),
    ],
)
def test_a_refusal_points_at_its_cause(service, contents, spec, status, pointer):
    reply = post(service, *contents, spec=spec)
    assert reply.status_code == status
    assert [error["pointer"].lstrip("#") for error in reply.json()["errors"]] == [pointer]


def test_a_preview_needs_files(service):
    reply = service.http.post("/v1/previews", json={})
    assert reply.status_code == 422
    assert "files" in reply.json()["detail"]


def test_the_docs_explain_every_warning_about_reading():
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text()
    section = page.partition("## Warnings")[2]
    assert [code for code in get_args(ReadingCode) if f"`{code}`" not in section] == []
