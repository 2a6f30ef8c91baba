"""A simulated experiment, and the true answer to it. Ranges are the library's to check."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Discriminator, Field

from api_schemas.base import BRANCH_MARK, JobRequest, Name, Reply, Request, branch
from api_schemas.identification import Complex
from api_schemas.spec import Dynamics, Heterogeneity, IdentificationRequest

# Far above what can be simulated; it keeps sizes within a float's range.
Count = Annotated[int, Field(ge=0, le=10**12)]
Numbers = Annotated[list[float], Field(fail_fast=True)]


def _node_or_object(value: Any) -> str:
    return BRANCH_MARK + ("object" if isinstance(value, dict | Request) else "node")


class SimulatedGraph(Request):
    """A `family` with its number of `nodes`, or `edges`, or a `matrix`. Nodes count from 0."""

    family: Name | None = Field(None, examples=["ring", "small_world"])
    nodes: Count | None = None
    degree: float | None = Field(None, description="Mean connections a node, where free (4).")
    edges: list[Annotated[Numbers, Field(min_length=2, max_length=3)]] | None = Field(
        None, fail_fast=True, description="Rows of source, target and perhaps weight."
    )
    matrix: list[Numbers] | None = Field(
        None, fail_fast=True, description="Entry (k, j) is the pull of node j on node k."
    )
    directed: bool = False
    weights: Annotated[Numbers, Field(min_length=2, max_length=2)] | None = Field(
        None, description="Draw each edge's weight uniformly from this range."
    )


class SimulatedSensor(Request):
    node: Count
    reads: Count | Annotated[str, Field(max_length=10_000)] | None = Field(
        None, description="A state by position, or a formula. Default: the output y."
    )


class SimulatedInput(Request):
    """A known forcing, added to a node's u."""

    node: Count
    values: Numbers | None = Field(None, description="One a sample. Default: white noise.")


SensorOrNode = Annotated[
    Annotated[Count, branch("node")] | Annotated[SimulatedSensor, branch("object")],
    Discriminator(_node_or_object),
]
InputOrNode = Annotated[
    Annotated[Count, branch("node")] | Annotated[SimulatedInput, branch("object")],
    Discriminator(_node_or_object),
]
_EXAMPLE: dict[str, Any] = {
    "graph": {"family": "path", "nodes": 3},
    "dynamics": {"A": [[0, 1], [-1, -0.05]], "B": [0, 1], "C": [1, 0]},
    "dt": 0.2,
    "duration": 40,
    "noise": 0.01,
}


class SimulationRequest(JobRequest):
    """Give a `preset` and what differs from it, or `graph`, `dynamics`, `dt` and a length."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    preset: Name | None = Field(None, examples=["springs", "ten-nodes"])
    graph: SimulatedGraph | None = None
    dynamics: Dynamics | None = None
    dt: float | None = Field(None, gt=0, description="Alone, it keeps a preset's duration.")
    samples: Count | None = Field(None, description="In each experiment.")
    duration: float | None = Field(None, gt=0, description="In place of `samples`.")
    experiments: Count | None = Field(None, description="Runs from new random starts (1).")
    sensors: list[SensorOrNode] | None = Field(
        None, max_length=1000, fail_fast=True, description="Default: node 0."
    )
    noise: float | None = Field(None, description="Standard deviation of the sensors' noise (0).")
    start: Literal["normal", "uniform"] | None = Field(None, description="Law of the start.")
    amplitude: float | None = Field(None, description="Size of the start, from rest (1).")
    inputs: list[InputOrNode] | None = Field(None, max_length=1000, fail_fast=True)
    ambient: float | None = Field(None, description="Deviation of an unrecorded white forcing.")
    heterogeneity: Heterogeneity | None = None
    saturation: float | None = Field(None, description="s, where u becomes s tanh(u/s).")
    seed: int = Field(0, ge=0, lt=2**63)


class TrueMoments(Reply):
    first: float
    second: float


class Truth(Reply):
    """What an identification should find."""

    eigenvalues: list[Complex] = Field(description="By real part, repeated by multiplicity.")
    algebraic_connectivity: float
    spectral_radius: float
    moments: TrueMoments
    degrees: list[float] = Field(description="By node.")
    weights: list[list[float]] = Field(description="Entry (k, j) is the pull of node j on node k.")


class SimulationResult(Reply):
    request: IdentificationRequest = Field(description="Ready for POST /v1/identifications.")
    truth: Truth
