"""From a request to a spectrum, and every refusal on the way."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

from api_schemas.spec import EXAMPLE

EXAMPLES = Path(__file__).parents[2] / "examples"
ROUTE = "/v1/identifications"
WAIT = {"Prefer": "wait=100"}
SPEC = {name: value for name, value in EXAMPLE.items() if name != "experiments"}


def tanks(time):
    """One of two tanks with A = -1 and a Laplacian spectrum of {0, 2}."""
    return np.exp(-time) + np.exp(-3 * time)


def table(time):
    return "time,tank\n" + "".join(f"{t:.9f},{tanks(t):.15g}\n" for t in time)


def spectrum(job):
    assert job["status"] == "succeeded", job
    return [complex(each["re"], each["im"]) for each in job["result"]["eigenvalues"]]


def upload(service, spec, *contents, **options):
    files = [("files", (f"run{k}.csv", content)) for k, content in enumerate(contents)]
    return service.http.post(ROUTE, data={"spec": json.dumps(spec)}, files=files, **options)


def pointers(response, status=422):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return [error["pointer"] for error in response.json()["errors"]]


def test_the_request_in_the_docs_runs_as_shown(service):
    schemas = service.http.get("/openapi.json").json()["components"]["schemas"]
    (example,) = schemas["IdentificationRequest"]["examples"]
    response = service.http.post(ROUTE, json=example, headers=WAIT)
    assert response.status_code == 200
    assert spectrum(response.json()) == pytest.approx([0, 2], abs=1e-3)


def test_the_docs_page_needs_no_internet(service):
    page = service.http.get("/docs").text
    assert "https://" not in page
    assert service.http.get("/docs/assets/swagger-ui-bundle.js").is_success


@pytest.mark.parametrize(
    "dynamics",
    [
        {"A": -1, "B": [[1]], "C": 1},
        {"numerator": [2], "denominator": [2, 2]},
        {"states": ["x"], "F": ["-x + x**3"], "G": [1], "H": "sin(x)", "equilibrium": [0.1]},
    ],
)
def test_each_form_of_unit(service, dynamics):
    job = service.run(EXAMPLE | {"dynamics": dynamics})
    assert spectrum(job) == pytest.approx([0, 2], abs=1e-3)
    assert job["result"]["diagnostics"]["unit"]["A"] == [[pytest.approx(-1)]]


def test_a_discrete_unit(service):
    steps = np.arange(30)
    job = service.run(
        {
            "dynamics": {"A": [[0.9]], "B": [0.7], "C": [1], "discrete": True},
            "dt": 1,
            "experiments": [{"channels": {"a": list(0.9**steps + (0.9 - 0.7 * 2) ** steps)}}],
        }
    )
    assert spectrum(job) == pytest.approx([0, 2], abs=1e-3)


@pytest.mark.parametrize("clustering", [None, "eigenvalues", "modes"])
def test_the_articles_method(service, clustering):
    samples = list(tanks(np.arange(30) * 0.2))
    options = {"method": "dmd", "delays": 2, "delay_step": 1, "clustering": clustering}
    job = service.run(SPEC | {"experiments": [{"channels": {"a": samples}}], "options": options})
    assert spectrum(job) == pytest.approx([0, 2], abs=1e-3)
    assert job["result"]["method"] == "dmd"
    assert job["result"]["eigenvalues"][1]["resolved"] is None


def test_uneven_times_gaps_and_a_window(service):
    time = np.sort(np.random.default_rng(1).uniform(0, 4, 60))
    samples = np.where(time < 1, 7, tanks(time)).tolist()
    samples[40] = None
    run = {"channels": {"a": samples}, "time": list(100 + time)}
    job = service.run(SPEC | {"dt": None, "experiments": [run], "window": {"start": 101}})
    assert spectrum(job) == pytest.approx([0, 2], abs=1e-3)


def test_an_example_file_with_its_spec_as_a_file(service):
    files = {
        "spec": ("springs.json", (EXAMPLES / "springs.json").read_bytes()),
        "files": ("springs.csv", (EXAMPLES / "springs.csv").read_bytes()),
    }
    job = service.http.post(ROUTE, files=files, headers=WAIT).json()
    truth = json.loads((EXAMPLES / "springs.truth.json").read_text())
    assert job["result"]["algebraic_connectivity"]["value"] == pytest.approx(
        truth["eigenvalues"][1], rel=0.02
    )
    assert job["result"]["diagnostics"]["reading"]["files"][0]["channels"] == ["mass1", "mass5"]


def test_warnings_about_the_reading_reach_the_result(service):
    job = upload(service, SPEC, table(np.arange(30)[::-1] * 0.2), headers=WAIT).json()
    result = job["result"]
    assert result["diagnostics"]["reading"]["warnings"]
    assert all(each in result["warnings"] for each in result["diagnostics"]["reading"]["warnings"])


def test_large_bodies_are_parsed_in_another_process_with_the_same_outcome(service):
    time = np.arange(60_000) * 0.01
    spec = SPEC | {"dt": 0.01, "window": {"end": 3}}
    assert len(table(time)) > 10**6
    found = upload(service, spec, table(time), headers=WAIT).json()
    assert spectrum(found) == pytest.approx([0, 2], abs=1e-3)
    assert pointers(upload(service, spec | {"window": {"end": -1}}, table(time))) == ["/window"]
    body = spec | {"experiments": [{"channels": {"a": [*tanks(time), "text"]}}]}
    assert pointers(service.http.post(ROUTE, json=body)) == ["/experiments/0/channels/a/60000"]


def unit(**changes):
    return {"dynamics": {"A": [[0, 1], [-1, 0]], "B": [0, 1], "C": [1, 0]} | changes}


def runs(*channels, **more):
    return {"experiments": [{"channels": each, **more} for each in channels]}


TEN = list(range(10))


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        (unit(A=[[0, 1]]), "/dynamics/A", "square"),
        (unit(A=[[0, 1], [1]]), "/dynamics/A", "equal length"),
        (unit(A=[[0, float("nan")], [1, 0]]), "/dynamics/A/0/1", "finite"),
        (unit(A=[[0, "1"], [1, 0]]), "/dynamics/A/0/1", "number"),
        (unit(B=[0, 1, 2]), "/dynamics/B", "3 entries"),
        (unit(B=[0, 0]), "/dynamics/B", "no coupling"),
        (unit(C=[[1, 0], [0, 1]]), "/dynamics/C", "not supported"),
        (unit(A=[[-1, 0], [0, -2]]), "/dynamics", "no coupling"),
        (unit(D=[0]), "/dynamics/D", "no such field"),
        ({"dynamics": {"numerator": [1]}}, "/dynamics/denominator", "needed"),
        (
            {"dynamics": {"states": ["x"], "F": ["y"], "G": [1], "H": "x", "equilibrium": [0]}},
            "/dynamics/F/0",
            "y",
        ),
        ({"dt": None}, "/dt", "missing"),
        ({"dt": -1}, "/dt", "positive"),
        ({"dt": True}, "/dt", "number"),
        ({"experiments": []}, "/experiments", "empty"),
        (runs({"a": [1, 2]}), "/experiments", "Too few samples"),
        (runs({"a": TEN}, {"a": TEN, "b/c": [1]}), "/experiments/1/channels/b~1c", "1 samples"),
        (runs({"a": [*TEN, float("inf")]}), "/experiments/0/channels/a", "infinity"),
        (runs({"a": TEN}, time=[0] * 10), "/experiments/0/time/1", "increase"),
        (runs({"a": TEN}, inputs={"u": [1]}), "/experiments/0/inputs/u", "1 samples"),
        ({"options": {"method": "dmd", "delays": 99}}, "/options/delays", "sample"),
        ({"options": {"delays": 2}}, "/options/delays", "dmd"),
        ({"options": {"clustering": "modes"}}, "/options/clustering", "dmd"),
        ({"options": {"method": "magic"}}, "/options/method", "auto"),
        ({"network": {"nodes": 2.5}}, "/network/nodes", "integer"),
        ({"network": {"nodes": 1}}, "/network/nodes", "two"),
        (
            {"network": {"heterogeneity": {"kind": "correlated", "std": 1}}},
            "/network/heterogeneity/direction",
            "needed",
        ),
        ({"window": {"start": 99}}, "/window", "no sample"),
        ({"table": {"time": 0}}, "/table", "uploaded files"),
        ({"labels": {"": "x"}}, "/labels/", "at least 1"),
        ({"colour": "red"}, "/colour", "no such field"),
    ],
)
def test_a_wrong_request_is_refused_at_its_field(service, change, pointer, words):
    response = service.http.post(ROUTE, content=json.dumps(EXAMPLE | change))
    assert pointers(response) == [pointer]
    assert words in response.json()["detail"]


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"[]",
        b"\xff\xfe",
        b'{"labels": {"a": "\\ud800"}}',
        b"[" * 100_000,
        gzip.compress(b"{}"),
    ],
    ids=range(7),
)
def test_a_body_that_is_no_request_is_refused(service, body):
    assert pointers(service.http.post(ROUTE, content=body)) == [""]


@pytest.mark.parametrize(("entry", "count"), [(b"0,", 26_000_000), (b'"a":0,', 1_100_000)])
def test_json_that_would_swell_in_memory_is_refused_unparsed(service, entry, count):
    assert pointers(service.http.post(ROUTE, content=b"{" + entry * count), 413) == [""]


def test_a_wrong_form_is_refused_at_its_part(service):
    good, spec = table(np.arange(30) * 0.2), (None, json.dumps(SPEC))

    def refusal(**parts):
        return pointers(service.http.post(ROUTE, files=parts))

    assert refusal(spec=spec) == ["/files"]
    assert refusal(spec=spec, files=(None, good)) == ["/files"]
    assert refusal(files=("a.csv", good)) == ["/spec"]
    assert refusal(spec=(None, "spec.json"), files=("a.csv", good)) == ["/spec"]
    assert refusal(spec=spec, file=("a.csv", good)) == ["/file"]
    assert refusal(spec=spec, files=("a.csv", table([0, 0.2, 0.4]))) == ["/files"]
    assert pointers(upload(service, EXAMPLE, good)) == ["/experiments"]
    assert pointers(upload(service, SPEC, good, "no table here")) == ["/files/1"]
    for kind in ("multipart/form-data", "multipart/form-data; boundary=x"):
        broken = service.http.post(ROUTE, content=b"junk", headers={"content-type": kind})
        assert pointers(broken, 400) == []


def test_a_form_that_is_cut_short_is_refused(service):
    good = table(np.arange(30) * 0.2)
    files = [("files", (name, good)) for name in "ab"]
    whole = service.http.build_request("POST", ROUTE, data={"spec": json.dumps(SPEC)}, files=files)
    headers = {"content-type": whole.headers["content-type"]}
    assert service.http.post(ROUTE, content=whole.read(), headers=headers).status_code == 202
    cut = service.http.post(ROUTE, content=whole.read()[:-100], headers=headers)
    assert pointers(cut, 400) == []


def test_a_whole_number_may_be_written_as_a_float(service):
    assert service.submit(EXAMPLE | {"network": {"nodes": 2.0}})["status"] == "queued"
