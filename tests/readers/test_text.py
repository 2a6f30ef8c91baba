"""Text tables in the styles of the programs and people that write them."""

import numpy as np
import pytest

from tests.readers.samples import (
    CLEAN,
    STEP,
    TIME,
    A,
    B,
    assert_holds,
    codes,
    commas,
    lines,
    read,
    refusal,
    with_cell,
)
from tests.readers.styles import FRAME, ROWS, STYLES


@pytest.mark.parametrize("style", STYLES)
def test_an_ordinary_table_reads_like_a_clean_one(style):
    assert_holds(read(STYLES[style])[0])


@pytest.mark.parametrize("style", STYLES)
def test_a_dt_that_agrees_changes_nothing(style):
    assert_holds(read(STYLES[style], dt=STEP)[0])


def test_a_clean_table_has_nothing_to_report():
    _, reading = read(CLEAN)
    (file,) = reading.files
    assert (reading.warnings, file.dropped) == ([], [])
    assert (file.time.columns, file.time.step, file.channels) == (["time"], STEP, ["a", "b"])


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *[(unicode, "Höhe 温度") for unicode in ("utf-8", "utf-8-sig", "utf-16", "utf-32")],
        *[(unmarked, "Höhe") for unmarked in ("utf-16-le", "utf-16-be")],
        ("cp1252", "Température °C"),
        ("cp1251", "Температура первого датчика"),
        ("cp932", "温度センサーの出力"),
    ],
)
def test_encodings(encoding, name):
    recording, reading = read(CLEAN.replace("time,a", f"time,{name}").encode(encoding))
    assert_holds(recording)
    assert recording.channel_names == (name, "b")
    assert ("encoding_guessed" in codes(reading)) == encoding.startswith("cp")


def test_a_stated_encoding_is_used():
    content = CLEAN.replace("time,a", "time,Výška ř").encode("cp1250")
    assert read(content, encoding="cp1250")[0].channel_names[0] == "Výška ř"
    for wrong in ("utf-8", "klingon", "hex", "punycode"):
        assert refusal(content, encoding=wrong).field == ("table", "encoding")


@pytest.mark.parametrize("row", [0, 3, 39])
@pytest.mark.parametrize("cell", ["", " ", "NaN", "NA", "n/a", "null", "#N/A", "-"])
def test_a_missing_sample(cell, row):
    recording, reading = read(with_cell(cell, row))
    assert_holds(recording, channels=(np.where(np.arange(40) == row, np.nan, A), B))
    assert (reading.files[0].missing_values, reading.warnings) == (1, [])


@pytest.mark.parametrize("header", ["time,a,b\n", ""])
@pytest.mark.parametrize("row", [0, 3, 39])
@pytest.mark.parametrize("cell", ["ERR", "#DIV/0!", "inf", "9.9e37", "-9999", "1.2.3", "7 mV"])
def test_a_cell_that_is_no_reading_is_missing_and_reported(cell, row, header):
    recording, reading = read(with_cell(cell, row, header))
    assert_holds(recording, channels=(np.where(np.arange(40) == row, np.nan, A), B))
    assert codes(reading) == {"cells_unreadable"}


@pytest.mark.parametrize("marks", [["85"], [85]])
def test_the_users_own_marks_are_missing(marks):
    assert np.isnan(read(with_cell("85"), missing=marks)[0].experiments[0].channels["a"][3])


def test_many_unreadable_numbers_are_refused():
    error = refusal("t,a,b\n" + lines("{t},{a},{b}").replace(",-1.", ",<-1."))
    assert error.field == ("table", "missing")
    assert "line 6" in str(error)


@pytest.mark.parametrize("gap", ["", "nan", '""', "ERR"])
def test_a_gap_in_a_single_column_keeps_its_place(gap):
    recording, _ = read(with_cell(gap, header="a\n", template="{a}"), dt=STEP)
    assert_holds(recording, channels=[np.where(np.arange(40) == 3, np.nan, A)])


@pytest.mark.parametrize("gap", [",", "NaN,NaN", "ERR,ERR"])
def test_an_empty_row_keeps_its_place_without_a_time_column(gap):
    rows = lines("{a},{b}").splitlines()
    rows[3] = gap
    run = read("a,b\n" + "\n".join(rows), dt=STEP)[0].experiments[0]
    assert run.time[list(run.channels["b"]).index(B[9])] == TIME[9]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["980 mV", "1.02 V", "0 V", "1.5 kV"], [0.98, 1.02, 0, 1500]),
        (["950", "1.20 K", "2.5 Mil", "1.1 K"], [950, 1200, 2.5e6, 1100]),
        (["512 B", "1.5 KiB", "2 MiB", "3 B"], [512, 1536, 2**21, 3]),
        (["500 ms", "1.5 s", "2 min", "80 µs"], [0.5, 1.5, 120, 8e-5]),
        (["1,234.5", "987.1", "1,000,000", "12"], [1234.5, 987.1, 1e6, 12]),
        (["1.234,5", "987,1", "1.000.000", "12"], [1234.5, 987.1, 1e6, 12]),
        (["1 234,5", "1'234,5", "−2,5", "(3,5)"], [1234.5, 1234.5, -2.5, -3.5]),
        (["12%", "13.5%", "11%", "9 %"], [12, 13.5, 11, 9]),
    ],
)
def test_spellings_of_numbers(cells, values):
    content = "t\tx\n" + "".join(f"{k}\t{cell}\n" for k, cell in enumerate(cells))
    np.testing.assert_allclose(read(content)[0].experiments[0].channels["x"], values)


def test_mixed_units_are_refused_only_if_the_column_is_used():
    content = "t,a,b\n" + "".join(
        f"{k},{k % 3}.5,{k + 5} {'°C' if k % 2 else '°F'}\n" for k in range(9)
    )
    assert "°F" in str(refusal(content))
    assert read(content, channels=["a"])[0].channel_names == ("a",)


@pytest.mark.parametrize(
    ("content", "as_decimals", "as_points"),
    [("t\tx\n0\t1,234\n1\t2,345\n2\t1,500\n", 1.234, 1234), ("21,5\n21,7\n20,9\n21,1\n", 21.5, 21)],
)
def test_a_comma_that_could_be_either_is_asked_about(content, as_decimals, as_points):
    assert refusal(content, dt=1).field == ("table", "decimal")
    for mark, first in ((",", as_decimals), (".", as_points)):
        channels = read(content, dt=1, decimal=mark)[0].experiments[0].channels
        assert next(iter(channels.values()))[0] == first


def test_one_column_with_decimal_commas():
    assert_holds(read("a\n" + commas(lines("{a}")), dt=STEP)[0], channels=[A])


def test_commas_for_both_decimals_and_columns_are_refused():
    assert "twice as many" in str(refusal("t,a,b\n" + commas(lines("{t},{a},{b}"))))


def test_a_short_row_between_blanks_is_not_shifted():
    recording, reading = read(with_cell("", header="t a b\n", template="{t} {a} {b}"))
    assert_holds(recording, np.delete(TIME, 3), np.delete([A, B], 3, axis=1))
    assert "line 5" in reading.warnings[0].message


@pytest.mark.parametrize("names", [("10cm", "20cm"), ("101", "102")])
def test_names_that_look_like_values(names):
    assert read(",".join(names) + "\n" + lines("{a},{b}"), dt=STEP)[0].channel_names == names


def test_a_header_that_returns_in_another_order_is_refused():
    assert "another order" in str(refusal(CLEAN + "time,b,a\n" + lines("{t},{b},{a}")))


def test_a_few_long_rows_are_channels():
    assert_holds(read(FRAME[["a", "b"]].T.to_csv(header=False, index=False), dt=STEP)[0])


def test_a_first_row_like_a_numbered_header_is_data():
    assert len(read("0,1\n0.1,0.98\n0.2,0.92\n0.3,0.83\n")[0].experiments[0].time) == 4


def test_the_layout_can_be_stated():
    content = "1,2,3\n" * 5 + "7,8,9\n" + ROWS
    recording, _ = read(content, skip_lines=5, header=True, time="7", delimiter=",")
    assert_holds(recording)
    assert recording.channel_names == ("8", "9")


@pytest.mark.parametrize(
    "content", ["", "\n\n", "time,a,b\n", "Just words.\nAnd more.", "t,a\n0,1\n"]
)
def test_a_file_without_data_is_refused(content):
    error = refusal(CLEAN, content)
    assert error.field == ("files", 1)
    assert str(error).startswith("file1: ")
