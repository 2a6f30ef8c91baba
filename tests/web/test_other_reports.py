"""Reports of comparisons, monitors, and jobs that gave no result."""

import numpy as np
import pytest

from service.report.canvas import BLUE, GREY, INK, ORANGE
from service.report.job import job_report
from service.report.monitor import monitor_report
from tests.web.markup import pairs, parse, plot, table, text, texts
from tests.web.results import AWKWARD, comparison, evidence, job, monitor

LEARNT = [("learning", 3.02), ("learning", 2.98), ("learning", 3)]
NO_EVIDENCE = {"p_value": None, "findings": [], "bulk": None, "detectable_change": None}
NO_SPECTRA = {side: {"job": side, "eigenvalues": []} for side in ("first", "second")}


def test_a_comparison_overlays_its_two_spectra():
    report = parse(job_report(comparison(), {}))
    drawn = plot(report, "Spectrum in the complex plane")
    assert texts(report, "h1") == ["The network has changed"]
    assert drawn.marks(BLUE) == pytest.approx([0, 1, 3], abs=0.01)
    assert drawn.marks(ORANGE) == pytest.approx([0, 1.001, 2.7, 4], abs=0.01)
    bars = [bar.real for bar in plot(report, "Shifts").paths(BLUE)]
    assert np.ravel(bars) == pytest.approx([-1.3, 1.5, -11.4, -8.6, -7, 3], abs=0.02)
    assert {"First", "Second"} <= set(drawn.labels)
    assert table(report, "Findings")[1:] == [
        ["Moved", "3.000", "2.700", "−10.0 ± 1.5%", "< 1e−6"],
        ["Unclear", "none", "4.000", "", ""],
        ["Mean eigenvalue: same", "2.000", "1.960", "−2.0 ± 5.0%", "0.4"],
    ]


@pytest.mark.parametrize(
    ("question", "answer", "headline"),
    [
        ("changed", False, "No change was found"),
        ("changed", None, "The data cannot tell whether the network has changed"),
        ("same_component", True, "The sensors feel one and the same network"),
        ("same_component", False, "The sensors feel different networks"),
        ("same_component", None, "The data cannot tell whether the sensors feel one network"),
    ],
)
def test_each_answer_has_its_words_even_without_evidence(question, answer, headline):
    compared = comparison(question=question, answer=answer, **NO_EVIDENCE, **NO_SPECTRA)
    report = parse(job_report(compared, {}))
    assert texts(report, "h1") == [headline]
    assert pairs(report, "tiles")["p-value"] == "Not known"


def test_two_sensors_findings_are_not_told_as_changes():
    findings = [{**evidence()["findings"][2], "status": "appeared"}]
    report = parse(
        job_report(comparison(question="same_component", findings=findings, reason="Yes."), {})
    )
    assert table(report, "Findings")[0][0] == "Second only"
    assert "change" not in text(report.find("body"))


def test_a_monitor_shows_its_history_against_the_baseline():
    history = [*LEARNT, ("steady", 3.05), ("unknown", None), ("changed", 2.7)]
    report = parse(monitor_report(*monitor(history)))
    chart = plot(report, "Eigenvalue 3.00")
    assert texts(report, "h1") == ["The network has changed"]
    assert chart.marks(GREY) == pytest.approx([3 + 3j, 2 + 2.98j, 1 + 3.02j], abs=0.002)
    assert chart.marks(INK) == pytest.approx([4 + 3.05j], abs=0.002)
    assert chart.marks(ORANGE) == pytest.approx([6 + 2.7j], abs=0.002)
    (band,) = chart.paths(BLUE, "fill")
    assert (band.imag.min(), band.imag.max()) == pytest.approx((2.9, 3.1), abs=0.002)
    assert {"Reading number", "|λ| (edge weight)"} <= set(chart.labels)
    states = [row[2] for row in table(report, "Recent readings")]
    assert states[:3] == ["Changed", "Unknown (failed)", "Steady"]


def test_a_reading_stays_on_its_chart_when_it_has_moved_nearer_to_another_eigenvalue():
    watched, readings = monitor([*LEARNT, ("changed", 1.5)])
    readings[0].evidence.findings[1].second.re = 1.5
    chart = plot(parse(monitor_report(watched, readings)), "Eigenvalue 3.00")
    assert chart.marks(ORANGE) == pytest.approx([4 + 1.5j], abs=0.01)


def test_what_sums_up_an_unresolved_spectrum_has_its_own_chart_and_row():
    watched, readings = monitor([*LEARNT, ("changed", 2.7)])
    found, baseline = readings[0].evidence, watched.baseline
    found.edge, found.bulk = found.bulk, None
    baseline.edge, baseline.eigenvalues = baseline.eigenvalues[0], []
    report = parse(monitor_report(watched, readings))
    chart = plot(report, "Slow edge, as the sensors feel it")
    assert chart.marks(ORANGE) == pytest.approx([4 + 1.96j], abs=0.01)
    assert table(report, "Findings")[-1][0] == "Slow edge: same"


def test_a_new_baseline_does_not_judge_earlier_readings():
    history = [("steady", 5), ("changed", 3), *LEARNT]
    report = parse(monitor_report(*monitor(history, baseline=(3, 4, 5))))
    assert not plot(report, "Eigenvalue 3.00").marks(INK).size
    for band in plot(report, "All eigenvalues").paths(BLUE, "fill"):
        assert band.real.min() == pytest.approx(2.5, abs=0.01)


def test_a_monitor_that_was_just_reset_drops_its_old_verdict():
    report = parse(monitor_report(*monitor([("changed", 2.7)], baseline=(), state="learning")))
    assert texts(report, "h1") == ["The baseline is still being learnt"]
    assert "moved" not in text(report).lower()


def test_a_monitor_without_readings_shows_its_terms():
    spec = {"dynamics": {"A": -0.5, "B": [[1]], "C": [2]}, "min_change": 0.02}
    watched = monitor([], baseline=(), labels={AWKWARD: AWKWARD}, spec=spec)
    report = parse(monitor_report(*watched))
    facts = pairs(report, "facts")
    assert "No reading has been judged yet." in text(report)
    assert (facts["Unit"], facts["Least change"]) == ("A = −0.5 B = [[1]], C = [2]", "2%")
    assert facts[AWKWARD] == AWKWARD


def test_a_failed_job_gives_its_cause():
    error = {"code": "invalid_input", "message": AWKWARD, "pointer": "/dynamics/B"}
    report = parse(job_report(job(status="failed", error=error), {}))
    assert texts(report, "h1") == ["The job failed"]
    assert texts(report, "li") == [f"invalid_input {AWKWARD} The field at fault is /dynamics/B."]
