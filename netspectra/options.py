"""The choice of method."""

from dataclasses import dataclass
from typing import Literal

from netspectra.errors import InvalidInput

Excitation = Literal["transient", "ambient"]


@dataclass(frozen=True)
class Auto:
    """Fit the Laplacian eigenvalues directly, choosing the order from the data."""


@dataclass(frozen=True)
class Dmd:
    """The article's procedure: `delays` copies of the data, `delay_step` samples apart."""

    delays: int = 2
    delay_step: int = 5

    def __post_init__(self) -> None:
        for name, value in (("delays", self.delays), ("delay_step", self.delay_step)):
            if value < 1:
                raise InvalidInput.at(("options", name), f"is {value}, but must be at least 1.")


Method = Auto | Dmd
