import numpy as np
import pytest

from tests.monitors.rigs import DT, SPRING, experiments, laplacian, ring_down

WHOLE, WEAKENED = laplacian(1.1, 0.7), laplacian(1.1, 0.56)


def request(matrix, seed, **fields):
    return {
        "dynamics": SPRING,
        "dt": DT,
        "network": {"nodes": 3, "directed": False},
        "experiments": experiments(ring_down(matrix, seed)),
        **fields,
    }


def ask(service, first, second, headers=None, **fields):
    body = {"question": "changed", "first": first["id"], "second": second["id"], **fields}
    return service.http.post("/v1/comparisons", json=body, headers=headers)


def result(service, *jobs, **fields):
    job = service.finish(ask(service, *jobs, **fields).raise_for_status().json())
    assert job["kind"] == "comparison"
    return job["result"]


@pytest.fixture(scope="module")
def before(service):
    return service.run(request(WHOLE, 1))


def test_a_weakened_spring_is_found_with_its_shifts(service, before):
    found = result(service, before, service.run(request(WEAKENED, 2)))
    assert found["answer"] is True
    assert found["p_value"] < 1e-6
    shifts = np.linalg.eigvalsh(WEAKENED)[1:] / np.linalg.eigvalsh(WHOLE)[1:] - 1
    assert [each["status"] for each in found["findings"]] == ["moved", "moved"]
    assert [each["shift"] for each in found["findings"]] == pytest.approx(shifts, abs=0.005)


def test_another_spelling_of_the_unit_and_another_method_compare(service, before):
    unit = {"numerator": [2], "denominator": [2, 0.2, 2]}
    again = service.run(request(WHOLE, 3, dynamics=unit, options={"method": "dmd"}))
    assert result(service, before, again)["answer"] is False
    assert result(service, before, again, question="same_component")["answer"] is True


def test_noise_cannot_tell(service, before):
    noise = experiments(np.random.default_rng(0).normal(size=(3, 1, 120)))
    found = result(service, before, service.run(request(WHOLE, 0, experiments=noise)))
    assert (found["answer"], found["p_value"]) == (None, None)
    assert "second recording" in found["reason"]


def test_a_repeat_gives_the_first_job_though_its_inputs_have_gone(service, before):
    other, headers = service.run(request(WHOLE, 4)), {"Idempotency-Key": "compare once"}
    job = ask(service, before, other, headers).json()
    service.http.delete(f"/v1/jobs/{other['id']}").raise_for_status()
    assert ask(service, before, other, headers).json()["id"] == job["id"]
    assert ask(service, other, before, headers).status_code == 422
    assert service.finish(job)["result"]["answer"] is False
    assert ask(service, before, other).status_code == 404
    assert "is a comparison" in ask(service, before, job).json()["detail"]


def test_different_units_are_refused(service, before):
    stiffer = service.run(request(WHOLE, 5, dynamics=SPRING | {"B": [0, 2]}))
    response = ask(service, before, stiffer)
    assert response.status_code == 422
    assert response.json()["errors"][0]["pointer"] == "/second"


def test_min_change_belongs_to_one_question(service, before):
    response = ask(service, before, before, question="same_component", min_change=0.1)
    assert response.json()["errors"][0]["pointer"] == "/min_change"
