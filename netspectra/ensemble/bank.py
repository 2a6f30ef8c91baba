"""The prior as shipped: what one sensor sees of each of many simulated graphs.

A sensor at node i sees the Laplacian only through the vectors f(L')e_i. A few Arnoldi steps
give a small Hessenberg matrix H with nearly the same inner products f(H)e_1 · g(H)e_1, for any
smooth f and g, and so for any unit. The steps are taken on a Möbius map of L' over its spectral
radius: the entry is then free of scale, and resolves the slow end of the spectrum as well.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from netspectra.arrays import RealArray

Indices = NDArray[np.intp]

FILE = "bank.npz"
FORMAT = 1
# Arnoldi steps. Data that reach deeper could not be matched by a bank of this size anyway.
DEPTH = 10
# The map u = (1 + POLE) x / (1 + POLE x) takes x = lambda / radius from [0, 1] to [0, 1].
POLE = 5.0
# Stored integers per unit; finer steps would only enlarge the file.
HESSENBERG_STEPS, TRAIT_STEPS = 2048, 64
# The entries of H that are stored: its lower two diagonals if symmetric, else all non-zero ones.
_OFFSET = np.arange(DEPTH)[:, None] - np.arange(DEPTH)
STORED = {False: (_OFFSET == 0) | (_OFFSET == 1), True: _OFFSET <= 1}


class Trait(IntEnum):
    """Columns of `Bank.traits`. Those before NODES are logarithms of a rate over the radius."""

    FIRST_MOMENT = 0
    ROOT_SECOND_MOMENT = 1
    CONNECTIVITY = 2
    RADIUS = 3
    MEAN_WEIGHT = 4
    LOCAL = 5  # the sensor's degree, then six means of Arnoldi coefficients that guide the search
    LINK_NORM = 9  # one of those: the root of the summed squares of the sensor's weights
    NODES = 12  # logarithm
    WEIGHT_SPREAD = 13  # standard deviation over mean
    SHARE = 14  # logarithm of the part of its graph's nodes for which the sensor stands


@dataclass(frozen=True, eq=False)
class Bank:
    """One row for each (graph, sensor), the undirected graphs first."""

    traits: RealArray
    symmetric: NDArray[np.int16]
    general: NDArray[np.int16]

    @property
    def directed(self) -> NDArray[np.bool_]:
        return self.is_directed(np.arange(len(self.traits)))

    def is_directed(self, entries: Indices) -> NDArray[np.bool_]:
        return entries >= len(self.symmetric)

    def hessenberg(self, entries: Indices) -> RealArray:
        matrices = np.zeros((len(entries), DEPTH, DEPTH))
        directed = self.is_directed(entries)
        rows, columns = np.nonzero(STORED[True])
        general = self.general[entries[directed] - len(self.symmetric)]
        matrices[np.flatnonzero(directed)[:, None], rows, columns] = general
        rows, columns = np.nonzero(STORED[False])
        where, symmetric = np.flatnonzero(~directed)[:, None], self.symmetric[entries[~directed]]
        matrices[where, rows, columns] = matrices[where, columns, rows] = symmetric
        return matrices / HESSENBERG_STEPS


def chebyshev_vectors(hessenberg: RealArray, terms: int) -> RealArray:
    """T_n(2H - I) e_1, indexed (entry, Arnoldi step, n)."""
    doubled = 4 * hessenberg - 2 * np.eye(DEPTH)
    vectors = np.zeros((terms, len(hessenberg), DEPTH))
    vectors[0, :, 0] = 1
    vectors[1] = doubled[:, :, 0] / 2
    for n in range(2, terms):
        np.einsum("eij,ej->ei", doubled, vectors[n - 1], out=vectors[n])
        vectors[n] -= vectors[n - 2]
    return np.ascontiguousarray(vectors.transpose(1, 2, 0))


@cache
def load_bank() -> Bank:
    with (files(__package__) / FILE).open("rb") as stream, np.load(stream) as stored:
        traits, symmetric, general = (
            _from_planes(stored[name]) for name in ("traits", "symmetric", "general")
        )
    return Bank(traits / TRAIT_STEPS, symmetric, general)


def to_planes(values: RealArray) -> NDArray[np.uint8]:
    """Round a table to 16 bits and split it by byte and column, which compresses far better."""
    whole = np.rint(values).astype(np.int64)
    folded = np.where(whole < 0, -2 * whole - 1, 2 * whole).T
    return np.ascontiguousarray(np.stack([folded % 256, folded // 256]), dtype=np.uint8)


def _from_planes(planes: NDArray[np.uint8]) -> NDArray[np.int16]:
    folded = planes[0] + 256 * planes[1].astype(np.uint16)
    half, odd = (folded >> 1).astype(np.int16), (folded & 1).astype(np.int16)
    return np.ascontiguousarray((half ^ -odd).T)
