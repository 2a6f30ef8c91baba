"""Damaged tables and odd settings give a recording or a clear refusal, never a crash.

For a longer run: NETSPECTRA_FUZZ_CASES=20000 pytest tests/readers/test_fuzz.py
"""

import os
import random

import pytest

from netspectra import InvalidInput
from service.readers import decoding
from tests.readers.samples import lines, read
from tests.readers.styles import STYLES

CASES = int(os.environ.get("NETSPECTRA_FUZZ_CASES", 600))
BATCHES = 4
SEEDS = [
    *STYLES.values(),
    "run,t,sensor,value\n" + lines("1,{t},a,{a}\n1,{t},b,{b}\n2,{t},a,{b}"),
    "year;month;day;hour;minute;second;a\n" + lines("{d:%Y;%m;%d;%H;%M;%S};{a}"),
    "date,time,a\n" + lines("{d:%d/%b/%y,%I:%M:%S %p +01:00},{a}"),
    "a\n" + lines("{a}"),
]
TOKENS = [
    *",;\t|\n\r\"' .-:#%e0/()[]\0\x1f\x85\u2028\ufeff°µ²٣",
    *("nan", "inf", "1e999", "1e-320", "-1e300", "9" * 30, "time", "run", "id", "ms"),
    *("\n\n", ",,,", "np.float64(", "-1 days +", " PM", "Delta_X\t0\n"),
    *("2024-02-30", "0000-00-00 00:00:00", "9999-12-31T23:59:59Z", "25:61:61", "20240131", " -> "),
]  # fmt: skip
COLUMNS = [0, 1, 2, 3, 9, "time", "t", "a", "b", ""]
SETTINGS = {
    **dict.fromkeys(("experiment", "sensor", "value"), COLUMNS),
    **dict.fromkeys(("channels", "inputs"), ([0], [1, 2], ["a"], ["a", "a"], [3])),
    **dict.fromkeys(("header", "no_time"), (True, False)),
    "time": [*COLUMNS, [0, 1], [1, 2, 3]],
    "dt": [0.5, 1, 1e-90, 1e90],
    "time_unit": ["ns", "s", "min", "d"],
    "date_order": ["dmy", "mdy", "ymd"],
    "time_zone": ["Europe/Paris", "../x", "", "+01:00"],
    "clock_jumps": ["split", "sort", "join"],
    "encoding": ["utf-16", "cp1251", "utf-7", "zlib", "\0"],
    "delimiter": [",", ";", "\t", "|", " "],
    "decimal": [".", ","],
    "skip_lines": [0, 1, 39, 1000],
    "missing": [[0], ["0.0"], [""]],
    "axes": [["sample"], ["channel", "sample"]],
}


def damaged(text, chance):
    for _ in range(chance.choice([0, 1, 1, 2, 5, 30])):
        # The top is where the decisions are made.
        start = chance.randrange(min(len(text), chance.choice([60, 10**6])) + 1)
        end = start + chance.choice([0, 0, 1, 3, 20, 500])
        rows = text.split("\n")
        text = chance.choice(
            [
                text[:start] + chance.choice(TOKENS) + text[end:],
                text[:start] + chance.choice(TOKENS) + text[end:],
                text[:start] + text[start:end] * chance.randrange(4) + text[end:],
                text.replace(
                    text[start : start + chance.randint(1, 2)] or "0", chance.choice(TOKENS)
                ),
                "\n".join(rows[:1] + chance.choices(rows, k=chance.choice([2, 3, 40]))),
                text[:start] + chance.choice(SEEDS)[start:],
            ]
        )[:5000]
    return text.encode(chance.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), "replace")


def case(seed):
    chance = random.Random(seed)
    names = chance.sample(sorted(SETTINGS), chance.choice([0, 0, 1, 1, 2, 3]))
    settings = {name: chance.choice(SETTINGS[name]) for name in names}
    return damaged(chance.choice(SEEDS), chance), chance.choice([{}, {"dt": 0.5}]) | settings


def check(content, settings):
    """Return whether the content was read."""
    try:
        _, reading = read(content, **settings)
    except InvalidInput as error:
        message = str(error)
        assert error.field[0] in ("files", "table", "dt")
        assert message.startswith("file0") and message.endswith(".")
        assert message.isprintable() and len(message) < 2000
        return False
    assert "null" not in reading.files[0].time.model_dump_json(include={"step", "start", "end"})
    return True


@pytest.mark.parametrize("batch", range(BATCHES))
def test_only_clear_refusals(batch, monkeypatch):
    if batch == 0:  # so that these tables take the route of long ones
        monkeypatch.setattr(decoding, "BLOCK_BYTES", 300)
    outcomes = set()
    for seed in range(batch, CASES, BATCHES):
        try:
            outcomes.add(check(*case(seed)))
        except Exception as error:
            error.add_note(f"Seed {seed}: {case(seed)}")
            raise
    assert outcomes == {True, False}
