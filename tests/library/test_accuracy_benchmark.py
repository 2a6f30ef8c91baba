from pathlib import Path

import numpy as np
import pytest

from benchmarks.accuracy import imperfect_data
from benchmarks.accuracy import measures as m
from benchmarks.accuracy.__main__ import main
from benchmarks.accuracy.trials import Run
from netspectra import Eigenvalue, Estimate, Identification, Unit
from netspectra.results import Diagnostics, Moments
from netspectra.simulation import Truth

PAIR = Truth(np.array([[0.0, 1], [1, 0]]))  # eigenvalues 0 and 2, mean degree 1


def trial(**fields):
    return PAIR, Identification("auto", Diagnostics(Unit([[-1]], [1], [1])), **fields)


def test_errors_and_coverage_count_nulls_apart():
    estimates = [Estimate(1.1, 0.6, 1.2), Estimate(1.3, 1.1, 2.2), None]
    trials = [trial(moments=Moments(estimate)) for estimate in estimates]
    assert m.M1.mean_relative(trials) == "20% (1 null)"
    assert m.M1.mean_squared(trials[:2]) == "0.05"
    assert (m.M1.coverage(trials[:2]), m.M1.width(trials[:2])) == ("50%", "2")
    assert m.CONNECTIONS.mean_error(trials) == "no answer"


def test_a_claim_is_false_when_its_disc_holds_no_eigenvalue():
    trials = [
        trial(eigenvalues=(Eigenvalue(0j, 0, True), Eigenvalue(2.01, 0.02, True))),
        trial(eigenvalues=(Eigenvalue(2.1, 0.02, True), Eigenvalue(5, 1, False))),
    ]
    assert (m.false_claims(trials), m.rightly_resolved(trials)) == ("1 of 2", "50%")
    assert m.found_within(m.spectra(trials)) == "50% (3e-02)"
    assert m.worst_distance(trials[1:]) == "3"


def test_a_bound_or_a_moment_of_the_modes_is_read_from_the_result():
    trials = [trial(moments=Moments(Estimate(1.1), Estimate(2)))]
    of_modes = m.moment_of_modes(2, Unit([[-1]], [1], [1]))
    assert of_modes.true(PAIR) == pytest.approx(5)  # the modes are -1 and -3
    assert (of_modes.median(trials), m.M1.rms_error(trials)) == ("5.2", "0.1, 10%")
    assert m.MEAN_SQUARE_AT_MOST.median(trials) == "no answer"


def test_every_table_is_printed_with_even_rows(capsys):
    main(["--share", "0.01", "--methods", "dmd"])
    tables = capsys.readouterr().out.split("## ")[1:]
    for table in tables:
        assert len({row.count("|") for row in table.strip().splitlines()[2:]}) == 1
    page = (Path(__file__).parents[2] / "docs" / "accuracy.md").read_text(encoding="utf-8")
    assert all(f"## {table.splitlines()[0]}\n" in page for table in tables)
    assert sum("%" in table for table in tables) == len(tables) - 2  # two are for auto alone


def test_a_fault_reaches_the_recording_that_auto_is_given(monkeypatch):
    cases = {name: imperfect_data.CASES[name] for name in ("springs, no fault", "white noise")}
    monkeypatch.setattr(imperfect_data, "CASES", cases)
    _, clean, noise = imperfect_data.imperfect(Run(share=0.01))
    assert (clean[-2:], noise[-2:]) == (["100%", "none"], ["no answer", "`no_signal`"])


@pytest.mark.parametrize(
    ("text", "words"),
    [(None, "graph.csv"), ("a,b\n0,1\n", "2 nodes, not 297"), ("a\nb\n", "--worm")],
)
def test_a_wrong_graph_file_is_a_plain_error(tmp_path, capsys, text, words):
    path = tmp_path / "graph.csv"
    if text:
        path.write_text(text)
    with pytest.raises(SystemExit):
        main(["--methods", "dmd", "--worm", str(path)])
    assert words in capsys.readouterr().err.splitlines()[-1]
