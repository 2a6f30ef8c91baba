"""The answer that an identification should find."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netspectra.arrays import ComplexArray, RealArray

# Relative to the largest degree, an eigenvalue below this is zero.
ZERO = 1e-12


@dataclass(frozen=True, eq=False)
class Truth:
    """The spectrum and degrees of the graph whose entry (k, j) is the pull of node j on node k."""

    weights: RealArray

    @property
    def laplacian(self) -> RealArray:
        return np.diag(self.degrees) - self.weights

    @cached_property
    def eigenvalues(self) -> ComplexArray:
        """Sorted by real part, and repeated by multiplicity."""
        symmetric = np.array_equal(self.weights, self.weights.T)
        values = (np.linalg.eigvalsh if symmetric else np.linalg.eigvals)(self.laplacian)
        values = np.where(abs(values) <= ZERO * self.degrees.max(), 0, values)
        return np.sort(values.astype(complex))

    @property
    def algebraic_connectivity(self) -> float:
        """The second smallest real part: zero for a graph in pieces."""
        return float(self.eigenvalues[1].real)

    @property
    def spectral_radius(self) -> float:
        return float(abs(self.eigenvalues).max())

    @property
    def first_moment(self) -> float:
        return float(self.degrees.mean())

    @property
    def second_moment(self) -> float:
        laplacian = self.laplacian
        return float((laplacian * laplacian.T).sum() / len(laplacian))

    @property
    def degrees(self) -> RealArray:
        return np.asarray(self.weights.sum(axis=1))

    @property
    def unweighted(self) -> "Truth":
        """The same graph with every weight 1, whose degrees are numbers of connections."""
        return Truth((self.weights > 0).astype(float))
