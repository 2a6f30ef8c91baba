import numpy as np
import pytest

from benchmarks.accuracy import measures as m
from benchmarks.accuracy.__main__ import main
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


def test_every_table_is_printed_with_even_rows(capsys):
    main(["--share", "0.01", "--methods", "dmd"])
    tables = capsys.readouterr().out.split("## ")[1:]
    assert len(tables) == 4
    for table in tables:
        assert len({row.count("|") for row in table.strip().splitlines()[2:]}) == 1
        assert "%" in table


def test_a_missing_worm_file_is_a_plain_error(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["--methods", "dmd", "--worm", str(tmp_path / "absent.csv")])
    assert "absent.csv" in capsys.readouterr().err
