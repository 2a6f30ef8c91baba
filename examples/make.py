"""Write the example recordings, their specs and their true answers.

Run it as: python examples/make.py [FOLDER]
"""

import json
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from netspectra.simulation import Simulation, preset, simulate

SEED = 1
# Each preset beside the column names of its sensors.
EXAMPLES = {"springs": ("mass1", "mass5"), "pendulums": ("left", "right")}


def write_table(path: Path, simulation: Simulation, columns: tuple[str, ...]) -> None:
    runs = simulation.recording.experiments
    lines = [["run", "time", *columns]]
    for number, run in enumerate(runs, start=1):
        for time, *values in zip(run.time, *run.channels.values(), strict=True):
            lines.append([str(number), f"{time:.2f}", *(f"{value:.4f}" for value in values)])
    first = 0 if len(runs) > 1 else 1
    path.write_text("".join(",".join(line[first:]) + "\n" for line in lines))


def spec(simulation: Simulation) -> dict[str, object]:
    unit, network = simulation.unit, simulation.network
    several = len(simulation.recording.experiments) > 1
    return {
        "dynamics": {"A": unit.A.tolist(), "B": unit.B.tolist(), "C": unit.C.tolist()},
        "network": {"nodes": network.nodes, "directed": network.directed},
        "table": {"time": "time"} | ({"experiment": "run"} if several else {}),
    }


def truth(simulation: Simulation) -> dict[str, object]:
    known = simulation.truth
    return {
        "eigenvalues": np.round(known.eigenvalues.real, 6).tolist(),
        "moments": {"first": round(known.first_moment, 6), "second": round(known.second_moment, 6)},
        "degrees": np.round(known.degrees, 6).tolist(),
        "weights": known.weights.tolist(),
    }


def write_json(path: Path, fields: Mapping[str, object]) -> None:
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(folder: Path) -> None:
    for name, columns in EXAMPLES.items():
        simulation = simulate(preset(name), seed=SEED)
        write_table(folder / f"{name}.csv", simulation, columns)
        write_json(folder / f"{name}.json", spec(simulation))
        write_json(folder / f"{name}.truth.json", truth(simulation))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
