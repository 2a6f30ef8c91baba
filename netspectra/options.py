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
    """The article's procedure: `delays` copies of the data, `delay_step` samples apart.

    `clustering` says where the hulls are drawn: around the Laplacian eigenvalues, which is more
    accurate, or around the modes, as in the article.
    """

    delays: int = 2
    delay_step: int = 5
    clustering: Literal["eigenvalues", "modes"] = "eigenvalues"

    def __post_init__(self) -> None:
        for name, value in (("delays", self.delays), ("delay_step", self.delay_step)):
            if value < 1:
                raise InvalidInput.at(("options", name), f"is {value}, but must be at least 1.")
        if self.clustering not in ("eigenvalues", "modes"):
            raise InvalidInput.at(("options", "clustering"), "must be eigenvalues or modes.")


Method = Auto | Dmd
