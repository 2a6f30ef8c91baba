"""Channels, inputs, runs and several files."""

import numpy as np
import pytest

from tests.readers.samples import CLEAN, STEP, TIME, A, B, assert_holds, codes, lines, read, refusal

HEATERS = "Time,T1 [°C],T2,Q1,valve\n" + lines("{t},{a},{b},50.0,on")


def test_names_match_regardless_of_case_spaces_and_units():
    recording, reading = read(HEATERS, time=" time", channels=["t1", 2], inputs=["q1 ", "Valve"])
    assert_holds(recording)
    inputs = recording.experiments[0].inputs
    assert {name: set(values) for name, values in inputs.items()} == {"Q1": {50}, "valve": {1}}
    assert (reading.files[0].inputs, reading.warnings) == (["Q1", "valve"], [])


def test_an_input_is_pointed_out_but_never_guessed():
    recording, reading = read(HEATERS)
    assert (recording.channel_names, recording.input_names) == (("T1 [°C]", "T2", "Q1"), ())
    assert codes(reading) == {"possible_input"}
    assert [loss.what for loss in reading.files[0].dropped] == ['column "valve"']


@pytest.mark.parametrize(
    ("settings", "field", "words"),
    [
        ({"channels": ["T3"]}, "channels", '"T2"'),
        ({"channels": [9]}, "channels", "position 9"),
        ({"time": "valve"}, "time", "no changing"),
        ({"time": "Q1"}, "time", "Q1"),
        ({"time": 0, "channels": [0, 1]}, "channels", "one role"),
        ({"channels": ["T2"], "inputs": ["T2"]}, "channels", "one role"),
        ({"experiment": "trial"}, "experiment", "trial"),
        ({"value": "T2"}, "value", "table.sensor"),
    ],
)
def test_a_wrong_setting_is_named(settings, field, words):
    error = refusal(HEATERS, **settings)
    assert error.field == ("table", field)
    assert words in str(error)


def test_columns_of_one_name_are_all_kept():
    content = CLEAN.replace("a,b", "x,x")
    assert_holds(read(content)[0])
    assert "positions 1, 2" in str(refusal(content, channels=["x"]))


def test_case_alone_may_tell_time_from_temperature():
    content = CLEAN.replace("time,a", "t,T")
    assert_holds(read(content)[0])
    assert_holds(read(content, time="t", channels=["T"])[0], channels=[A])


def test_dead_channels_are_passed_on():
    assert_holds(read(lines("{t},0,{a},{b}"))[0], channels=(0 * A, A, B))


def runs(template, labels=(1, 2, 3)):
    return "".join(lines(template.replace("RUN", str(label))) for label in labels)


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("run,t,a,b\n" + runs("RUN,{t},{a},{b}"), {}),
        ("t,a,b,Trial ID\n" + runs("{t},{a},{b},RUN", "xyz"), {}),
        ("t,a,b,load\n" + runs("{t},{a},{b},RUN.5"), {"experiment": "load"}),
        ("t,a,b,load\n" + runs("{t},{a},{b},RUN.5"), {}),
        (runs("RUN,{t},{a},{b}"), {}),
        ("run,a,b\n" + runs("RUN,{a},{b}"), {"dt": STEP}),
        ("run,k,a,b\n" + runs("RUN,{k},{a},{b}"), {"dt": STEP}),
        ("run,t,a,b\n" + lines("1,{t},{a},{b}\n2,{t},{a},{b}\n3,{t},{a},{b}"), {}),
        ("run,t,a,b\n" + "".join(name + lines(",{t},{a},{b}") for name in "xyz"), {}),
        (CLEAN * 3, {}),
        (("a,b\n" + lines("{a},{b}")) * 3, {"dt": STEP}),
        (("\n" + lines("{a},{b}")) * 3, {"dt": STEP}),
    ],
    ids=range(12),
)
def test_runs_in_one_table(content, settings):
    assert_holds(read(content, **settings)[0], experiments=3)


def test_a_mistyped_run_is_reported():
    content = "run,t,a,b\n" + runs("RUN,{t},{a},{b}", ["one"]).replace("one", "onne", 1)
    recording, reading = read(content)
    assert_holds(recording, TIME[1:], (A[1:], B[1:]))
    assert codes(reading) == {"rows_dropped"}


def test_files_share_channels_by_name():
    recording, reading = read(CLEAN, "B;Time;A\n" + lines("{b};{t};{a}"))
    assert (recording.channel_names, reading.warnings) == (("a", "b"), [])
    np.testing.assert_array_equal(recording.experiments[1].channels["a"], A)
    assert codes(read(CLEAN, CLEAN.replace("a,b", "a,c"))[1]) == {"channels_differ"}


def test_many_files_with_one_quirk_give_few_warnings():
    _, reading = read(*["t_ms,a\n" + lines("{ms},{a}")] * 8)
    assert len(reading.warnings) == 5
    assert "3 more" in reading.warnings[-1].message


@pytest.mark.parametrize(
    "content",
    [
        "time,sensor,value\n" + lines("{t},a,{a}\n{t},b,{b}"),
        "time,node,x\n" + lines("{t},7,{a}\n{t},9,{b}"),
        "time,where,x\n" + lines("{t},in,{a}\n{t},out,{b}"),
        lines("{t},1,{a}\n{t},2,{b}"),
        "entity_id,state,last_changed\n" + lines("s.a,{a},{d}") + lines("s.b,{b},{d}"),
        "time,sensor,value,unit\n" + lines("{t},a,{a},V\n{t},b,{b},K"),
        "time,a,b\n" + lines("{t},{a},\n{t},,{b}"),
    ],
    ids=range(7),
)
def test_one_reading_a_row(content):
    assert_holds(read(content)[0])


def test_sensors_in_rows_can_be_chosen():
    content = "time,tag,x,rssi\n" + lines("{t},a,{a},-60\n{t},b,{b},-70\n{t},f,1,-50")
    recording, _ = read(content, sensor="tag", value="x", channels=["A", "b"], inputs=["f"])
    assert_holds(recording)
    assert recording.input_names == ("f",)


def test_sensors_in_rows_keep_their_own_times():
    run = read("t,sensor,value\n" + lines("{k}.0,a,{a}\n{k}.5,b,{b}"))[0].experiments[0]
    np.testing.assert_array_equal(run.channels["b"][1::2], B)
    assert np.isnan(run.channels["b"][::2]).all()
