"""Variable projection: for given eigenvalues, solve for all amplitudes and linearise the rest.

After Golub and Pereyra (1973), with Kaufman's (1975) Jacobian. One QR factorisation of the modes'
signals and their derivatives gives amplitudes, residual and Jacobian without normal equations,
which nearly noise-free data could not afford.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgemqrt, dgeqrt, dtrtrs

from netspectra.arrays import ComplexArray, RealArray
from netspectra.direct_fit.blocks import Block
from netspectra.direct_fit.locus import Locus, Modes, order_of

# Keeps amplitudes finite when two columns coincide; it is at the level of rounding.
RIDGE = 2e-16
# Series are scaled to unit RMS. No float64 recording or simulation is cleaner than this.
NOISE_FLOOR = 1e-15


@dataclass(frozen=True, eq=False)
class Solution:
    """One block's share of a fit."""

    factor: RealArray  # R of the background and the modes' signals
    coefficients: RealArray  # (column, series)
    overlaps: RealArray  # the derivatives, in the basis of those signals
    tangents: RealArray  # the derivatives, with the signals projected out
    remainder: RealArray  # the residual in the same basis, (row, series)
    squares: RealArray  # residual sum of squares, by series


@dataclass(frozen=True, eq=False)
class Fit:
    """The best amplitudes for one spectrum, and how well they explain the data."""

    blocks: Sequence[Block]
    locus: Locus
    values: ComplexArray
    modes: Modes
    solutions: Sequence[Solution]
    squares: RealArray  # residual sum of squares, by noise group
    freedom: RealArray  # rows less amplitudes, by noise group

    @property
    def order(self) -> int:
        return order_of(self.values)

    @property
    def parameters(self) -> int:
        return int(self.modes.slopes.shape[1])

    @property
    def driven(self) -> bool:
        """Whether it holds a response to known inputs."""
        return any(block.in_time and block.copies > 1 for block in self.blocks)

    @property
    def spare(self) -> float:
        """Degrees of freedom that are left to judge the noise by."""
        return float(self.freedom.sum()) - self.parameters

    @property
    def at_limits(self) -> NDArray[np.bool_]:
        """Mark the values that the data would push beyond what a Laplacian or the record allows."""
        return self.locus.at_floor(self.values) | self.locus.at_ceiling(self.values)

    @cached_property
    def noise(self) -> RealArray:
        """Standard deviation, by noise group."""
        share = max(self.spare, 1) / max(self.freedom.sum(), 1)
        return np.sqrt(self.squares / np.maximum(self.freedom * share, 1))

    def gain_over(self, other: "Fit") -> float:
        """Twice the log-likelihood ratio, with each group's noise level unknown.

        Averaging the degrees of freedom is Bartlett's correction: under a true `other`, the gain
        is then close to chi-square even on short records.
        """
        return float((self.freedom + other.freedom) / 2 @ np.log(other.squares / self.squares))

    def amplitudes(self, block: int) -> ComplexArray:
        """c in Re(c signal), indexed (copy, mode, series)."""
        count, source = len(self.modes.rates), self.blocks[block]
        real = self.solutions[block].coefficients[len(source.background) :]
        real = real.reshape(source.copies, len(self.modes.column_mode), real.shape[1])
        amplitudes = real[:, :count].astype(complex)
        amplitudes[:, self.modes.paired] -= 1j * real[:, count:]
        return amplitudes

    def moves(self, block: int, slopes: ComplexArray) -> RealArray:
        """The weights on the derivatives per parameter, in units of the noise.

        Indexed (series, derivative, parameter).
        """
        weights = 1 / self.noise[self.blocks[block].groups]
        moves = (self.amplitudes(block) * weights).transpose(2, 0, 1)[..., None] * slopes
        real = np.concatenate([moves.real, -moves.imag[:, :, self.modes.paired]], axis=2)
        return real.reshape(len(weights), len(self.solutions[block].tangents), slopes.shape[1])

    def linearise(self, slopes: ComplexArray | None = None) -> list[tuple[RealArray, RealArray]]:
        """Per block, the Jacobian (series, row, parameter) and residual, in units of the noise."""
        slopes = self.modes.slopes if slopes is None else slopes
        return [
            (part.tangents @ self.moves(k, slopes), (part.remainder / self.noise[block.groups]).T)
            for k, (block, part) in enumerate(zip(self.blocks, self.solutions, strict=True))
        ]

    @cached_property
    def information_root(self) -> RealArray:
        """R with R'R the Fisher information on the parameters."""
        return np.asarray(np.linalg.qr(self.stacked()[0], mode="r"))

    @cached_property
    def relative_residual(self) -> float:
        signal = sum(float(np.vdot(block.values, block.values)) for block in self.blocks)
        return float(np.sqrt(min(1.0, self.squares.sum() / signal)))

    def stacked(self, slopes: ComplexArray | None = None) -> tuple[RealArray, RealArray]:
        parts = self.linearise(slopes)
        jacobian = np.concatenate([part.reshape(rest.size, part.shape[2]) for part, rest in parts])
        return jacobian, np.concatenate([rest.ravel() for _, rest in parts])

    @cached_property
    def residuals(self) -> list[RealArray]:
        """Per block, indexed (series, row)."""
        residuals = []
        for block, solution in zip(self.blocks, self.solutions, strict=True):
            residual = block.values.copy()
            for rows, signals, _ in block.signals(self.modes.rates):
                columns = np.vstack([block.background[:, rows], real_columns(signals, self.modes)])
                residual[:, rows] -= solution.coefficients.T @ columns
            residuals.append(residual)
        return residuals

    @cached_property
    def bases(self) -> list[RealArray]:
        """Per block, orthonormal rows that span the fitted signals. Whole, so not for long data."""
        bases = []
        for block in self.blocks:
            columns = np.vstack([block.background, all_columns(block, self.modes)])
            bases.append(np.linalg.qr(columns.T)[0].T)
        return bases


def all_columns(block: Block, modes: Modes) -> RealArray:
    return np.hstack([real_columns(signals, modes) for _, signals, _ in block.signals(modes.rates)])


def real_columns(signals: ComplexArray, modes: Modes) -> RealArray:
    columns = np.concatenate([signals.real, signals.imag[:, modes.paired]], axis=1)
    return columns.reshape(-1, signals.shape[-1])


def project(blocks: Sequence[Block], locus: Locus, values: ComplexArray) -> Fit:
    modes = locus.modes(values)
    solutions = [_solve(block, modes) for block in blocks]
    count = 1 + max(int(block.groups.max()) for block in blocks)
    squares, freedom = np.full(count, np.finfo(float).tiny), np.zeros(count)
    for block, solution in zip(blocks, solutions, strict=True):
        rows = block.values.shape[1]
        squares += np.bincount(block.groups, solution.squares + rows * NOISE_FLOOR**2, count)
        freedom += np.bincount(block.groups, minlength=count) * max(rows - len(solution.factor), 0)
    return Fit(blocks, locus, values, modes, solutions, squares, freedom)


def _solve(block: Block, modes: Modes) -> Solution:
    fixed, moving = len(block.background), block.copies * len(modes.column_mode)
    linear, width = fixed + moving, fixed + 2 * moving
    series, diagonal = len(block.values), np.arange(linear)
    factor, rotated = np.zeros((width, width)), np.zeros((width, series))
    squares = np.zeros(series)
    # Arrays are filled transposed, which is the column order that LAPACK wants.
    for rows, signals, slopes in block.signals(modes.rates):
        count = rows.stop - rows.start
        head = linear + (width if rows.start else moving)
        design, target = np.zeros((width, count + head)), np.zeros((series, count + head))
        design[:fixed, :count] = block.background[:, rows]
        design[fixed:linear, :count] = real_columns(signals, modes)
        design[linear:, :count] = real_columns(slopes, modes)
        sizes = np.sqrt(np.einsum("ij,ij->i", design[:linear], design[:linear]))
        design[diagonal, count + diagonal] = RIDGE * sizes + 1e-100
        target[:, :count] = block.values[:, rows]
        if rows.start:
            design[:, -width:], target[:, -width:] = factor.T, rotated.T
        reflectors, workspace, _ = dgeqrt(min(width, 16), design.T, overwrite_a=True)
        result, _ = dgemqrt(reflectors, workspace, target.T, trans="T", overwrite_c=True)
        factor, rotated = np.triu(reflectors[:width]), result[:width]
        squares += np.einsum("ij,ij->j", result[width:], result[width:])
    coefficients, _ = dtrtrs(factor[:linear, :linear], rotated[:linear])
    remainder = rotated[linear:]
    squares += np.einsum("ij,ij->j", remainder, remainder)
    root, overlaps = factor[:linear, :linear], factor[:linear, linear:]
    return Solution(root, coefficients, overlaps, factor[linear:, linear:], remainder, squares)
