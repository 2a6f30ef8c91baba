"""What is known about a network before it is measured."""

from dataclasses import dataclass
from math import inf
from typing import Literal

from numpy.typing import ArrayLike

from netspectra.arrays import finite_array
from netspectra.errors import InvalidInput


@dataclass(frozen=True)
class EdgeWeights:
    """Mean and standard deviation of an edge's weight; they turn degrees into connections."""

    mean: float
    std: float = 0.0

    def __post_init__(self) -> None:
        field = ("network", "edge_weights")
        if not 0 < self.mean < inf:
            raise InvalidInput.at((*field, "mean"), f"is {self.mean:g}, but must be positive.")
        if not 0 <= self.std < inf:
            raise InvalidInput.at((*field, "std"), f"is {self.std:g}, but must be zero or more.")


@dataclass(frozen=True, eq=False)
class Heterogeneity:
    """How each unit's A differs from the one given.

    independent:   every entry is off by its own amount, of standard deviation `std`.
    correlated:    A + e `direction`, with e of standard deviation `std`. Two populations,
                   A ± `direction`, have `std` 1.
    measured_unit: the given A was measured on one unit, and is itself one of the draws.
    """

    kind: Literal["independent", "correlated", "measured_unit"]
    std: float | None = None
    direction: ArrayLike | None = None

    def __post_init__(self) -> None:
        field = ("network", "heterogeneity")
        if self.kind not in ("independent", "correlated", "measured_unit"):
            raise InvalidInput.at(
                (*field, "kind"), "must be independent, correlated or measured_unit."
            )
        if self.std is None and self.kind != "measured_unit":
            raise InvalidInput.at((*field, "std"), f"is needed when the kind is {self.kind}.")
        if self.std is not None and not 0 <= self.std < inf:
            raise InvalidInput.at((*field, "std"), f"is {self.std:g}, but must be zero or more.")
        if (self.direction is None) == (self.kind == "correlated"):
            raise InvalidInput.at(
                (*field, "direction"), "is needed when the kind is correlated, and only then."
            )
        if self.direction is not None:
            vars(self).update(direction=finite_array(self.direction, (*field, "direction")))


@dataclass(frozen=True)
class Network:
    """Prior knowledge; None means not known."""

    nodes: int | None = None
    directed: bool | None = None
    edge_weights: EdgeWeights | None = None
    heterogeneity: Heterogeneity | None = None

    def __post_init__(self) -> None:
        if self.nodes is not None and self.nodes < 2:
            raise InvalidInput.at(
                ("network", "nodes"), f"is {self.nodes}, but a network has at least two."
            )
