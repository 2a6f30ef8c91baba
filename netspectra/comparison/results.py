"""What a comparison returns. None marks what the data cannot tell."""

from dataclasses import dataclass
from typing import Literal

from netspectra.caveats import Caveat

Question = Literal["changed", "same_component"]
Status = Literal["same", "moved", "appeared", "vanished", "unclear"]


@dataclass(frozen=True)
class Finding:
    """One eigenvalue on both sides; a conjugate pair is listed once, by its upper member.

    `shift` is the relative change of its modulus, and `shift_error` the 95% half-width of that.
    `p_value` is against no difference, for this eigenvalue alone.
    """

    status: Status
    first: complex | None
    second: complex | None
    shift: float | None = None
    shift_error: float | None = None
    p_value: float | None = None

    @property
    def place(self) -> complex:
        return self.first or self.second or 0j


@dataclass(frozen=True)
class Comparison:
    """An answer with its evidence. A small `p_value` speaks for yes.

    Where much is unresolved, `bulk` is the mean eigenvalue as the sensors feel it, and `edge` the
    mean of those that last longest in a free decay.
    `detectable_change` is the relative shift of a typical eigenvalue that is caught 9 times in 10.
    """

    answer: bool | None
    reason: str
    p_value: float | None = None
    findings: tuple[Finding, ...] = ()
    bulk: Finding | None = None
    edge: Finding | None = None
    detectable_change: float | None = None
    warnings: tuple[Caveat, ...] = ()


def spelt(value: complex) -> str:
    return f"{value.real:.4g}" + (f" ± {value.imag:.3g}i" if value.imag else "")
