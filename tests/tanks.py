"""Two tanks that drain at rate 1, joined by a pipe. With conductance w the spectrum is {0, 2w}."""

import json
from math import exp

import pytest

DT = 0.2
SPEC = {"dynamics": {"A": [[-1]], "B": [1], "C": [1]}, "network": {"nodes": 2, "directed": False}}


def levels(eigenvalue, dt=DT):
    """The first tank's, from the closed form."""
    return [exp(-k * dt) + exp(-(1 + eigenvalue) * k * dt) for k in range(24)]


def table(eigenvalue):
    rows = (f"{k * DT:.1f},{level:.8f}\n" for k, level in enumerate(levels(eigenvalue)))
    return "time,tank1\n" + "".join(rows)


def write(path, eigenvalue):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(table(eigenvalue))
    return path


def found(result):
    """The non-zero eigenvalue in a result (a model, its fields or its file), to compare with."""
    if hasattr(result, "read_text"):
        result = json.loads(result.read_text())
    fields = result if isinstance(result, dict) else result.model_dump()
    zero, other = fields["eigenvalues"]
    assert zero["re"] == 0
    return pytest.approx(other["re"], rel=1e-3)
