"""A simulation on disk, ready for `identify`."""

import csv
import json
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from api_schemas.summary import inert
from netspectra.simulation import Scenario, Simulation
from netspectra_cli.errors import CommandError
from worker.simulation import to_spec, to_truth

RECORDING, SPEC, TRUTH = "recording.csv", "spec.json", "truth.json"


def check_folder(folder: Path, inputs: Iterable[Path | None]) -> None:
    """Only an earlier simulation may be overwritten, and not while it serves as an input."""
    present = [path for name in (RECORDING, SPEC, TRUTH) if (path := folder / name).exists()]
    given = [path for path in inputs if path and path.exists()]
    for path in present:
        if folder / TRUTH not in present or any(map(path.samefile, given)):
            raise CommandError(f"{path} would be overwritten. Choose another folder with --out.")


def write(
    folder: Path, scenario: Scenario, simulation: Simulation, nodes: Sequence[str] | None
) -> str:
    """Returns the command that identifies it. `nodes` are an edge list's own names."""
    recording = simulation.recording
    channels, inputs = (
        [_renamed(name, nodes) for name in names]
        for names in (recording.channel_names, recording.input_names)
    )
    spec = to_spec(scenario, simulation).model_dump(exclude_defaults=True)
    spec["table"] = {"time": "time", "experiment": "run"}
    if inputs:
        first = 2 + len(channels)
        spec["table"]["inputs"] = list(range(first, first + len(inputs)))
    folder.mkdir(parents=True, exist_ok=True)
    _write_json(folder / TRUTH, to_truth(simulation).model_dump())
    _write_json(folder / SPEC, spec)
    with (folder / RECORDING).open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["run", "time", *channels, *inputs])
        for number, run in enumerate(recording.experiments, start=1):
            columns = [each.tolist() for each in (*run.channels.values(), *run.inputs.values())]
            for time, *values in zip(run.time, *columns, strict=True):
                table.writerow([number, f"{time:.15g}", *values])
    # A name that begins with a dash would pass for a flag.
    data, *others = (re.sub("^-", "./-", str(folder / name)) for name in (RECORDING, SPEC, TRUTH))
    return shlex.join(["netspectra", "identify", data, "--spec", others[0], "--truth", others[1]])


def _renamed(column: str, nodes: Sequence[str] | None) -> str:
    """node3 becomes node_kitchen, or node4 where the file counts from 1."""

    def own(position: re.Match[str]) -> str:
        name = nodes[int(position[0])] if nodes else position[0]
        return name if name.isdecimal() else f"_{name}"

    return inert(re.sub("[0-9]+", own, column, count=1))


def _write_json(path: Path, fields: Mapping[str, Any]) -> None:
    """One field a line, which keeps a matrix together."""
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
