"""What an identification returns. None marks what the data or the assumptions cannot give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import pi
from typing import Literal

from netspectra.arrays import RealArray
from netspectra.caveats import Caveat
from netspectra.unit import Unit


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval. The article's method gives no interval."""

    value: float
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Bounds:
    at_least: float
    at_most: float


@dataclass(frozen=True)
class Eigenvalue:
    """A Laplacian eigenvalue, with a 95% error radius.

    `resolved` means one true eigenvalue known to 5% or better, and not a stand-in for several.
    """

    value: complex
    error: float | None = None
    resolved: bool | None = None


@dataclass(frozen=True)
class Moments:
    """The means of lambda and lambda² over the Laplacian spectrum."""

    first: Estimate | None = None
    second: Estimate | None = None


@dataclass(frozen=True)
class Degrees:
    """Degree statistics. Fiedler's bounds on the extremes hold for undirected graphs only."""

    mean: Estimate | None = None
    mean_square: Bounds | None = None
    min_at_least: Estimate | None = None
    max_at_most: Estimate | None = None


@dataclass(frozen=True)
class Unweighted:
    """Moments and degrees in numbers of connections."""

    moments: Moments
    degrees: Degrees


@dataclass(frozen=True)
class Mode:
    """A motion exp(rate t) of the network; a conjugate pair is listed once.

    `shape` is its complex amplitude in each channel, relative to the largest.
    """

    rate: complex
    eigenvalue: complex
    shape: Mapping[str, complex]

    @property
    def frequency_hz(self) -> float:
        return abs(self.rate.imag) / (2 * pi)

    @property
    def damping_ratio(self) -> float | None:
        return -self.rate.real / abs(self.rate) if self.rate else None


@dataclass(frozen=True)
class ModeSetAside:
    """A motion in the data that gives no Laplacian eigenvalue. No `rate`: it dies in one step."""

    rate: complex | None
    reason: str


@dataclass(frozen=True, eq=False)
class FittedTrace:
    """One channel of one experiment beside the model.

    Under ambient excitation it is a covariance function, and `time` is the lag.
    """

    experiment: int
    channel: str
    time: RealArray
    measured: RealArray
    fitted: RealArray


MomentsBasis = Literal["resolved_spectrum", "partial_spectrum", "graph_prior", "uniform_hull"]


@dataclass(frozen=True)
class Diagnostics:
    """How the answer came about."""

    unit: Unit  # as used: linearised, or realised from a transfer function
    order: int = 0  # non-zero eigenvalues in the model; under "dmd", the number of modes
    residual: float | None = None  # RMS of what the model leaves, over the RMS of the signal
    noise: Mapping[str, float] = field(default_factory=dict)  # standard deviation, by channel
    loosened: bool = False  # the exact model of identical, known units did not fit
    moments_basis: MomentsBasis | None = None
    moments_assume: str | None = None  # that basis in plain words
    modes_set_aside: tuple[ModeSetAside, ...] = ()
    channels_set_aside: Mapping[str, str] = field(default_factory=dict)  # name to reason
    stabilisation: Mapping[int, tuple[complex, ...]] = field(default_factory=dict)  # by order
    hulls: tuple[tuple[complex, ...], ...] = ()  # under "dmd": corners, in the lambda plane


@dataclass(frozen=True)
class Identification:
    """The spectrum of a network, and what follows from it.

    `eigenvalues` are sorted by real part, with zero and both of a conjugate pair included.
    """

    method: Literal["auto", "dmd"]
    diagnostics: Diagnostics
    eigenvalues: tuple[Eigenvalue, ...] = ()
    algebraic_connectivity: Estimate | None = None
    spectral_radius: Estimate | None = None
    moments: Moments = field(default_factory=Moments)
    degrees: Degrees = field(default_factory=Degrees)
    unweighted: Unweighted | None = None
    modes: tuple[Mode, ...] = ()
    warnings: tuple[Caveat, ...] = ()
    traces: tuple[FittedTrace, ...] = field(default=(), repr=False)
