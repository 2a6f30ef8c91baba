"""Sensors at the end of a spur: one or two nodes in a row, hung on the node of a bank entry.

Such a sensor shows its own links sharply and the network only faintly, and no bank holds every
link beside every graph. So the links are free parameters, and are added to an entry when needed.
A spur is a row of log weights from the entry's node outwards, padded with NaN.
"""

import numpy as np
from numpy.typing import NDArray

from netspectra.arrays import RealArray
from netspectra.ensemble.bank import DEPTH, POLE, Trait

LONGEST = 2
# Prior odds of each length, against a sensor on the entry's own node: undirected, then directed.
# The undirected graphs of the bank have more leaves of their own.
ODDS = np.array([[1, 0.02, 0.002], [1, 0.2, 0.1]])
# Graphs of even degrees have no spurs. The odds fall with M2 / M1² - 1 between these values.
EVEN, UNEVEN = 0.007, 0.7
# A link above this share of the spectral radius could raise it. The bank has such leaves anyway.
STRONGEST = 0.2


def lengths(spurs: RealArray) -> NDArray[np.intp]:
    return np.asarray(np.isfinite(spurs).sum(axis=1))


def log_density(spurs: RealArray, hosts: RealArray, directed: NDArray[np.bool_]) -> RealArray:
    """The prior of each spur on its entry. A link is exponential, with the graph's mean weight."""
    first, root = hosts[:, Trait.FIRST_MOMENT], hosts[:, Trait.ROOT_SECOND_MOMENT]
    place = np.log(np.expm1(2 * (root - first)).clip(EVEN, UNEVEN) / UNEVEN)
    # Where links are mutual, a node is a neighbour in proportion to its degree.
    place += ~directed * (hosts[:, Trait.LOCAL] - first)
    length, relative = lengths(spurs), spurs - hosts[:, [Trait.MEAN_WEIGHT]]
    density = np.log(ODDS[directed.astype(int), length]) + (length > 0) * place
    density += np.nansum(relative - np.exp(relative), axis=1)
    too_strong = (spurs > hosts[:, [Trait.RADIUS]] + np.log(STRONGEST)).any(axis=1)
    return np.where(too_strong, -np.inf, density)


def hung(hessenberg: RealArray, links: RealArray, directed: NDArray[np.bool_]) -> RealArray:
    """The matrices of new nodes that listen to those of `hessenberg`, each through one link.

    `links` are weights over the radius. The mapped matrix is an affine function of the
    resolvent (I + POLE L')^-1, and a link changes that by rank one (Sherman and Morrison).
    """
    resolvent = np.zeros_like(hessenberg)
    resolvent[:, 1:, 1:] = -POLE / (1 + POLE) * hessenberg[:, :-1, :-1]
    resolvent += np.eye(DEPTH)
    column = resolvent[:, :, 0] - resolvent[:, :, 1]
    row = resolvent[:, 0] - ~directed[:, None] * resolvent[:, 1]
    gain = POLE * links / (1 + POLE * links * (row[:, 0] - row[:, 1]))
    resolvent -= gain[:, None, None] * column[:, :, None] * row[:, None]
    return (1 + POLE) / POLE * (np.eye(DEPTH) - resolvent)


def traits_with(hosts: RealArray, links: RealArray, directed: NDArray[np.bool_]) -> RealArray:
    """The moments, connectivity, size and sensor's links once those new nodes are added."""
    first, root, connectivity = np.exp(hosts[:, : Trait.RADIUS]).T
    degree, nodes = np.exp(hosts[:, [Trait.LOCAL, Trait.NODES]]).T
    back = np.where(directed, 0, links)
    traits = hosts.copy()
    traits[:, Trait.FIRST_MOMENT] = np.log((nodes * first + links + back) / (nodes + 1))
    squares = nodes * root**2 + (links + back) ** 2 + 2 * back * degree
    traits[:, Trait.ROOT_SECOND_MOMENT] = np.log(squares / (nodes + 1)) / 2
    # Exact if directed. Otherwise the link acts in series with those of the old node.
    traits[:, Trait.CONNECTIVITY] = np.log(np.minimum(connectivity, links / (1 + back / degree)))
    traits[:, [Trait.LOCAL, Trait.LINK_NORM]] = np.log(links)[:, None]
    traits[:, Trait.NODES] = np.log(nodes + 1)
    return traits
