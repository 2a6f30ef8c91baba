"""The dynamics of one unit, and how a Laplacian eigenvalue moves its modes.

Convention: x' = A x + B u and y = C'x, coupled by u_k = sum_j W_kj (y_j - y_k). The network's
matrix is K = I⊗A - L⊗BC', and its modes are those of A - lambda BC' for each lambda of L.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import hessenberg, matrix_balance, qr

from netspectra.arrays import ComplexArray, RealArray, finite_array
from netspectra.errors import InvalidInput

# The characteristic polynomial of a larger unit loses most of its digits.
MAX_STATES = 12
# Products of twelve such entries still fit in a float.
MAX_ENTRY = 1e20
# A direction reached more weakly than this, relative to the size of A, is rounding error.
RANK_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False, init=False)
class Unit:
    """One node's linear dynamics. B and C may be flat, a row or a column.

    With `discrete`, x[k+1] = A x[k] + B u[k], one step per sample. `equilibrium` is set when the
    unit is the linearisation of a nonlinear one about that point.

    >>> pendulum = Unit([[0, 1], [-4, 0]], [0, 1], [1, 0])
    >>> pendulum.laplacian_eigenvalue(3j).real.round(9).item()
    5.0
    """

    A: RealArray
    B: RealArray
    C: RealArray
    discrete: bool
    equilibrium: RealArray | None

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        C: ArrayLike,
        *,
        discrete: bool = False,
        equilibrium: ArrayLike | None = None,
    ) -> None:
        matrix = _state_matrix(A)
        if equilibrium is not None:
            equilibrium = finite_array(equilibrium, ("dynamics", "equilibrium"))
        vars(self).update(
            A=matrix,
            B=_port(B, "B", len(matrix)),
            C=_port(C, "C", len(matrix)),
            discrete=discrete,
            equilibrium=equilibrium,
        )
        if not len(self._minimal[0]):
            raise InvalidInput(
                "The unit has no coupling: its input u never reaches its output y, so the network "
                "leaves no trace in the data. Check B and C.",
                ("dynamics",),
            )

    @classmethod
    def from_transfer_function(
        cls, numerator: ArrayLike, denominator: ArrayLike, *, discrete: bool = False
    ) -> Self:
        """The unit with y/u = numerator/denominator, highest power first."""
        top, bottom = _polynomial(numerator, "numerator"), _polynomial(denominator, "denominator")
        if len(top) >= len(bottom):
            raise InvalidInput.at(
                ("dynamics", "numerator"),
                f"has degree {len(top) - 1} and the denominator {len(bottom) - 1}. The "
                "numerator's must be lower: direct feedthrough from u to y is not supported.",
            )
        states = len(bottom) - 1
        with np.errstate(over="ignore"):
            scaled = np.concatenate([-bottom[1:], np.zeros(states - len(top)), top]) / bottom[0]
        if states > MAX_STATES or not abs(scaled).max() <= MAX_ENTRY:
            raise InvalidInput.at(
                ("dynamics", "denominator"),
                f"must have degree {MAX_STATES} at most, and a leading coefficient within a "
                f"factor of {MAX_ENTRY:g} of the others. Reduce or rescale the model.",
            )
        companion = np.eye(states, k=-1)
        companion[0] = scaled[:states]
        return cls(companion, np.eye(states)[0], scaled[states:], discrete=discrete)

    @property
    def states(self) -> int:
        return len(self.A)

    @property
    def controllable(self) -> bool:
        A, B, _ = _balanced(self.A, self.B, self.C)
        return len(_reachable_part(A, B, B)[0]) == self.states

    @property
    def observable(self) -> bool:
        A, _, C = _balanced(self.A, self.B, self.C)
        return len(_reachable_part(A.T, C, C)[0]) == self.states

    @cached_property
    def transfer_function(self) -> tuple[RealArray, RealArray]:
        """(b, a) with y/u = b/a in lowest terms, a monic, and b padded to the length of a.

        The modes that go with a Laplacian eigenvalue are the roots of a + lambda b.
        """
        A, B, C = self._minimal
        denominator = np.atleast_1d(np.poly(A)).real
        markov, state = np.zeros(len(A) + 1), B
        for power in range(len(A)):
            # Rounding must not give the unit a zero at a huge frequency.
            negligible = abs(C @ state) < RANK_TOLERANCE * np.linalg.norm(C) * np.linalg.norm(state)
            leading = not markov.any() and power < len(A) - 1
            markov[power + 1] = 0 if negligible and leading else C @ state
            state = A @ state
        return np.convolve(denominator, markov)[: len(A) + 1], denominator

    @cached_property
    def hidden_modes(self) -> ComplexArray:
        """Modes of A that the coupling cannot move: the uncontrollable or unobservable ones."""
        modes = np.linalg.eigvals(self.A).astype(complex)
        for moved in np.linalg.eigvals(self._minimal[0]):
            modes = np.delete(modes, abs(modes - moved).argmin())
        return modes

    def modes(self, eigenvalues: ArrayLike) -> ComplexArray:
        """The spectrum of A - lambda BC' for each lambda, less hidden modes, on a new last axis."""
        A, B, C = self._minimal
        closed_loops = A - np.asarray(eigenvalues)[..., None, None] * np.outer(B, C)
        return np.linalg.eigvals(closed_loops).astype(complex)

    def laplacian_eigenvalue(self, modes: ArrayLike) -> ComplexArray:
        """The map g(mu) = 1 / C'(A - mu I)^-1 B = -a(mu) / b(mu); not finite at a zero of b."""
        b, a = self.transfer_function
        mu = np.asarray(modes, dtype=complex)
        with np.errstate(all="ignore"):
            return np.asarray(-np.polyval(a, mu) / np.polyval(b, mu), dtype=complex)

    def sensitivity(self, modes: ArrayLike) -> ComplexArray:
        """Delta(mu) = dg/dmu: how far an error in a mode moves its Laplacian eigenvalue."""
        b, a = self.transfer_function
        mu = np.asarray(modes, dtype=complex)
        with np.errstate(all="ignore"):
            slope = np.polyval(np.polyder(a), mu)
            slope = slope + self.laplacian_eigenvalue(mu) * np.polyval(np.polyder(b), mu)
            return np.asarray(-slope / np.polyval(b, mu), dtype=complex)

    @cached_property
    def _minimal(self) -> tuple[RealArray, RealArray, RealArray]:
        """The controllable and observable part (Kalman decomposition)."""
        given = _balanced(self.A, self.B, self.C)
        A, B, C = _reachable_part(*given)
        if len(A) and np.linalg.norm(C) <= RANK_TOLERANCE * np.linalg.norm(given[2]):
            C = np.zeros_like(C)
        transposed, C, B = _reachable_part(A.T, C, B)
        return given if len(transposed) == self.states else (transposed.T, B, C)


def _balanced(A: RealArray, B: RealArray, C: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """Rescale the states, so that rank decisions do not depend on their physical units."""
    rate = abs(np.linalg.eigvals(A)).max() or abs(A).max() or 1.0
    loop = np.zeros((len(A) + 1, len(A) + 1))
    loop[:-1, :-1] = A - np.diag(np.diag(A))
    loop[:-1, -1] = rate * (B / (abs(B).max() or 1))
    loop[-1, :-1] = rate * (C / (abs(C).max() or 1))
    with np.errstate(invalid="ignore"):
        scale = matrix_balance(loop, permute=False, separate=True)[1][0][:-1]
    return A * scale / scale[:, None], B / scale, C * scale


def _reachable_part(
    A: RealArray, B: RealArray, C: RealArray
) -> tuple[RealArray, RealArray, RealArray]:
    """Restrict a system to the span of B, AB, A²B, ..., through its Hessenberg form."""
    if not B.any():
        return A[:0, :0], B[:0], C[:0]
    aligned = qr(B[:, None])[0]
    staircase, rotation = hessenberg(aligned.T @ A @ aligned, calc_q=True)
    breaks = abs(np.diag(staircase, -1)) <= RANK_TOLERANCE * np.linalg.norm(A)
    size = int(breaks.argmax()) + 1 if breaks.any() else len(A)
    basis = (aligned @ rotation)[:, :size]
    return staircase[:size, :size], basis.T @ B, basis.T @ C


def _bounded(values: ArrayLike, name: str) -> RealArray:
    array = finite_array(values, ("dynamics", name)).copy()
    largest = abs(array).max(initial=0)
    if largest > MAX_ENTRY or 0 < largest < 1 / MAX_ENTRY:
        raise InvalidInput.at(
            ("dynamics", name),
            f"has entries of size {largest:.3g}. Choose physical units that bring them between "
            f"{1 / MAX_ENTRY:g} and {MAX_ENTRY:g}.",
        )
    array[abs(array) < MAX_ENTRY**-2] = 0
    array.flags.writeable = False
    return array


def _state_matrix(values: ArrayLike) -> RealArray:
    matrix = np.atleast_2d(_bounded(values, "A"))
    field = ("dynamics", "A")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        shape = "×".join(map(str, matrix.shape))
        raise InvalidInput.at(field, f"is {shape}, but must be square, with a row for each state.")
    if len(matrix) > MAX_STATES:
        raise InvalidInput.at(
            field, f"has {len(matrix)} states. Reduce the model to {MAX_STATES} or fewer."
        )
    return matrix


def _port(values: ArrayLike, name: str, states: int) -> RealArray:
    array = _bounded(values, name)
    field = ("dynamics", name)
    if sum(length > 1 for length in array.shape) > 1:
        raise InvalidInput.at(
            field,
            f"is a {'×'.join(map(str, array.shape))} matrix. Units coupled through several "
            f"signals are not supported; give one vector of {states} entries.",
        )
    if array.size != states:
        raise InvalidInput.at(field, f"has {array.size} entries, but A is {states}×{states}.")
    if not array.any():
        raise InvalidInput.at(
            field, "is all zeros, so the unit has no coupling. At least one entry must be non-zero."
        )
    return array.ravel()


def _polynomial(values: ArrayLike, name: str) -> RealArray:
    array = np.atleast_1d(_bounded(values, name))
    if array.ndim != 1 or not array.any():
        raise InvalidInput.at(
            ("dynamics", name), "must be a flat list of coefficients, not all zero."
        )
    return array[np.flatnonzero(array)[0] :]
