"""Text tables in the styles of the programs and people that write them."""

import numpy as np
import pandas as pd
import pytest

from service.readers import blocks, decoding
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
)

ROWS = lines("{t},{a},{b}")
FRAME = pd.DataFrame({"time": TIME, "a": A, "b": B})
STYLES = {
    "no header": ROWS,
    "a title and a number, then blanks": "Beat\n31.5\n" + lines("{t:.3f} {a} {b}"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "double-spaced": CLEAN.replace("\n", "\n\n"),
    "no last line end": CLEAN.rstrip(),
    "NUL padding": CLEAN + "\0" * 500,
    "sep line": "sep=;\ntime;a;b\n" + lines("{t};{a};{b}"),
    "decimal commas": "Zeit;a;b\n" + commas(lines("{t};{a};{b}")),
    "decimal commas between blanks": commas(lines("{t:.3f} {a:.4f} {b:.3f}")),
    "quoted decimal commas": "t,a,b\n" + commas(lines('"{t}"|"{a}"|"{b}"')).replace("|", ","),
    "quotes after spaces": '"t", "a", "b"\n' + lines('"{t}", "{a}", "{b}"'),
    "trailing separators": "time,a,b\n" + lines("{t},{a},{b},"),
    "trailing separator in the header": "time;a;b;\n" + lines("{t};{a};{b}"),
    "aligned columns": "   Time (s)   Angle 1   Angle 2\n" + lines("{t:11.2f}{a:10.4f}{b:10.2f} "),
    "aligning tabs": "time\t\ta\tb\n" + lines("{t}\t{a}\t{b}"),
    "units in a header of blanks": "t [ms] a [V] b [V]\n" + lines("{ms} {a} {b}"),
    "markdown": "| t | a | b |\n|---|---|---|\n" + lines("| {t} | {a} | {b} |"),
    "savetxt": "# t_ms a b\n" + lines("{ms:.18e} {a:.18e} {b:.18e}"),
    "savetxt with another delimiter": "# time_ms,a,b\n" + lines("{ms} {a} {b}"),
    "Fortran": lines(" {t:.5E} {a:.5E} {b:.5E}").replace("E", "D"),
    "pandas index": FRAME.to_csv(),
    "pandas index twice": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "pandas index after sorting": FRAME.set_index(np.arange(40) * 7 % 40).to_csv(),
    "pandas time index": FRAME.set_index(TIME)[["a", "b"]].to_csv(),
    "pandas numbered columns": pd.DataFrame(FRAME.to_numpy()).to_csv(index=False),
    "pandas numbered columns and index": pd.DataFrame(FRAME.to_numpy()).to_csv(),
    "pandas two-level header": ",x,x\n,a,b\ntime,,\n" + ROWS,
    "pandas printed": FRAME.to_string(),
    "R": '"t" "a" "b"\n' + lines('"{k}" {t} {a} {b}'),
    "numbers for names": "time,1,2\n" + ROWS,
    "positions for names": "Rod,,\ntime,0.15,0.3\n" + ROWS,
    "time last": "a,b,elapsed\n" + lines("{a},{b},{t}"),
    "time in the middle, no header": lines("{a},{t},{b}"),
    "counter, no header": lines("{k},{t},{a},{b}"),
    "row of units": "time,a,b\nms,V,°C\n" + lines("{ms},{a},{b}"),
    "row of units in brackets": "Time;A;B\n(ms);(V);(furlong)\n\n" + lines("{ms};{a};{b}"),
    "groups over names": ",left,right\ntime,x,x\n" + ROWS,
    "settings that look like data": "1000,2,0.5\n" + CLEAN,
    "settings": "Operator,Kim\nRate,2\nDate,2024-03-04\n\n" + CLEAN,
    "long preamble": "".join(f"# gain {k} = {k / 7}\n" for k in range(300)) + CLEAN,
    "name over two lines": '"Time\n[ms]","a\n(V)",b\n' + lines("{ms},{a},{b}"),
    "footer": CLEAN + "\nMean,0.1,20.3\nStd,1.2,3.4\nEnd of file\n40\n",
    "footer that starts with a number": CLEAN + "40 rows exported\n",
    "footer under no time": CLEAN + ",1.161,803.2\n",
    "last line cut short": CLEAN + "20.0,0.1",
    "comments between rows": CLEAN.replace("\n3.0,", "\n# valve, opened, 2\n% again\n3.0,"),
    "header repeated": CLEAN.replace("\n3.0,", "\ntime,a,b\n3.0,"),
    "notes": "t,a,b,note\n" + lines("{t},{a},{b},").replace(",\n3.0", ',"set 5, then\n6"\n3.0'),
    "note on one row": CLEAN.replace("\n3.0,", ",bumped the table\n3.0,"),
    "stray quote": "t,a,b,note\n" + lines("{t},{a},{b},ok").replace("ok\n3.0", '"5 in\n3.0'),
    "units after values": "time,a,b\n" + lines("{ms} ms,{a} V,{b}°C"),
    "units between blanks": "time a b\n" + lines("{ms} ms {a} V {b} K"),
    "names between values": lines("t= {t} a= {a} b= {b}"),
    "names in cells": lines("time:{t},a:{a},b:{b}"),
    "names in cells, between blanks": lines("t={ms}ms a={a} b={b}"),
    "names in cells, with a clock": lines("{d:%H:%M:%S.%f} -> Pos: {a} cm | Temp: {b} °C"),
    "a column of units": "t,a,unit,b\n" + lines("{t},{a},V,{b}").replace("3.0,V", "3000,mV"),
    "serial monitor": lines("{d:%H:%M:%S.%f} -> {a}, {b}"),
    "serial monitor with blanks": lines("{d:%H:%M:%S.%f} -> {a} {b}"),
    "boot messages": "rst:0x1 (POWERON_RESET),boot:0x13\nload:0x3fff0018,len:4\n" + ROWS,
    "one name over date and time": "stamp a b\n" + lines("{d:%Y-%m-%d %H:%M:%S.%f} {a} {b}"),
    "rows for channels": FRAME.T.to_csv(header=False),
    "rows for channels, no names": FRAME.T.to_csv(header=False, index=False),
    "a time column for each sensor": "t1,a,t2,b\n" + lines("{t},{a},{t},{b}"),
    "LabVIEW": "LabVIEW Measurement\t\nWriter_Version\t2\nDate\t2024/03/04\nTime\t12:00:01,5\n"
    "***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t40\t40\t\nX_Dimension\tTime\tTime\t\n"
    "X0\t0,0E+0\t0,0E+0\t\nDelta_X\t0,5\t0,5\t\n***End_of_Header***\t\t\t\n"
    "X_Value\tV_0\tV_1\tComment\n" + commas(lines("{t:f}\t{a:f}\t{b:f}")),
    "oscilloscope": "x-axis,1,2\nsecond,Volt,Volt\n" + lines("{t:+.4E},{a:+.6E},{b:+.6E}"),
    "oscilloscope with settings beside the data": lines(",,,{t},{a},{b},")
    .replace(",,,", "Record Length,4.0e+01,,", 1)
    .replace(",,,", "Sample Interval,5.0e-01,,", 1)
    .replace(",,,", "Source,CH1,,", 1),
    "field logger": '"TOA5","site","CR1000","1234","Std.32","CPU:x.CR1","99","T"\n'
    '"TIMESTAMP","RECORD","a","b"\n"TS","RN","mV","Deg C"\n"","","Smp","Avg"\n'
    + lines('"{d:%Y-%m-%d %H:%M:%S.%f}",{k},{a},{b}'),
    "pocket logger": '"Plot Title: 1"\n"#","Date Time, GMT-05:00","Temp, °F (S/N: 1)","RH, %",'
    '"Stopped"\n' + lines("{k},{d:%m/%d/%y %I:%M:%S.%f %p},{a},{b},"),
    "phone app": '"Time (s)","Acceleration x (m/s^2)","Acceleration y (m/s^2)"\n'
    + lines("{t:.9E},{a:.9E},{b:.9E}"),
    "video tracker": "\tmass A\tmass B\nt\tx\tx\n" + lines("{t}\t{a}\t{b}"),
    "solver": "% Model: rod.mph\n% Date: Mar 4 2024, 12:00\n% Time (ms)   P 1 (K)   P 2 (K)\n"
    + lines("{ms}    {a}    {b}"),
    "plot directives": '# made by a solver\n@ title "x"\n@ s0 legend "a"\n' + lines(" {t} {a} {b}"),
    "robot log": "%time,field.header.seq,field.header.stamp,field.a,field.b\n"
    + lines("17000{ms:08}000000,{k},17000{ms:08}000000,{a},{b}"),
    "cloud channel": "created_at,entry_id,field1,field2\n" + lines("{d} UTC,{k},{a},{b}"),
    "annotated query": "#group,false,false,false,false,true\n#datatype,string,long,dateTime,double,"
    "string\n#default,_result,,,,\n,result,table,_time,_value,_field\n"
    + lines(",,0,{d:%Y-%m-%dT%H:%M:%S.%f}Z,{a},a")
    + lines(",,1,{d:%Y-%m-%dT%H:%M:%S.%f}Z,{b},b"),
}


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


def with_cell(cell, row=3, header="time,a,b\n", template="{t},{a},{b}"):
    rows = lines(template).splitlines()
    rows[row] = rows[row].replace(str(A[row]), cell, 1)
    return header + "\n".join(rows)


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


def test_a_first_row_like_a_numbered_header_is_data():
    assert len(read("0,1\n0.1,0.98\n0.2,0.92\n0.3,0.83\n")[0].experiments[0].time) == 4


def test_the_layout_can_be_stated():
    content = "1,2,3\n" * 5 + "7,8,9\n" + ROWS
    recording, _ = read(content, skip_lines=5, header=True, time="7", delimiter=",")
    assert_holds(recording)
    assert recording.channel_names == ("8", "9")


@pytest.mark.parametrize("style", ["CR CR LF", "CR", "notes", "footer", "aligned columns"])
@pytest.mark.parametrize("block", [301, 302, 303, 407])
def test_blocks_may_end_anywhere(style, block, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block)
    monkeypatch.setattr(blocks, "_SLOW_BYTES", 50)
    assert_holds(read(STYLES[style])[0])


@pytest.mark.parametrize(
    "content", ["", "\n\n", "time,a,b\n", "Just words.\nAnd more.", "t,a\n0,1\n"]
)
def test_a_file_without_data_is_refused(content):
    error = refusal(CLEAN, content)
    assert error.field == ("files", 1)
    assert str(error).startswith("file1: ")
