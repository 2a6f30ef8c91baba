"""From uploaded files to a recording."""

import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from api_schemas.reading import FileReading, Reading, Table, TimeReading
from netspectra.errors import InvalidInput
from netspectra.recording import Experiment, Recording


def read_recording(
    files: Sequence[tuple[str, BinaryIO]], table: Table | None, dt: float | None
) -> tuple[Recording, Reading]:
    """Read named, seekable files. Blocks, and raises InvalidInput for what cannot be read."""
    runs, readings = [], []
    for index, (name, stream) in enumerate(files):
        stream.seek(0)
        lines = stream.read().decode(errors="replace").splitlines()
        rows = [re.split(r"[,;\s]+", line.strip()) for line in lines if line.strip()]
        try:
            rows = [row for row in rows if len(row) == len(rows[-1])]
            named = rows[0][-1][0].isalpha()
            names = rows[0] if named else [f"column {k}" for k in range(len(rows[0]))]
            columns = dict(zip(names, np.array(rows[named:], float).T, strict=True))
            time = columns.pop(names[0])
            runs.append(Experiment(columns, time=time))
        except (ValueError, IndexError) as error:
            raise InvalidInput(f"{name} is not a table of numbers.", ("files", index)) from error
        axis = TimeReading(
            columns=names[:1], kind="elapsed", unit="s", step=None, start=time[0], end=time[-1]
        )
        readings.append(
            FileReading(
                name=name,
                format="text",
                time=axis,
                channels=list(columns),
                inputs=[],
                experiments=1,
                samples=len(time),
                missing_values=0,
                dropped=[],
            )
        )
    return Recording(runs), Reading(files=readings, warnings=[])
