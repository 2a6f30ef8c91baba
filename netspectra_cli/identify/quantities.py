"""The figures of a result beside their true values, for tables."""

from dataclasses import dataclass
from math import inf

from api_schemas.identification import Bounds, Estimate, IdentificationResult
from netspectra_cli.identify.known_answer import KnownAnswer


@dataclass(frozen=True)
class Quantity:
    name: str
    found: Estimate | Bounds | None
    true: float | None
    bound: str = ""  # "more" or "less", where the estimate only bounds the quantity

    @property
    def claim(self) -> tuple[float, float]:
        """The range in which the result puts the true value."""
        if isinstance(self.found, Bounds):
            return self.found.at_least, self.found.at_most
        low, high = (self.found.low, self.found.high) if self.found else (None, None)
        return (
            -inf if low is None or self.bound == "less" else low,
            inf if high is None or self.bound == "more" else high,
        )


def quantities(result: IdentificationResult, known: KnownAnswer | None) -> list[Quantity]:
    degrees, graph = result.degrees, known.graph if known else None
    listed = [
        Quantity(
            "Algebraic connectivity",
            result.algebraic_connectivity,
            known.spectrum[1].real if known else None,
        ),
        Quantity(
            "Spectral radius", result.spectral_radius, abs(known.spectrum).max() if known else None
        ),
        Quantity("Mean degree", degrees.mean, graph.first_moment if graph else None),
        Quantity("Second moment", result.moments.second, graph.second_moment if graph else None),
    ]
    true = graph.degrees if graph else None
    extras = [
        Quantity(
            "Mean square degree", degrees.mean_square, None if true is None else (true**2).mean()
        ),
        Quantity(
            "Least degree", degrees.min_at_least, None if true is None else true.min(), "more"
        ),
        Quantity(
            "Greatest degree", degrees.max_at_most, None if true is None else true.max(), "less"
        ),
        Quantity(
            "Mean connections",
            result.unweighted.degrees.mean if result.unweighted else None,
            graph.unweighted.first_moment if graph else None,
        ),
    ]
    return listed + [each for each in extras if each.found]
