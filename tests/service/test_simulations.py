"""POST /v1/simulations."""

import secrets

import pytest

from tests import tanks

ROUTE = "/v1/simulations"
PATH = {
    "graph": {"family": "path", "nodes": 3},
    "dynamics": tanks.SPEC["dynamics"],
    "dt": 0.1,
    "duration": 4,
}
FORMULAS = {"states": ["x"], "F": ["-x - x**3"], "G": ["1"], "H": "x", "equilibrium": [0]}


def real_parts(result):
    return [each["re"] for each in result["eigenvalues"]]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"graph": {"edges": [[0, 1], [1, 2]]}, "sensors": [0, {"node": 2}], "inputs": [1]},
        {"graph": {"matrix": [[0, 1, 0], [1, 0, 1], [0, 1, 0]]}, "experiments": 2},
        {"dynamics": FORMULAS, "amplitude": 0.001},
    ],
    ids=["family", "edges", "matrix", "formulas"],
)
def test_the_request_is_ready_and_identifies_the_truth(service, changes):
    job = service.run(PATH | changes, ROUTE)
    request, truth = job["result"]["request"], job["result"]["truth"]
    assert job["kind"] == "simulation"
    assert real_parts(truth) == pytest.approx([0, 1, 3])
    assert truth["degrees"] == [1, 2, 1]
    assert truth["moments"] == pytest.approx({"first": 4 / 3, "second": 10 / 3})
    assert real_parts(service.run(request)["result"]) == pytest.approx([0, 1, 3], rel=0.01)


def test_a_preset_keeps_what_is_not_changed(service):
    result = service.run({"preset": "ten-nodes", "dt": 0.2}, ROUTE)["result"]
    runs = result["request"]["experiments"]
    assert (len(runs), len(runs[0]["channels"]["node0"])) == (10, 102)
    # As printed by Mauroy and Hendrickx.
    assert result["truth"]["algebraic_connectivity"] == pytest.approx(0.2887, abs=1e-4)


def test_a_preset_can_move_to_a_graph_that_lacks_its_sensors(service):
    request = {"preset": "springs", "graph": PATH["graph"], "samples": 20}
    assert service.http.post(ROUTE, json=request).status_code == 422
    result = service.run(request | {"sensors": [2]}, ROUTE)["result"]
    assert list(result["request"]["experiments"][0]["channels"]) == ["node2"]


def test_a_seed_repeats_the_draws_and_a_key_the_job(service):
    first, same, other = (service.run(PATH | {"seed": seed}, ROUTE) for seed in (1, 1, 2))
    assert first["result"] == same["result"] != other["result"]
    headers = {"Idempotency-Key": secrets.token_hex()}
    assert len({service.submit(PATH, ROUTE, headers=headers)["id"] for _ in range(2)}) == 1
    assert service.http.post(ROUTE, json=PATH | {"seed": 3}, headers=headers).status_code == 422


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"graph": None}, "/graph"),
        ({"dynamics": None}, "/dynamics"),
        ({"duration": None}, "/duration"),
        ({"samples": 10}, "/duration"),
        ({"preset": "nope"}, "/preset"),
        ({"graph": {"family": "nope", "nodes": 3}}, "/graph/family"),
        ({"graph": {"family": "ring"}}, "/graph/nodes"),
        ({"graph": {"family": "ring", "nodes": 3, "edges": [[0, 1]]}}, "/graph"),
        ({"graph": {"edges": [[0, 1], [1, 1]]}}, "/graph/edges/1"),
        ({"graph": {"edges": [[0, 1]], "nodes": 5}}, "/graph/nodes"),
        ({"graph": {"matrix": [[1, -1], [-1, 1]]}}, "/graph/matrix"),
        ({"sensors": [3]}, "/sensors/0"),
        ({"inputs": [1, {"node": 1}]}, "/inputs"),
        ({"noise": -1}, "/noise"),
        ({"heterogeneity": {"kind": "correlated", "std": 1}}, "/heterogeneity/direction"),
        # The limits.
        ({"graph": {"family": "ring", "nodes": 1001}}, "/graph"),
        ({"graph": {"family": "ring", "nodes": 10**12}}, "/graph/nodes"),
        ({"duration": 1e300, "dt": 1e-9}, "/samples"),
        ({"experiments": 201}, "/experiments"),
        ({"dynamics": FORMULAS, "duration": 40_000}, "/samples"),
    ],
)
def test_what_is_wrong_or_too_large_is_refused_at_once(service, changes, pointer):
    response = service.http.post(ROUTE, json=PATH | changes)
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, pointer)


def test_a_network_that_blows_up_fails_with_a_reason(service):
    unstable = PATH | {"dynamics": {"A": [[50]], "B": [1], "C": [1]}, "duration": 100}
    job = service.finish(service.submit(unstable, ROUTE))
    assert (job["status"], job["error"]["code"]) == ("failed", "invalid_input")
