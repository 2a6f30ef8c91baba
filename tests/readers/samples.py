"""One small recording, and ways to write it and to check what was read."""

import io
from datetime import datetime, timedelta

import numpy as np
import pytest

from api_schemas.reading import Table
from netspectra import InvalidInput
from service.readers import read_recording

STEP = 0.5
TIME = np.arange(40) * STEP
A = np.round(3 * np.exp(-TIME / 10) * np.cos(TIME), 4)
B = np.round(20 + 5 * np.sin(0.7 * TIME), 2)
# Ten seconds before midnight, on a day that can be read either way round.
START = datetime(2024, 3, 4, 23, 59, 50)


def lines(template, end="\n", time=TIME):
    """Fill in the row number k, the time t, ms or d (a datetime), and the sensors a and b."""
    return "".join(
        template.format(k=k, t=t, ms=round(1000 * t), d=START + timedelta(seconds=t), a=a, b=b)
        + end
        for k, (t, a, b) in enumerate(zip(map(float, time), A, B, strict=False))
    )


def commas(text):
    return text.replace(".", ",")


CLEAN = "time,a,b\n" + lines("{t},{a},{b}")


def read(*contents, dt=None, **table):
    files = [
        (f"file{k}", io.BytesIO(content.encode() if isinstance(content, str) else content))
        for k, content in enumerate(contents)
    ]
    return read_recording(files, Table(**table), dt)


def refusal(*contents, **settings):
    with pytest.raises(InvalidInput) as caught:
        read(*contents, **settings)
    return caught.value


def codes(reading):
    return {warning.code for warning in reading.warnings}


def assert_holds(recording, time=TIME, channels=(A, B), experiments=1):
    """Each experiment has these channels and no others, at these times after its start."""
    assert len(recording.experiments) == experiments
    for run in recording.experiments:
        np.testing.assert_allclose(run.time - run.time[0], time - time[0], atol=1e-6)
        np.testing.assert_allclose(list(run.channels.values()), channels, rtol=1e-9)


def with_cell(cell, row=3, header="time,a,b\n", template="{t},{a},{b}"):
    rows = lines(template).splitlines()
    rows[row] = rows[row].replace(str(A[row]), cell, 1)
    return header + "\n".join(rows)
