"""The free motion of a unit as a function of the Laplacian eigenvalue.

Only the transfer function enters, in companion form with one sample step as the unit of time,
so nothing depends on the user's state basis or physical units. Eigenvalues are counted in
`Response.unit`, and a graph's scale is the whole number k with radius = 2^(k / PER_OCTAVE).
"""

from typing import NamedTuple

import numpy as np

from netspectra.arrays import ComplexArray, RealArray
from netspectra.ensemble.bank import POLE, Indices
from netspectra.unit import Unit

# Scales 3% apart: finer than any interval that one sensor can give.
PER_OCTAVE = 24
SCALE_STEP = np.log(2) / PER_OCTAVE
# Chebyshev terms in the mapped eigenvalue: enough to outlast the bank's Arnoldi steps.
TERMS = 32
_ANGLES = np.pi * (np.arange(TERMS) + 0.5) / TERMS
_MAPPED = (1 + np.cos(_ANGLES)) / 2
_NODES = _MAPPED / (1 + POLE - POLE * _MAPPED)
_TO_COEFFICIENTS = np.cos(np.arange(TERMS)[:, None] * _ANGLES) * 2 / TERMS
_TO_COEFFICIENTS[0] /= 2
# Growth beyond exp(this) fits no data, and its square must still be a float.
MAX_EXPONENT = 30.0
# Coupling shows once it turns a mode by this many radians over the record, and is lost between
# samples once it moves one by this many in a step.
LEAST_TURN, MOST_TURN = 0.01, 30.0


class Filter(NamedTuple):
    """1 + the sum of residue / (s - pole); z in place of s for a discrete unit."""

    poles: ComplexArray
    residues: ComplexArray


class Basis(NamedTuple):
    """Combinations of the unit's states to sense, and initial states to start from."""

    rows: RealArray
    columns: RealArray
    filter: Filter | None = None  # on what is sensed


class Response:
    """Transition matrices of x' = (A - lambda BC') x, with caches that last for one job."""

    def __init__(self, unit: Unit, step: float) -> None:
        numerator, denominator = unit.transfer_function
        self.discrete, self.states = unit.discrete, len(denominator) - 1
        powers = (1.0 if unit.discrete else step) ** np.arange(self.states + 1)
        self._own, coupled = (denominator * powers)[1:], (numerator * powers)[1:]
        self.unit = float(1 / abs(coupled).max())
        self.output = coupled * self.unit
        self.hidden_rates = self._rates(unit.hidden_modes * powers[1])
        self._modal: dict[int, tuple[ComplexArray, ComplexArray, ComplexArray]] = {}
        self._waves: dict[bytes, dict[int, RealArray]] = {}

    def visible_octaves(self, duration: float) -> tuple[int, int] | None:
        """The least and greatest log2 of an eigenvalue that a record this long could show."""
        octaves = np.arange(-120, 60)
        moved = self.shifts(np.exp2(octaves, dtype=np.float64))
        most = 2 if self.discrete else MOST_TURN
        visible = octaves[(moved * duration > LEAST_TURN) & (moved < most)]
        return (int(visible[0]), int(visible[-1])) if len(visible) > 1 else None

    def shifts(self, eigenvalues: RealArray) -> RealArray:
        """How far each eigenvalue moves a mode from the unit's own."""
        modes = np.linalg.eigvals(self.closed_loops(np.append(0, eigenvalues)))
        return np.asarray(abs(modes[1:, :, None] - modes[0]).min(axis=2).max(axis=1))

    def transitions(self, eigenvalues: RealArray, time: RealArray) -> RealArray:
        """Indexed (eigenvalue, time, state, initial state)."""
        rates, vectors, inverse = self._decompose(eigenvalues)
        return ((vectors[:, None] * waves(rates, time)[:, :, None]) @ inverse[:, None]).real

    def outputs(self, eigenvalues: RealArray, time: RealArray) -> RealArray:
        """The coupled output from each initial state: (eigenvalue, time, initial state)."""
        rates, vectors, inverse = self._decompose(eigenvalues)
        return np.asarray(
            (waves(rates, time) @ ((self.output @ vectors)[..., None] * inverse)).real
        )

    def coefficients(self, scales: Indices, time: RealArray, basis: Basis) -> RealArray:
        """Chebyshev coefficients of rows · transition · columns over each scale's spectrum.

        Indexed (scale, term, time, row, column).
        """
        wanted, tabled = scales.tolist(), self._waves.setdefault(time.tobytes(), {})
        if new := sorted(set(wanted) - self._modal.keys()):
            parts = self._decompose(np.outer(np.exp(np.array(new) * SCALE_STEP), _NODES))
            self._modal.update(zip(new, zip(*parts, strict=True), strict=True))
        rates, vectors, inverse = (
            np.array([self._modal[scale][part] for scale in wanted]) for part in range(3)
        )
        residues = (basis.rows @ vectors).mT[..., None] * (inverse @ basis.columns)[..., None, :]
        residues = residues.reshape(*rates.shape, 1, -1)
        if basis.filter:
            modes = np.exp(rates) if self.discrete else rates
            shares = basis.filter.residues / (modes[..., None] - basis.filter.poles)
            own = shares.mT @ residues[..., 0, :]
            own = (_TO_COEFFICIENTS @ own.reshape(len(wanted), TERMS, -1)).reshape(own.shape)
            ringing = (waves(self._rates(basis.filter.poles), time) @ own).real
            residues = residues * (1 + shares.sum(axis=-1))[..., None, None]
        # As real numbers, so that only the real part of each product is computed.
        residues = np.concatenate([residues.real, -residues.imag], axis=-2)
        residues = residues.reshape(len(wanted), TERMS, 2 * self.states, -1)
        tables = np.empty((len(wanted), TERMS, len(time) * residues.shape[-1]))
        for table, scale, rate, residue in zip(tables, wanted, rates, residues, strict=True):
            if scale not in tabled:
                tabled[scale] = waves(rate, time).view(float)
            np.matmul(_TO_COEFFICIENTS, (tabled[scale] @ residue).reshape(TERMS, -1), out=table)
        if basis.filter:
            tables -= ringing.reshape(tables.shape)
        return tables.reshape(len(wanted), TERMS, len(time), len(basis.rows), -1)

    def balanced_basis(self, eigenvalue: float, time: RealArray) -> Basis:
        """Rows to sense and columns to start from, in which all states matter about equally.

        This is the balanced realisation of the loop closed by a typical eigenvalue.
        """
        transitions = self.transitions(np.array([eigenvalue]), time)[0]
        seen, reached = self.output @ transitions, transitions[:, :, 0].T
        left, strengths, right = np.linalg.svd(seen @ reached)
        kept = np.flatnonzero(strengths[: self.states] > 1e-12 * strengths[0])
        root = np.sqrt(strengths[kept])
        # Singular vectors come with arbitrary signs, and the fit's starting points depend on them.
        root *= np.where(seen[0] @ reached @ right[kept].T < 0, -1, 1)
        return Basis((left[:, kept] / root).T @ seen, reached @ right[kept].T / root)

    def closed_loops(self, eigenvalues: RealArray) -> RealArray:
        loops = np.tile(np.eye(self.states, k=-1), (*eigenvalues.shape, 1, 1))
        loops[..., 0, :] = -self._own - eigenvalues[..., None] * self.output
        return loops

    def _decompose(self, eigenvalues: RealArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        modes, vectors = np.linalg.eig(self.closed_loops(eigenvalues))
        vectors = vectors.astype(complex)
        try:
            inverse = np.linalg.inv(vectors)
        except np.linalg.LinAlgError:  # exactly defective at one eigenvalue
            inverse = np.linalg.pinv(vectors)
        return self._rates(modes.astype(complex)), vectors, inverse

    def _rates(self, modes: ComplexArray) -> ComplexArray:
        return np.log(np.where(modes == 0, 1e-300, modes)) if self.discrete else modes


def waves(rates: ComplexArray, time: RealArray) -> ComplexArray:
    """exp(rate t), with time as the last axis but one."""
    exponents = rates[..., None, :] * time[:, None]
    np.clip(exponents.real, -200, MAX_EXPONENT, out=exponents.real)
    return np.exp(exponents)
