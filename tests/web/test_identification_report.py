"""An identification's report says and draws what its result holds."""

import re
from dataclasses import replace

import numpy as np
import pytest

from api_schemas.reading import Reading
from netspectra.caveats import Caveat, Code
from netspectra.results import (
    Degrees,
    Eigenvalue,
    Estimate,
    Mode,
    ModeSetAside,
    Moments,
    Unweighted,
)
from service.report.canvas import BLUE, INK, ORANGE, SILVER
from tests.web.markup import pairs, parse, plot, table, text, texts
from tests.web.results import AWKWARD, identification, job, trace

NOTHING = {
    "eigenvalues": (),
    "algebraic_connectivity": None,
    "moments": Moments(),
    "degrees": Degrees(),
}


def lead(report):
    return text(report.find(".//p[@class='lead']"))


@pytest.fixture(scope="module")
def document():
    return identification(
        [trace()],
        spectral_radius=Estimate(3.2, 2.7, None),
        warnings=(Caveat(Code.UNRESOLVED, "Two are not resolved."),),
        modes=(Mode(-0.3 + 4j, 1.23456, {"a": 0.1, "b": -1, "c": 0.5j, "d": 0.2}),),
        diagnostics={
            "stabilisation": {1: (2.0,), 3: (1.25, 3 - 1j, 3 + 1j)},
            "modes_set_aside": (ModeSetAside(-2 + 2j * np.pi, "is a harmonic"),),
            "moments_basis": "graph_prior",
            "moments_assume": "The graph is an ordinary one.",
        },
    )


@pytest.fixture(scope="module")
def report(document):
    return parse(document)


def test_it_opens_with_the_answer_and_the_warnings(report):
    assert texts(report, "h1") == ["1 of the 3 non-zero eigenvalues found is resolved"]
    assert "about 1.23" in lead(report) and "probably 1.20 to 2.90" in lead(report)
    assert texts(report, "h2")[:4] == [
        "1 warning",
        "Data against fit",
        "Eigenvalues",
        "Moments and degrees",
    ]
    assert texts(report, "li") == ["unresolved Two are not resolved."]


def test_a_vague_estimate_is_led_by_its_interval(report):
    assert pairs(report, "tiles") == {
        "Algebraic connectivity": "1.235 95%: 1.222 to 1.247",
        "Spectral radius": "2.70 or more 95% interval; best guess 3.20",
        "Mean degree": "1.20 to 2.90 95% interval; best guess 1.80",
    }


def test_it_needs_no_other_file_and_its_links_are_unambiguous(document, report):
    ids = [each.get("id") for each in report.iter() if each.get("id")]
    links = re.findall(r'(?:href="|src="|url\()([^")]*)', document)
    assert len(set(ids)) == len(ids)
    assert links and set(links) <= {f"#{each}" for each in ids}
    assert "<script" not in document and "@import" not in document


def test_data_and_fit_are_drawn_at_their_values(report):
    drawn, given = plot(report, "left"), trace()
    assert drawn.marks(SILVER) == pytest.approx(given.time + 1j * given.measured, abs=0.01)
    (fit,) = drawn.paths(BLUE)
    assert fit.imag == pytest.approx(np.cos(2 * fit.real), abs=0.01)
    assert np.corrcoef(drawn.marks(INK).imag, given.measured - given.fitted)[0, 1] > 0.999
    assert {"Time (s)", "Signal (sensor unit)", "Residual"} <= set(drawn.labels)


def test_eigenvalues_lie_in_discs_of_their_error(report):
    drawn = plot(report, "Spectrum in the complex plane")
    assert drawn.marks(BLUE) == pytest.approx([1.23456], abs=0.01)
    assert drawn.marks(ORANGE) == pytest.approx([3 - 1j, 3 + 1j], abs=0.01)
    for rim, centre in zip(drawn.paths(ORANGE), (3 - 1j, 3 + 1j), strict=True):
        assert abs(rim - centre) == pytest.approx(0.5, abs=0.01)
    assert {"Re λ (edge weight)", "Im λ (edge weight)"} <= set(drawn.labels)
    assert table(report, "Eigenvalues")[1:] == [
        ["1.235", "0.013", "Resolved"],
        ["3.00 ± 1.00i", "0.50", "Not resolved"],
    ]


def test_the_stabilisation_diagram_has_each_orders_values(report):
    marks = plot(report, "Stabilisation diagram").marks(INK)
    assert marks == pytest.approx([2 + 1j, 1.25 + 3j, 3 + 3j], abs=0.02)


def test_moments_and_degrees_come_with_intervals_and_their_assumption(report):
    assert table(report, "In edge weight")[1:] == [
        ["Second moment, mean of λ²", "4.40", "4.10 to 4.90"],
        ["Mean degree", "1.80", "1.20 to 2.90"],
        ["Mean square degree", "bounds 3.24 to 4.40"],
    ]
    assert "Assumed: The graph is an ordinary one." in texts(report, "p")


def test_modes_are_listed_with_their_shapes_or_why_they_were_set_aside(report):
    shape = "b 1.00∠180° c 0.50∠90° d 0.20∠0°"
    assert table(report, "Modes") == [["0.6366", "0.0748", "0.300", "1.23", shape]]
    assert table(report, "Modes set aside") == [["1.000", "2.00", "It is a harmonic."]]


def test_dmd_shows_its_hulls_and_promises_no_error():
    hull = (1 + 0j, 3 - 1j, 3 + 1j)
    report = parse(
        identification(
            method="dmd",
            eigenvalues=tuple(map(Eigenvalue, (0j, *hull))),
            algebraic_connectivity=Estimate(1.04),
            unweighted=Unweighted(Moments(Estimate(12.34)), Degrees(Estimate(12.34))),
            diagnostics={"hulls": (hull,)},
        )
    )
    assert texts(report, "h1") == ["3 non-zero eigenvalues found, without error bars"]
    assert "connections is roughly 12." in lead(report)
    assert plot(report, "Spectrum in the complex plane").paths(BLUE)[0] == pytest.approx(
        hull, abs=0.01
    )
    assert table(report, "In connections")[1:3] == [
        ["Second moment, mean of λ²", "Not known"],
        ["Mean degree", "12.3", "none"],
    ]


def test_no_answer_is_said_plainly_with_no_number():
    report = parse(identification(**NOTHING, warnings=(Caveat(Code.NO_SIGNAL, "Only noise."),)))
    assert texts(report, "h1") == ["This recording gives no answer"]
    assert lead(report).endswith("cannot be told from these data. The warnings say why.")
    assert texts(report, "h2") == ["1 warning", "How it was worked out"]
    assert not pairs(report, "tiles")


def test_a_long_record_is_thinned_and_gets_a_close_up():
    document = identification([trace(1_000_000)], **NOTHING)
    report = parse(document)
    assert len(document) < 150_000
    (residual,) = plot(report, "left").paths(INK)
    per_tenth, _ = np.histogram(residual.real, 10)
    assert per_tenth.max() < 1.5 * per_tenth.min()
    (close,) = plot(report, "left: close-up").paths(BLUE)
    between = np.linspace(0, 25, 500)
    assert np.interp(between, close.real, close.imag) == pytest.approx(np.cos(2 * between), abs=0.1)


def test_no_line_is_drawn_across_a_gap():
    whole = trace(400)
    gapped = replace(whole, time=whole.time + 20 * (whole.time > 10))
    line = plot(parse(identification([gapped], **NOTHING)), "left").svg.find(
        f".//path[@clip-path][@stroke='{SILVER}']"
    )
    assert line.get("d").count("M") == 2


def test_of_many_series_the_first_are_shown_and_that_is_said():
    traces = [trace(10, channel=name, experiment=run) for run in range(50) for name in "abcd"]
    report = parse(identification(traces, **NOTHING))
    assert texts(report, "h3")[3:] == ["d, experiment 1", "a, experiment 2", "b, experiment 2"]
    assert "The first 6 series are shown." in text(report)


def test_an_ambient_record_is_shown_as_a_covariance():
    report = parse(identification([trace(10)], spec={"excitation": "ambient"}, **NOTHING))
    assert {"Lag (s)", "Covariance (sensor unit²)"} <= set(plot(report, "left").labels)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_extreme_but_valid_numbers_can_be_drawn(scale):
    usual = trace(5)
    traces = [
        replace(
            usual, time=1.7e9 + usual.time, measured=scale * usual.measured, fitted=np.zeros(5)
        ),
        replace(trace(1), measured=np.zeros(1), fitted=np.zeros(1)),
        replace(usual, fitted=np.full(5, np.nan)),
        trace(0),
    ]
    spectrum = (Eigenvalue(scale + 0j, 1e300, False), Eigenvalue(2 * scale + 0j, np.inf, False))
    document = identification(
        traces, eigenvalues=spectrum, spectral_radius=Estimate(scale, 0, None)
    )
    assert not re.search(r"\b(nan|inf)\b", document)
    assert "Time after 1700000000 (s)" in document
    assert table(parse(document), "Eigenvalues")[1][1] == "unbounded"


@pytest.mark.parametrize(
    ("dynamics", "shown"),
    [
        ({"numerator": [1], "denominator": [1, 0.1, 4]}, "[1] / [1, 0.1, 4]"),
        (
            {"states": ["x"], "F": ["-x + x**3"], "G": [0.5], "H": "x", "equilibrium": [0]},
            "x\N{PRIME} = -x + x**3 + (0.5) u y = x",
        ),
    ],
)
def test_the_unit_is_shown_as_given_and_as_used(dynamics, shown):
    spec = {"dynamics": dynamics, "window": {"start": 3520.5}}
    facts = pairs(parse(identification(spec=spec, **NOTHING)), "facts")
    assert facts["Unit as given"] == shown
    assert facts["Unit"].startswith("A = [[0, 1], [−4, −0.1]]")
    assert facts["Window"] == "From 3520.5 s to the end"


def test_users_text_stays_text():
    time = {"columns": [AWKWARD], "kind": "elapsed", "unit": "s", "step": 1, "start": 0, "end": 9}
    file = {"name": AWKWARD, "format": "text", "time": time, "channels": [AWKWARD], "inputs": []}
    file |= {"experiments": 1, "samples": 10, "missing_values": 0, "dropped": []}
    report = parse(
        identification(
            [trace(10, channel=AWKWARD)],
            job=job(labels={AWKWARD: AWKWARD}),
            reading=Reading(files=[file], warnings=[]),
            warnings=(Caveat(Code.CHANNEL_SET_ASIDE, AWKWARD),),
            modes=(Mode(-1 + 0j, 0j, {AWKWARD: 1, "other": 1}),),
            diagnostics={"noise": {AWKWARD: 0.1}, "channels_set_aside": {AWKWARD: "is constant"}},
            **NOTHING,
        )
    )
    assert report.find(".//img") is None
    assert texts(report, "title") == [f"Identification of {AWKWARD} · netspectra"]
    assert texts(report, "h3") == [AWKWARD]
    assert text(report).count(AWKWARD) == text(report).count("onerror") == 12


def test_a_file_name_that_is_no_text_can_be_written():
    assert "caf?" in identification([trace(3, channel="caf\udce9")], **NOTHING).encode().decode()
