"""docs/api.md against the running service."""

import json
import re
from pathlib import Path

import pytest

from api_schemas import identification, jobs, spec

PAGE = (Path(__file__).parents[2] / "docs" / "api.md").read_text()


def test_the_page_lists_the_routes_that_there_are(service):
    paths = service.http.get("/openapi.json").json()["paths"]
    served = {f"{method.upper()} {path}" for path in paths for method in paths[path]}
    assert set(re.findall(r"`((?:GET|POST|PUT|DELETE) /\S*)`", PAGE)) == served | {"GET /"}


@pytest.mark.parametrize(
    "model",
    [
        *(spec.IdentificationRequest, spec.Experiment, spec.Network, spec.Options, jobs.Job),
        *(identification.IdentificationResult, identification.Diagnostics, identification.Mode),
    ],
)
def test_the_page_names_every_field(model):
    assert [name for name in model.model_fields if f"`{name}`" not in PAGE] == []


def test_the_request_and_the_problem_are_as_shown(service):
    request, problem = map(json.loads, re.findall(r"```json\n(.*?)```", PAGE, re.DOTALL))
    found = service.run(request)["result"]["algebraic_connectivity"]
    assert found["value"] == pytest.approx(2, abs=1e-3)
    wrong = request | {"dynamics": {"A": [[0, 1], [-1, 0]], "B": [0, 1, 2], "C": [1, 0]}}
    answer = service.http.post("/v1/identifications", json=wrong).json()
    assert answer | {"title": problem["title"]} == problem  # Python 3.13 renamed the status
