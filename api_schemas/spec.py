"""The request for an identification. Shapes and ranges are the library's to check."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Discriminator, Field

from api_schemas.base import BRANCH_MARK, JobRequest, Name, Request, branch
from api_schemas.reading import Table

# Far above any usable unit; it only keeps the refusal of a huge one cheap.
Vector = Annotated[list[float], Field(max_length=100, fail_fast=True)]
Rows = Annotated[list[Vector], Field(min_length=1, max_length=100, fail_fast=True)]


def _integral(value: Any) -> Any:
    """JSON has one kind of number, and numerical tools write 5 as 5.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, Field(le=10**9), BeforeValidator(_integral)]


def _matrix_form(value: Any) -> str:
    if not isinstance(value, list):
        return BRANCH_MARK + "number"
    return BRANCH_MARK + ("rows" if value and isinstance(value[0], list) else "flat")


Matrix = Annotated[
    Annotated[Rows, branch("rows")]
    | Annotated[Vector, branch("flat")]
    | Annotated[float, branch("number")],
    Discriminator(_matrix_form),
]
Formula = Annotated[
    Annotated[str, Field(max_length=10_000), branch("text")] | Annotated[float, branch("number")],
    Discriminator(lambda value: BRANCH_MARK + ("text" if isinstance(value, str) else "number")),
]


class _Dynamics(Request):
    discrete: bool = Field(False, description="x[k+1] in place of x', one step per sample.")


class StateSpace(_Dynamics):
    """x' = A x + B u, y = C'x, with u_k = sum_j W_kj (y_j - y_k). B and C: flat, row or column."""

    A: Matrix
    B: Matrix
    C: Matrix


class Formulas(_Dynamics):
    """x' = F(x) + G(x) u, y = H(x), linearised at the equilibrium nearest the one given."""

    states: list[Name] = Field(max_length=100)
    F: list[Formula] = Field(max_length=100)
    G: list[Formula] = Field(max_length=100)
    H: Formula
    equilibrium: Vector


class TransferFunction(_Dynamics):
    """From u to y, highest power first."""

    numerator: Vector
    denominator: Vector


def _dynamics_form(value: Any) -> str:
    given = vars(value) if isinstance(value, Request) else value
    for form in (StateSpace, Formulas, TransferFunction):
        if isinstance(given, dict) and given.keys() & form.model_fields.keys() - {"discrete"}:
            return BRANCH_MARK + form.__name__
    return BRANCH_MARK + StateSpace.__name__


Dynamics = Annotated[
    Annotated[StateSpace, branch("StateSpace")]
    | Annotated[Formulas, branch("Formulas")]
    | Annotated[TransferFunction, branch("TransferFunction")],
    Discriminator(_dynamics_form),
]


class EdgeWeights(Request):
    """Statistics of an edge's weight. They turn degrees into numbers of connections."""

    mean: float
    std: float = 0.0


class Heterogeneity(Request):
    """How each unit's A differs from the one given. Only `correlated` takes a direction."""

    kind: Literal["independent", "correlated", "measured_unit"]
    std: float | None = None
    direction: Rows | None = None


class Network(Request):
    """Prior knowledge. Leave out what is not known."""

    nodes: Whole | None = None
    directed: bool | None = None
    edge_weights: EdgeWeights | None = None
    heterogeneity: Heterogeneity | None = None


class Window(Request):
    """The part of the recording to use, on the data's own time axis."""

    start: float | None = None
    end: float | None = None


class Options(Request):
    """`auto` fits the eigenvalues directly. `dmd` is the article's procedure."""

    method: Literal["auto", "dmd"] = "auto"
    delays: Whole | None = Field(None, description="dmd only: copies of the data (2).")
    delay_step: Whole | None = Field(None, description="dmd only: samples apart (5).")
    clustering: Literal["eigenvalues", "modes"] | None = Field(
        None, description="dmd only: where the hulls are drawn (eigenvalues)."
    )


class Spec(JobRequest):
    """Everything about an identification but its data."""

    dynamics: Dynamics
    dt: float | None = Field(None, description="Time between samples, unless the data have times.")
    excitation: Literal["transient", "ambient"] = Field(
        "transient", description="`ambient`: unmeasured noise drives the network."
    )
    network: Network = Network()
    table: Table | None = Field(None, description="Uploads only: what each column holds.")
    window: Window | None = None
    options: Options = Options()


Samples = Annotated[list[Annotated[float, Field(allow_inf_nan=True)] | None], Field(fail_fast=True)]


class Experiment(Request):
    """One run of the network. null is a missing sample."""

    channels: dict[Name, Samples] = Field(max_length=10_000, fail_fast=True)
    time: list[float] | None = Field(None, fail_fast=True, description="May be uneven.")
    inputs: dict[Name, Samples] = Field(
        {}, max_length=10_000, fail_fast=True, description="Each is held until the next sample."
    )


Experiments = Annotated[list[Experiment], Field(max_length=10_000, fail_fast=True)]

# Two tanks that each drain at rate 1, joined by a pipe of conductance 1: the spectrum is {0, 2}.
EXAMPLE: dict[str, Any] = {
    "dynamics": {"A": [[-1]], "B": [1], "C": [1]},
    "dt": 0.2,
    "network": {"nodes": 2, "directed": False},
    "experiments": [
        {
            "channels": {
                "tank1": [
                    *(2.0, 1.367542, 0.971514, 0.714111, 0.540047, 0.417667, 0.328518, 0.261593),
                    *(0.210126, 0.169815, 0.137814, 0.112164, 0.091465, 0.074683, 0.061035),
                ]
            }
        }
    ],
}


class IdentificationRequest(Spec):
    """A spec with its data."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    experiments: Experiments = Field(description="One per reset; lengths may differ.")

    @property
    def spec(self) -> Spec:
        return Spec(**{name: getattr(self, name) for name in Spec.model_fields})
