"""The `identify` command."""

import json
import re

import pytest

from api_schemas.identification import Estimate, IdentificationResult
from netspectra_cli.identify import result_table
from netspectra_cli.identify.quantities import Quantity
from tests import tanks

UNIT = ("--A", "-1", "--B", "1", "--C", "1")
TOML = "[dynamics]  # a tank\nA = [[-1]]\nB = [1]\nC = [1]\n[labels]\nroom = 'Küche'\n"


@pytest.fixture(autouse=True)
def recording(folder):
    (folder / "spec.json").write_text(json.dumps(tanks.SPEC))
    return tanks.write(folder / "a.csv", 2)


@pytest.fixture
def identify(netspectra):
    def run(*arguments):
        ended = netspectra("identify", "--json", *arguments)
        assert (ended.status, ended.err) == (0, "")
        return IdentificationResult.model_validate_json(ended.out)

    return run


def rows(text):
    return [re.split(r" {3,}", line.strip()) for line in text.splitlines()]


def test_the_table_shows_each_eigenvalue_to_its_error_beside_the_truth(netspectra, folder):
    name = "examples/springs"
    ended = netspectra(
        "identify", f"{name}.csv", "--spec", f"{name}.json", "--truth", f"{name}.truth.json"
    )
    true = json.loads((folder / f"{name}.truth.json").read_text())["eigenvalues"]
    table = rows(ended.out)
    first = table.index(["Eigenvalue", "95% error", "Resolved", "True"]) + 1
    assert table[first] == ["0", "yes", "0"]
    for (value, error, resolved, beside), wanted in zip(
        table[first + 1 : first + 5], true[1:], strict=True
    ):
        radius = error.removeprefix("± ")
        assert abs(float(value) - wanted) < float(radius) < 0.01 * wanted
        assert len(value) == len(radius) == len(beside)
        assert (resolved, float(beside)) == ("yes", pytest.approx(wanted, rel=1e-4))
    assert next(row for row in table if row[0] == "Mean degree")[-1] == "1.92"
    assert len(table) <= 20
    assert max(map(len, ended.out.splitlines())) <= 80


def test_a_miss_is_shown_as_one(netspectra, folder):
    (folder / "truth.toml").write_text("eigenvalues = [0, 4.5, 7]")
    table = rows(netspectra("identify", "a.csv", *UNIT, "--nodes", 2, "--truth", "truth.toml").out)
    assert any(row[-1] == "outside the error" and row[-2].startswith("4.5") for row in table)
    assert any(row[0] == "not found" and float(row[1]) == 7 for row in table)
    assert next(row for row in table if row[0] == "Spectral radius")[2:] == [
        "7",
        "outside the error",
    ]


def test_what_cannot_be_known_comes_with_its_warning(netspectra):
    ended = netspectra("identify", "examples/pendulums.csv", *UNIT)
    assert ended.status == 0
    assert ["Mean degree", "unknown"] in rows(ended.out)
    assert re.search(r"^Warning \(\w+\): ", ended.out, re.MULTILINE)


@pytest.mark.parametrize(
    ("estimate", "bound", "shown"),
    [
        ((1.23456, 1.2223, 1.2468), "", "1.235 ± 0.013"),
        ((2.1, 0.0, 2.6), "", "2.1 (0 to 2.6)"),
        ((2.1, 1.5, None), "", "2.10 (1.50 or more)"),
        ((2.1234, None, None), "", "2.12"),
        ((0.5, 0.4567, 0.6), "more", "0.456 or more"),
        ((3.0, 2.9, 3.111), "less", "3.12 or less"),
        ((3.0, 2.9, None), "less", "unknown"),
        ((3.0, None, None), "less", "3.00 or less"),
    ],
)
def test_rounding_never_claims_more_than_the_interval(estimate, bound, shown):
    found = Estimate(**dict(zip(("value", "low", "high"), estimate, strict=True)))
    assert result_table.quantity_row(Quantity("x", found, None, bound))[1] == shown


def test_json_is_what_the_service_answers(identify, service, recording):
    files = {"files": ("a.csv", recording.read_bytes()), "spec": (None, json.dumps(tanks.SPEC))}
    served = service.finish(service.http.post("/v1/identifications", files=files).json())["result"]
    local = identify("a.csv", "--spec", "spec.json")
    assert tanks.found(local) == tanks.found(served).expected == pytest.approx(2, rel=1e-3)
    assert local.model_dump().keys() == served.keys()
    assert local.model_dump()["diagnostics"]["reading"] == served["diagnostics"]["reading"]


@pytest.mark.parametrize(
    "unit",
    [
        UNIT,
        ("--A", "[[−1]]", "--B", "[1]", "--C", "[1]"),
        ("--numerator", "1", "--denominator", "1, 1"),
        ("--A", "-1 0; 0 -5", "--B", "1; 0", "--C", "1 0"),
        ("--A", "[[-1, 0], [0, -5]]", "--B", "1,0", "--C", "[[1], [0]]"),
    ],
)
def test_a_small_unit_can_be_given_as_flags(identify, unit):
    assert tanks.found(identify("a.csv", *unit)) == 2


@pytest.mark.parametrize("text", [TOML, json.dumps(tanks.SPEC, indent=2)], ids=["toml", "json"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_spec_is_read_as_editors_save_it(identify, folder, text, encoding):
    (folder / "spec.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert tanks.found(identify("a.csv", "--spec", "spec.txt")) == 2


def test_flags_replace_the_fields_of_a_spec(identify, folder):
    (folder / "bare.csv").write_text("y,other\n" + "".join(f"{y},1\n" for y in tanks.levels(2)))
    flags = ("--dt", tanks.DT, "--channels", "y", "--A", "-1", "--B", "4", "--C", "1")
    result = identify("bare.csv", "--spec", "spec.json", *flags, "--start", 0.3)
    assert tanks.found(result) == 0.5
    assert result.degrees.mean.value == pytest.approx(0.25, rel=1e-3)  # the spec's two nodes
    assert identify("a.csv", "--spec", "spec.json", "--method", "dmd").method == "dmd"


def test_several_files_are_runs_of_one_network(netspectra, folder):
    names = ["mon/run 1.csv", "tue/run 1.csv", "-ü.csv"]
    for name in names:
        tanks.write(folder / name, 2)
    assert "72 samples in 3 runs" in netspectra("identify", *UNIT, "--", *names).out
    (folder / names[1]).write_text("")
    assert netspectra("identify", *UNIT, "--", *names).refusal.startswith("tue/run 1.csv: ")


def test_a_report_is_written_beside_the_table(netspectra, folder):
    (folder / "r.html").write_text("an earlier report")
    ended = netspectra("identify", "a.csv", "--spec", "spec.json", "--report", "r.html")
    page = (folder / "r.html").read_text(encoding="utf-8")
    assert ended.out.splitlines()[0].rstrip(".") in page
    assert "<svg" in page


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("a.csv", "Give the unit"),
        ("b.csv --spec spec.json", "b.csv is no file"),
        ("examples --spec spec.json", "use submit"),
        ("a.csv ./a.csv --spec spec.json", "given twice"),
        ("a.csv --spec none.json", "none.json: No such file"),
        ("a.csv --A 1 --B 1", "--A, --B and --C"),
        ("a.csv --A x --B 1 --C 1", '--A holds "x"'),
        ("a.csv --A 1 --B 1,2 --C 1", "dynamics.B has 2 entries"),
        ("a.csv --spec spec.json --channels tank9", "tank9"),
        ("a.csv --spec spec.json --method fast", "'auto' or 'dmd'"),
        ("a.csv --spec spec.json --truth spec.json", "no known answer"),
        ("a.csv --spec spec.json --truth spec.json --json", "Give one of them"),
        ("a.csv --spec spec.json --report a.csv", "would overwrite"),
        ("a.csv --spec spec.json --report no/r.html", "folder that exists"),
    ],
)
def test_bad_arguments_are_refused_in_one_line(netspectra, recording, arguments, said):
    assert said in netspectra("identify", *arguments.split()).refusal
    assert recording.read_text() == tanks.table(2)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b" \n", "is empty"),
        (b'{"dynamcs": {}}', "dynamcs: There is no such field"),
        (b'{"dt": 1, "dt": 2}', '"dt" is given twice'),
        (b'{"dt": 1,}', "Remove the comma"),
        (b'{"dt": 1} // fast', "JSON has no comments"),
        ("{“dt”: 1}".encode(), "curly quotes"),
        (b'{"dt": NaN}', "finite"),
        (b"[" * 100_000, "not JSON or valid TOML"),
        (b"dt = 0,1", "line 1"),
        (b"dt = 2024-01-01", "dt: Input should be a valid number"),
        (TOML.encode("cp1252"), "line 6 is not UTF-8"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_spec_is_refused_with_its_cause(netspectra, folder, content, said):
    (folder / "bad.txt").write_bytes(content)
    assert said in netspectra("identify", "a.csv", "--spec", "bad.txt").refusal
