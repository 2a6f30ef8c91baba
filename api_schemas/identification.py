"""The result of an identification. null marks what the data or the assumptions cannot give."""

from typing import Literal

from pydantic import Field

from api_schemas.base import Reply
from api_schemas.reading import Reading


class Complex(Reply):
    re: float
    im: float


class Estimate(Reply):
    """A value with its 95% interval. `dmd` gives no interval."""

    value: float
    low: float | None
    high: float | None


class Bounds(Reply):
    at_least: float
    at_most: float


class Eigenvalue(Complex):
    error: float | None = Field(description="95% radius.")
    resolved: bool | None = Field(
        description="One true eigenvalue, known to 5% or better, and not a stand-in for several."
    )


class Moments(Reply):
    """The means of lambda and lambda² over the Laplacian spectrum."""

    first: Estimate | None
    second: Estimate | None


class Degrees(Reply):
    """Fiedler's bounds on the least and greatest degree hold for undirected graphs only."""

    mean: Estimate | None
    mean_square: Bounds | None
    min_at_least: Estimate | None
    max_at_most: Estimate | None


class Unweighted(Reply):
    """In numbers of connections."""

    moments: Moments
    degrees: Degrees


class Mode(Reply):
    """A motion exp(rate t) of the network. A conjugate pair is listed once."""

    rate: Complex
    frequency_hz: float
    damping_ratio: float | None
    eigenvalue: Complex = Field(description="The Laplacian eigenvalue that it belongs to.")
    shape: dict[str, Complex] = Field(description="Amplitude by channel, relative to the largest.")


class ModeSetAside(Reply):
    """A motion in the data that gives no Laplacian eigenvalue."""

    rate: Complex | None
    reason: str


class LinearUnit(Reply):
    """The unit as used: given, linearised, or realised from a transfer function."""

    A: list[list[float]]
    B: list[float]
    C: list[float]
    discrete: bool
    equilibrium: list[float] | None


class Stabilisation(Reply):
    """The eigenvalues that a model of one order found."""

    order: int
    eigenvalues: list[Complex]


class Diagnostics(Reply):
    """How the answer came about."""

    version: str
    unit: LinearUnit
    order: int = Field(description="Non-zero eigenvalues in the model; under `dmd`, its modes.")
    residual: float | None = Field(description="RMS of what the model leaves, over the signal's.")
    noise: dict[str, float | None] = Field(description="Standard deviation, by channel.")
    loosened: bool = Field(description="The exact model of identical, known units did not fit.")
    moments_basis: str | None
    moments_assume: str | None
    modes_set_aside: list[ModeSetAside]
    channels_set_aside: dict[str, str]
    stabilisation: list[Stabilisation]
    hulls: list[list[Complex]] = Field(description="Under `dmd`: corners, in the lambda plane.")
    reading: Reading | None = Field(description="How the uploaded files were read.")


class Caveat(Reply):
    """Why a number is missing or less sure than it looks, and what to do next."""

    code: str
    message: str


class IdentificationResult(Reply):
    method: Literal["auto", "dmd"]
    eigenvalues: list[Eigenvalue] = Field(
        description="By real part; zero and both of a conjugate pair included; each once."
    )
    algebraic_connectivity: Estimate | None = Field(
        description="The least non-zero real part that the sensors feel."
    )
    spectral_radius: Estimate | None
    moments: Moments
    degrees: Degrees
    unweighted: Unweighted | None
    modes: list[Mode]
    diagnostics: Diagnostics
    warnings: list[Caveat]
