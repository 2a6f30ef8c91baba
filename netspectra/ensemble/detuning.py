"""How the sensor's own unit differs from the given one.

The other units' differences average out over the sensor's neighbours, but this one is the same in
every run. All that reaches the sensor passes through its unit, so a change of that unit's
characteristic polynomial from D to D + Δ filters the whole signal by D / (D + Δ). That is exact
if nothing comes back to the node from its neighbours.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netspectra.arrays import RealArray
from netspectra.ensemble.response import Basis, Filter, Response


@dataclass(frozen=True, eq=False)
class Detuning:
    """Δ = amounts @ changes, where the amounts are independent and standard."""

    response: Response
    tuned: Basis
    changes: RealArray

    @classmethod
    def of(cls, response: Response, basis: Basis, degree: float, scatter: float) -> Self:
        """Each entry of the unit's matrix, in the balanced basis, has the deviation `scatter`."""
        if not scatter:
            return cls(response, basis, np.zeros((0, response.states)))
        loop = response.closed_loops(np.array(degree))
        entries = np.einsum("si,jt->ijst", basis.columns, basis.rows).reshape(-1, *loop.shape)
        changes = np.array([np.poly(loop + scatter * entry) - np.poly(loop) for entry in entries])
        changes = changes[:, 1:].real
        # One mix of changes is the same as a change of the node's degree, and is left to the graph.
        like_degree = np.linalg.lstsq(changes.T, response.output)[0]
        changes -= np.outer(like_degree, like_degree @ changes) / (like_degree @ like_degree)
        axes = np.linalg.svd(changes, full_matrices=False).U[:, : len(basis.rows) - 1]
        return cls(response, basis, axes.T @ changes)

    def basis(self, amounts: RealArray, degree: float) -> Basis:
        """What a sensor reads on a node of this degree, whose unit is off by these amounts."""
        if not amounts.any():
            return self.tuned
        change = amounts @ self.changes
        polynomial = np.append(1, change - self.response.closed_loops(np.array(degree))[0])
        poles = np.roots(polynomial).astype(complex)
        residues = -np.polyval(change, poles) / np.polyval(np.polyder(polynomial), poles)
        return self.tuned._replace(filter=Filter(poles, residues.astype(complex)))
