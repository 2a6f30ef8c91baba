"""Finding the time, its unit and its order."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.readers.samples import CLEAN, STEP, TIME, A, B, assert_holds, codes, lines, read, refusal

SECONDS = np.arange(40.0)


def timed(stamps, header="time"):
    return f"{header};a;b\n" + "".join(
        f"{t};{a};{b}\n" for t, a, b in zip(stamps, A, B, strict=True)
    )


@pytest.mark.parametrize(
    ("header", "per_second"),
    [
        *[(name, 1) for name in ("t", "Time (s)", "Zeit/s", "seconds", "Temps", "Время", "T")],
        *[(name, 1e3) for name in ("time [ms]", "t_ms", "timeMs", "millis", "Zeit in ms", "ms")],
        ("Time, msec", 1e3),
        *[(name, 1e3) for name in ("tms", "millis()", "Time (elapsed ms)")],
        ("t (µs)", 1e6),
        ("timestamp_ns", 1e9),
        ("Elapsed (min)", 1 / 60),
        ("hours", 1 / 3600),
        ("time (days)", 1 / 86400),
    ],
)
def test_a_unit_in_the_header_gives_seconds_from_the_files_own_zero(header, per_second):
    recording, reading = read(timed((TIME + 100) * per_second, header))
    assert_holds(recording)
    assert recording.experiments[0].time[0] == pytest.approx(100)
    assert ("time_converted" in codes(reading)) == (per_second != 1)


@pytest.mark.parametrize("header", ["timestamp", "ts", "when"])
@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_epochs_stay_unix_seconds(per_second, header):
    recording, reading = read(timed([(1_700_000_000 + k) * per_second for k in range(40)], header))
    np.testing.assert_allclose(recording.experiments[0].time, 1.7e9 + SECONDS, rtol=0, atol=1e-6)
    assert reading.files[0].time.kind == "epoch"


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%d %H:%M:%S,%f", "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%dT%H:%M:%S+05:30", "%Y-%m-%d %H:%M:%S -0700", "%Y-%m-%d %H:%M:%S CET",
        "%Y/%m/%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%d.%m.%y, %H:%M:%S", "%d/%m/%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p", "%d-%b-%Y %H:%M:%S", "%b %d, %Y @ %H:%M:%S.%f", "%d %B %Y %H:%M:%S",
        "%a %b %d %H:%M:%S %Y", "%a %b %d %H:%M:%S UTC %Y", "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Time)", "%b %d %H:%M:%S",
        "%d/%b/%Y:%H:%M:%S +0000", "%Y%m%dT%H%M%S", "%Y%m%d_%H%M%S", "%Y%m%d%H%M%S",
        "%Y-%m-%d_%H-%M-%S", "[%Y-%m-%d %H:%M:%S]", "%Y年%m月%d日 %H:%M:%S", "%m/%d %H:%M:%S",
        "%Y-%m-%d %H:%M:%S:000", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M:%S %p", "%M:%S.0", "%H%M%S",
        "%H.%M.%S", "%d/%m/%Y %H.%M.%S",
    ],
)  # fmt: skip
def test_dates_and_clocks_that_pass_midnight(spelling):
    assert_holds(
        read("time;a;b\n" + lines(f"{{d:{spelling}}};{{a}};{{b}}", time=SECONDS))[0], SECONDS
    )


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Date;Time", "%d.%m.%Y;%H:%M:%S.%f"),
        ("Time;Date", "%H:%M:%S.%f;%m/%d/%Y"),
        ("date;time", "%Y%m%d;%H:%M:%S.%f"),
        ("Date;Time;Half", "%m/%d/%Y;%I:%M:%S.%f;%p"),
        ("Date;Time;us", "%Y-%m-%d;%H:%M:%S;%f"),
        ("year;month;day;hour;minute;second", "%Y;%m;%d;%H;%M;%S.%f"),
        ("YY;MM;DD;hh;mm;ss", "%Y;%m;%d;%H;%M;%S.%f"),
        ("year;doy;hour;min;sec;usec", "%Y;%j;%H;%M;%S;%f"),
        ("hour;minute;second", "%H;%M;%S.%f"),
        ("", "%Y;%m;%d;%H;%M;%S.%f"),
        ("", "%Y-%m-%d;%H:%M:%S.%f"),
    ],
)
def test_time_in_several_columns(header, spelling):
    assert_holds(read((header and f"{header};a;b\n") + lines(f"{{d:{spelling}}};{{a}};{{b}}"))[0])


def test_seconds_and_nanoseconds():
    stamps = [f"{1_700_000_000 + int(t)};{round(t % 1 * 1e9)}" for t in TIME]
    assert_holds(read(timed(stamps, "sec;nanosec"))[0])


def test_durations():
    assert_holds(read(timed([f"0 days 00:00:{t:06.3f}" for t in TIME]))[0])
    hours = SECONDS * 3600
    assert_holds(read(timed([timedelta(seconds=t) for t in hours]))[0], hours)
    assert_holds(read(timed([f"{k}:00:00" for k in range(40)]))[0], hours)


def test_dates_count_from_the_first_and_keep_nanoseconds():
    recording, reading = read(timed([f"2024-03-04T12:00:00.{25 * k:09}+01:00" for k in range(40)]))
    np.testing.assert_allclose(recording.experiments[0].time, SECONDS * 25e-9)
    assert reading.files[0].time.origin == "2024-03-04T11:00:00+00:00"


@pytest.mark.parametrize("first", [45_355.5, 739_315.5])
def test_day_numbers_of_spreadsheets_and_matlab(first):
    recording, reading = read(timed(first + SECONDS / 1440))
    assert_holds(recording, SECONDS * 60)
    assert reading.files[0].time.origin == "2024-03-04T12:00:00"


def test_seconds_since_midnight_are_no_day_numbers():
    assert_holds(read(timed(45_355 + TIME / 50))[0], TIME / 50)


def test_an_order_of_day_and_month_that_matters_is_asked_about():
    content = "date,a\n" + "".join(f"01/{k + 1:02}/2024,{A[k]}\n" for k in range(10))
    assert refusal(content).field == ("table", "date_order")
    assert read(content, date_order="mdy")[0].experiments[0].time[1] == 86400
    assert read(content, date_order="dmy")[0].experiments[0].time[1] == 31 * 86400


def test_a_clock_of_two_fields_is_asked_about():
    content = timed([f"12:{k:02}" for k in range(40)])
    assert refusal(content).field == ("table", "time_unit")
    assert_holds(read(content, time_unit="s")[0], SECONDS)
    assert_holds(read(content, time_unit="min")[0], SECONDS * 60)


@pytest.mark.parametrize("month", [(3, 31), (10, 27)])
@pytest.mark.parametrize("zone", ["%z", " %Z", ""])
def test_a_change_of_summer_time(zone, month):
    start, paris = datetime(2024, *month, tzinfo=UTC), ZoneInfo("Europe/Paris")
    local = [(start + timedelta(minutes=5 * k)).astimezone(paris) for k in range(40)]
    content = timed([f"{stamp:%Y-%m-%d %H:%M:%S{zone}}" for stamp in local])
    assert_holds(read(content, time_zone=None if zone else "Europe/Paris")[0], SECONDS * 300)
    if not zone:
        recording, reading = read(content)
        assert all((np.diff(run.time) == 300).all() for run in recording.experiments)
        assert codes(reading) & {"clock_jump", "time_gap"}
        assert refusal(content, time_zone="Mars/Base").field == ("table", "time_zone")


@pytest.mark.parametrize(
    "content",
    [timed(TIME, "time (ticks)"), "Times are in ms\n" + timed(TIME), timed(TIME + 5e10)],
    ids=["unknown unit", "unit in the title", "too large"],
)
def test_a_doubtful_unit_is_asked_about(content):
    assert refusal(content).field == ("table", "time_unit")
    assert_holds(read(content, time_unit="s")[0])


@pytest.mark.parametrize("name", ["time_100ms", "Time (1/100 s)", "time_m", "t (?s)", "t_ps"])
def test_a_unit_that_is_not_known_is_not_taken_for_seconds(name):
    assert refusal(timed(TIME, name)).field == ("table", "time_unit")


def test_fractions_of_a_day_are_asked_about():
    content = timed(0.5 + SECONDS / 86400)
    assert refusal(content).field == ("table", "time_unit")
    assert_holds(read(content, time_unit="d")[0], SECONDS)


def test_milliseconds_without_their_leading_zeros():
    time = SECONDS * 0.07
    assert_holds(read(timed([f"12:0:{int(t)}:{round(t % 1 * 1000)}" for t in time]))[0], time)


def test_whole_seconds_are_told_from_row_numbers_by_their_decimals():
    assert_holds(read(lines("{k}.0,{a},{b}"))[0], SECONDS)
    assert refusal("Time step,a,b\n" + lines("{k},{a},{b}")).field == ("dt",)


def test_a_sensor_that_drifts_in_whole_counts_is_not_a_coarse_clock():
    counts = 100 + SECONDS // 2
    content = "".join(f"{n:.0f},{b}\n" for n, b in zip(counts, B, strict=True))
    assert_holds(read(content, dt=2)[0], 2 * SECONDS, (counts, B))


def test_dates_or_dt_show_the_unit_of_a_bare_time():
    assert_holds(read("date,time,a,b\n" + lines("{d:%Y-%m-%d %H:%M:%S},{ms},{a},{b}"))[0])
    assert_holds(read(timed(TIME * 1000), dt=STEP)[0])
    assert "time_guessed" in codes(read(timed(TIME * 1000))[1])


def test_dt_is_never_assumed_and_never_contradicted():
    for content in (
        "a,b\n" + lines("{a},{b}"),
        lines("{k},{a},{b}"),
        "n,a,b\n" + lines("{k},{a},{b}"),
    ):
        assert refusal(content).field == ("dt",)
        assert_holds(read(content, dt=STEP)[0])
    for content in (CLEAN, lines("{t},{a},{b}")):
        assert refusal(content, dt=0.1).field == ("dt",)
    assert_holds(read(CLEAN, dt=0.1, no_time=True)[0], TIME / 5)
    assert codes(read(CLEAN, dt=0.55)[1]) == {"dt_differs"}


@pytest.mark.parametrize("header", ["T,b\n", "T1,b\n", "temp,b\n", "h,b\n", "s1,b\n", ""])
@pytest.mark.parametrize("rate", [0.02, 0.2])
def test_a_sensor_that_only_rises_is_not_time(header, rate):
    heating = 20 - 15 * np.exp(-rate * TIME)
    content = header + "".join(f"{a},{b}\n" for a, b in zip(heating, B, strict=True))
    assert refusal(content).field == ("dt",)
    assert_holds(read(content, dt=STEP)[0], channels=(heating, B))


@pytest.mark.parametrize(
    "name", ["response_time", "rise time (ms)", "min", "d", "frame rate", "No2", "level"]
)
def test_a_sensor_with_a_misleading_name_is_kept(name):
    counts = np.round(B)
    rows = "".join(f"{t},{a},{n:.0f}\n" for t, a, n in zip(TIME, A, counts, strict=True))
    assert_holds(read(f"time,a,{name}\n{rows}")[0], channels=(A, counts))


def test_sensors_named_like_parts_of_a_date_are_kept():
    levels = np.round(B / 2)
    rows = lines("{d},{b}").splitlines()
    content = "time,S,H\n" + "".join(f"{row},{n}\n" for row, n in zip(rows, levels, strict=True))
    assert_holds(read(content)[0], channels=(B, levels))


def test_a_counter_shows_lost_rows():
    rows = lines("{k},{a},{b}").splitlines(keepends=True)
    recording, _ = read("sample,a,b\n" + "".join(rows[:9] + rows[11:]), dt=STEP)
    kept = np.r_[0:9, 11:40]
    assert_holds(recording, TIME[kept], (A[kept], B[kept]))


def test_time_columns_that_differ_are_asked_about():
    content = "time,a,time,b\n" + lines("{t},{a},{k}.25,{b}")
    assert refusal(content).field == ("table", "time")
    assert_holds(read(content, time=0, channels=["a"])[0], channels=[A])


def reordered(order, template="{t},{a},{b}"):
    rows = lines(template, time=TIME + 60).splitlines(keepends=True)
    return "time,a,b\n" + "".join(rows[k] for k in order)


@pytest.mark.parametrize("template", ["{t},{a},{b}", "{d},{a},{b}", "{d:%H:%M:%S.%f},{a},{b}"])
@pytest.mark.parametrize(
    ("order", "code"),
    [
        (range(39, -1, -1), "rows_reordered"),
        ([*range(9), 10, 9, *range(11, 40)], "rows_reordered"),
        ([*range(25, 40), *range(25)], "rows_reordered"),
        (np.random.default_rng(0).permutation(40), "rows_reordered"),
        ([*range(9), 8, *range(9, 40)], "repeated_times"),
        (np.repeat(range(40), 2), "repeated_times"),
        ([*range(25), *range(15, 40)], "repeated_times"),
    ],
    ids=["reversed", "swapped", "rotated", "shuffled", "repeat", "doubled", "overlap"],
)
def test_rows_out_of_order(order, code, template):
    recording, reading = read(reordered(order, template))
    assert_holds(recording)
    assert code in codes(reading)


@pytest.mark.parametrize("dt", [None, 0.25])
def test_a_clock_coarser_than_the_sampling(dt):
    time = SECONDS / 4 + 0.5
    recording, reading = read("t,a,b\n" + lines("{d:%H:%M:%S},{a},{b}", time=time), dt=dt)
    assert_holds(recording, time)
    assert codes(reading) == {"repeated_times"}


@pytest.mark.parametrize("wrong", [0, 999])
def test_one_wrong_stamp_is_dropped(wrong):
    recording, reading = read(timed(np.where(SECONDS == 20, wrong, TIME)))
    assert_holds(recording, np.delete(TIME, 20), np.delete([A, B], 20, axis=1))
    assert "line 22" in reading.warnings[0].message


@pytest.mark.parametrize(
    ("shift", "code"), [(-4.2, "clock_jump"), (-500, "clock_jump"), (3600, "time_gap")]
)
def test_a_clock_that_jumps_starts_a_new_experiment(shift, code):
    content = timed(TIME + shift * (SECONDS >= 20))
    recording, reading = read(content)
    assert [list(run.channels["a"]) for run in recording.experiments] == [
        list(A[:20]),
        list(A[20:]),
    ]
    assert codes(reading) == {code}
    assert_holds(read(content, clock_jumps="join")[0])
    assert len(read(content, clock_jumps="sort")[0].experiments) == 1


def test_uneven_times_are_kept_as_they_are():
    random = np.cumsum(np.random.default_rng(1).exponential(size=40))
    for time in (random, np.geomspace(0.01, 1000, 40), np.r_[TIME[:20], 10 + 100 * TIME[:20]]):
        assert_holds(read(timed(time))[0], time)
    assert_holds(read(lines("{t},{a},{b}", time=random))[0], random)


def test_a_log_with_date_parts_a_stale_start_and_skips():
    elapsed = np.r_[111, 111, 0:10, 11:39]
    rows = lines("{k},{d:%Y,%m,%d,%H,%M,%S},{a},{b}", time=SECONDS).splitlines()
    content = "id,year,month,day,hour,minute,second,temp1,temp2,elapsed\n" + "".join(
        f"{row},{t}.0\n" for row, t in zip(rows, elapsed, strict=True)
    )
    for settings in ({}, {"time": "Elapsed", "channels": [" TEMP1 ", 8]}):
        recording, reading = read(content, **settings)
        assert_holds(recording, elapsed[2:], (A[2:], B[2:]))
        assert codes(reading) == {"clock_jump"}
