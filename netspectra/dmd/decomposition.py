"""Dynamic mode decomposition of delay-embedded series.

Algorithm 2 of Mauroy and Hendrickx (2017), after Schmid (2010). Offsets are fitted as a constant
term of the step from one snapshot to the next.
"""

from dataclasses import dataclass

import numpy as np

from netspectra.arrays import ComplexArray, RealArray
from netspectra.options import Dmd

# Snapshots taken in at a time, which bounds the memory of a long record.
BLOCK = 4096
# Singular values below this share of the data's norm are rounding error.
ROUNDING = 5e-15
# A drop by this factor between singular values ends the signal. Unresolved spectra fall off by
# factors under a hundred.
CLEAR_GAP = 1e4
# With a rank near the number of snapshots, any data would fit.
MAX_RANK_SHARE = 0.75
# Data that fall below this share of their peak have no offset, unless a mode stands still.
# Fitting one anyway costs accuracy.
DIED_OUT = 1e-3


@dataclass(frozen=True, eq=False)
class Decomposition:
    multipliers: ComplexArray  # nu: what one step multiplies each mode by
    shapes: ComplexArray  # indexed (series, mode)
    offset: bool  # a constant term was fitted
    exhaustive: bool  # a clear gap parts these modes from whatever else is in the data
    unpredicted: float  # the RMS error of a one-step forecast, over the RMS of the signal


def delay_embed(matrix: RealArray, options: Dmd) -> RealArray:
    """Stack copies of the series, each `delay_step` samples later than the one above."""
    width = matrix.shape[1] - (options.delays - 1) * options.delay_step
    shifts = range(0, options.delays * options.delay_step, options.delay_step)
    return np.vstack([matrix[:, shift : shift + width] for shift in shifts])


def decompose(matrix: RealArray, options: Dmd) -> Decomposition:
    """Fit z[j+1] = T z[j] (+ c) to series indexed (series, sample), and return T's eigenpairs."""
    table, pairs = _snapshot_table(matrix, options)
    if abs(matrix[:, -2:]).max() < DIED_OUT * abs(matrix).max():
        plain = _fit(table, pairs, len(matrix), offset=False)
        if (abs(plain.multipliers - 1) * matrix.shape[1] > 1).all():
            return plain
    return _fit(table, pairs, len(matrix), offset=True)


def _fit(table: RealArray, pairs: int, series: int, *, offset: bool) -> Decomposition:
    constant, data = table[:, 0], table[:, 1:].T
    floor = ROUNDING * float(np.linalg.norm(data) / np.sqrt(2))
    if offset:
        data = data - np.outer(data @ constant / pairs, constant)
    before, after = np.vsplit(data, 2)
    left, values, right, exhaustive = _truncated_svd(before, floor, pairs)
    multipliers, vectors = np.linalg.eig(left.T @ after @ right.T / values)
    # Earlier copies of the series may only repeat rows of `before`, so the latest is judged.
    latest = after[-series:]
    signal, error = np.linalg.norm(latest), np.linalg.norm(latest - latest @ right.T @ right)
    freedom = 1 - len(values) / (pairs - 1)
    return Decomposition(
        multipliers.astype(complex),
        (left[:series] @ vectors).astype(complex),
        offset,
        exhaustive,
        float(error / signal / np.sqrt(freedom)) if signal > floor else 1.0,
    )


def _snapshot_table(matrix: RealArray, options: Dmd) -> tuple[RealArray, int]:
    """[1, X', Y'] and its number of rows, the pairs of snapshots.

    Earlier rows of a long table give way to their triangular factor, which leaves every product
    of two columns as it was.
    """
    reach = (options.delays - 1) * options.delay_step
    pairs = matrix.shape[1] - reach - 1
    table = np.empty((0, 1 + 2 * options.delays * len(matrix)))
    for first in range(0, pairs, BLOCK):
        block = delay_embed(matrix[:, first : first + BLOCK + reach + 1], options).T
        rows = np.column_stack([np.ones(len(block) - 1), block[:-1], block[1:]])
        table = np.vstack([np.asarray(np.linalg.qr(table, mode="r")) if first else table, rows])
    return table, pairs


def _truncated_svd(
    snapshots: RealArray, floor: float, pairs: int
) -> tuple[RealArray, RealArray, RealArray, bool]:
    left, values, right = np.linalg.svd(snapshots, full_matrices=False)
    rank = min(int(np.count_nonzero(values > floor)), int(MAX_RANK_SHARE * (pairs - 1)))
    gaps = np.flatnonzero(values[:-1] > CLEAR_GAP * np.maximum(values[1:], floor / 10))
    gaps = gaps[gaps < rank]
    if gaps.size:
        rank = int(gaps[-1]) + 1
    return left[:, :rank], values[:rank], right[:rank], bool(gaps.size)
