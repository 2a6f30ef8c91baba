"""Reports from the real service."""

import os
import re
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from api_schemas.spec import EXAMPLE
from service.report.canvas import BLUE, INK, ORANGE
from tests.tanks import DT, levels
from tests.web.markup import pairs, parse, plot, texts
from tests.web.results import AWKWARD


def tanks(eigenvalue, seed=0, name="tank"):
    noise = 1e-5 * np.random.default_rng(seed).normal(size=24)
    return {"dt": DT, "experiments": [{"channels": {name: (levels(eigenvalue) + noise).tolist()}}]}


def report_at(service, path):
    response = service.http.get(f"{path}/report", headers={"Prefer": "wait=100"})
    assert response.status_code == 200, response.text
    assert response.headers["content-type"] == "text/html; charset=utf-8"
    assert "default-src 'none'" in response.headers["content-security-policy"]
    return parse(response.text)


def report_of(service, job):
    return report_at(service, f"/v1/jobs/{job['id']}")


def test_a_report_can_be_waited_for_and_shows_the_true_spectrum(service):
    report = report_of(service, service.submit(EXAMPLE | tanks(2, name=AWKWARD)))
    assert texts(report, "h1") == ["The whole spectrum is resolved"]
    assert plot(report, "Spectrum in the complex plane").marks(BLUE) == pytest.approx([2], abs=0.02)
    assert plot(report, AWKWARD).paths(BLUE)[0][0] == pytest.approx(2j, abs=0.01)


def test_a_driven_simulation_and_its_identification(service):
    scenario = {"graph": {"family": "path", "nodes": 3}, "dt": 0.1, "samples": 100, "inputs": [0]}
    simulation = service.run(scenario | {"dynamics": EXAMPLE["dynamics"]}, "/v1/simulations")
    truth = report_of(service, simulation)
    assert pairs(truth, "facts")["Eigenvalues"] == "0, 1.000, 3.000"
    assert "Input (unit of u)" in texts(truth, "text")
    found = report_of(service, service.submit(simulation["result"]["request"]))
    assert plot(found, "Spectrum in the complex plane").marks(BLUE) == pytest.approx(
        [1, 3], abs=0.02
    )


def test_dmd(service):
    request = EXAMPLE | {"options": {"method": "dmd", "delay_step": 2}}
    drawn = plot(report_of(service, service.submit(request)), "Spectrum in the complex plane")
    assert drawn.marks(INK) == pytest.approx([2], abs=0.02)


def test_the_manuals_command_saves_the_report_of_a_failed_job(service, tmp_path):
    unstable = {"dynamics": {"A": 50, "B": 1, "C": 1}, "dt": 1, "samples": 400}
    job = service.submit(unstable | {"graph": {"family": "path", "nodes": 2}}, "/v1/simulations")
    manual = (Path(__file__).parents[2] / "docs" / "web-page.md").read_text(encoding="utf-8")
    command = re.search("^curl .*", manual, re.MULTILINE)[0]
    command = command.replace("http://127.0.0.1:8000", service.url)
    shell = os.environ | {"JOB": job["id"], "no_proxy": "127.0.0.1"}
    service.finish(job)
    subprocess.run(["sh", "-c", command], cwd=tmp_path, env=shell, check=True)
    report = parse((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert texts(report, "h1") == ["The job failed"]


def test_a_comparison(service):
    first, second = (service.run(EXAMPLE | tanks(each))["id"] for each in (2, 2.4))
    question = {"question": "changed", "first": first, "second": second}
    report = report_of(service, service.submit(question, "/v1/comparisons"))
    assert texts(report, "h1") == ["The network has changed"]
    assert plot(report, "Spectrum in the complex plane").marks(ORANGE) == pytest.approx(
        [0, 2.4], abs=0.02
    )


def test_a_monitor_and_one_of_its_readings(service):
    path = "/v1/monitors/reported"
    spec = {"dynamics": EXAMPLE["dynamics"], "network": EXAMPLE["network"], "baseline_readings": 3}
    service.http.put(path, json=spec).raise_for_status()
    for seed, eigenvalue in enumerate((2, 2, 2, 2.4)):
        wait = {"Prefer": "wait=100"}
        reading = service.submit(tanks(eigenvalue, seed), f"{path}/readings", headers=wait)
    report = report_at(service, path)
    assert texts(report, "h1") == ["The network has changed"]
    assert plot(report, "Eigenvalue 2.00").marks(ORANGE) == pytest.approx([4 + 2.4j], abs=0.02)
    assert texts(report_of(service, reading), "h1") == ["The whole spectrum is resolved"]


@pytest.mark.parametrize("path", ["/v1/jobs/absent/report", "/v1/monitors/absent/report"])
def test_what_is_not_there_has_no_report(service, path):
    response = service.http.get(path)
    assert (response.status_code, response.json()["status"]) == (404, 404)


def test_the_api_answers_while_a_report_is_stuck_in_drawing(service):
    job = service.run(EXAMPLE)
    report_of(service, job)
    listing = ["pgrep", "-P", str(service.pids("API")[-1])]
    drawing = [int(pid) for pid in subprocess.check_output(listing).split()]
    with ThreadPoolExecutor() as pool:
        try:
            for pid in drawing:
                os.kill(pid, signal.SIGSTOP)
            pending = pool.submit(report_of, service, job)
            with pytest.raises(TimeoutError):
                pending.result(timeout=1)
            assert service.read(job)["status"] == "succeeded" and not pending.done()
        finally:
            for pid in drawing:
                os.kill(pid, signal.SIGCONT)
        assert texts(pending.result(), "h1") == ["The whole spectrum is resolved"]
