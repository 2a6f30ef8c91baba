"""The prior over graphs: random families with the traits of real networks.

W[k, j] is the pull of node j on node k. Each family takes a size and a rough mean number of
connections, and returns a 0/1 matrix.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from netspectra.arrays import RealArray

Family = Callable[[int, float, Generator], RealArray]

SMALLEST, LARGEST = 4, 320
# Mean connections asked of a family. Directing a symmetric one drops a quarter of its links.
FEWEST, MOST = {False: 3, True: 4}, 120
# Shares of the graphs that have under thirty nodes, that get a few hubs, and that get a fringe.
SMALL_SHARE, HUB_SHARE, FRINGE_SHARE = 0.15, 0.08, 0.12


def draw_graph(rng: Generator, *, directed: bool) -> RealArray:
    """The weights of one connected graph from the prior."""
    families = DIRECTED if directed else UNDIRECTED
    shares = np.array([share for _, share, _ in families])
    while True:
        family, _, density = families[rng.choice(len(families), p=shares / shares.sum())]
        size = round(
            _log_uniform(SMALLEST, 30, rng)
            if rng.random() < SMALL_SHARE
            else _log_uniform(30, LARGEST, rng)
        )
        most = min(density * size, MOST)
        links = family(size, _log_uniform(min(FEWEST[directed], most), most, rng), rng)
        np.fill_diagonal(links, 0)
        if not directed:
            links = _symmetric(links)
        elif np.array_equal(links, links.T):
            links = _orient(links, rng)
        if rng.random() < HUB_SHARE:
            _add_hubs(links, rng)
        if rng.random() < FRINGE_SHARE:
            _add_fringe(links, rng, directed=directed)
        labels = connected_components(links, connection="weak")[1]
        kept = labels == np.bincount(labels).argmax()
        if kept.sum() >= max(SMALLEST - 1, size / 2):
            return _weigh(links[np.ix_(kept, kept)], rng, directed=directed)


def uniform_random(size: int, degree: float, rng: Generator) -> RealArray:
    """Erdős-Rényi."""
    return _toss(np.ones((size, size)), degree, rng)


def uneven_listeners(size: int, degree: float, rng: Generator) -> RealArray:
    """Nodes differ in how many others they listen to, and choose them blindly."""
    popularity = _popularity(size, rng)
    counts = np.rint(degree * popularity / popularity.mean()).clip(1)
    order = (rng.random((size, size)) + np.eye(size)).argsort().argsort()
    return np.asarray(order < counts[:, None], dtype=float)


def uneven_degrees(size: int, degree: float, rng: Generator) -> RealArray:
    """Chung-Lu: a link is as likely as the product of its ends' popularities."""
    popularity = _popularity(size, rng)
    return _toss(np.outer(popularity, popularity), degree, rng)


def uneven_both_ways(size: int, degree: float, rng: Generator) -> RealArray:
    """Chung-Lu with partly related popularities for listening and being heard."""
    listens, shared = _popularity(size, rng), rng.random()
    heard = listens**shared * _popularity(size, rng) ** (1 - shared)
    return _toss(np.outer(listens, heard), degree, rng)


def cascade(size: int, degree: float, rng: Generator) -> RealArray:
    """Mostly feed-forward, as food webs and nervous systems are: late nodes listen to many."""
    rank, popularity = np.arange(size), _popularity(size, rng)
    apart = (rank[:, None] - rank) / size
    flow = np.where(apart > 0, 1, _log_uniform(0.02, 0.3, rng))
    flow *= np.exp(-abs(apart) / _log_uniform(0.2, 3, rng))
    return _toss(flow * np.outer(popularity, popularity ** rng.random()), degree, rng)


def communities(size: int, degree: float, rng: Generator) -> RealArray:
    """A degree-corrected stochastic block model."""
    blocks = int(rng.integers(2, max(3, min(10, size // 6))))
    block = rng.choice(blocks, size, p=rng.dirichlet(np.full(blocks, 4.0)))
    mixing = np.where(block[:, None] == block, 1, _log_uniform(0.01, 0.3, rng))
    popularity = _popularity(size, rng) if rng.random() < 0.7 else np.ones(size)
    popularity = popularity * rng.lognormal(0, rng.uniform(0, 0.4), blocks)[block]
    return _toss(mixing * np.outer(popularity, popularity), degree, rng)


def preferential(size: int, degree: float, rng: Generator) -> RealArray:
    """Growth by preferential attachment, at times closing triangles (Holme and Kim)."""
    links, degrees = np.zeros((size, size)), np.zeros(size)
    closure = rng.choice([0, _log_uniform(1, 30, rng)])
    varied, appeal = rng.random() < 0.5, _log_uniform(0.05, degree, rng)
    for node in range(1, size):
        count = 1 + rng.poisson(max(degree / 2 - 1, 0)) if varied else max(1, round(degree / 2))
        waits = rng.exponential(size=node) / (degrees[:node] + appeal)
        first = waits.argmin()
        waits /= 1 + closure * links[first, :node]
        waits[first] = 0
        chosen = waits.argsort()[:count]
        links[node, chosen] = links[chosen, node] = 1
        degrees[chosen] += 1
        degrees[node] = len(chosen)
    return links


def small_world(size: int, degree: float, rng: Generator) -> RealArray:
    """A ring of near neighbours with shortcuts, added or rewired."""
    apart = abs(np.arange(size)[:, None] - np.arange(size))
    ring = np.minimum(apart, size - apart) <= max(1, round(degree / 2))
    share = _log_uniform(0.02, 0.5, rng)
    kept = ring & (rng.random((size, size)) >= rng.choice([0, share]))
    return _symmetric(np.maximum(kept, uniform_random(size, share * degree, rng)))


def geometric(size: int, degree: float, rng: Generator) -> RealArray:
    """Points in a plane or in space, linked to near ones, sharply or by chance."""
    points = rng.random((size, rng.choice([2, 2, 3])))
    distance = cdist(points, points)
    reach = np.quantile(distance, min(1, (degree + 2) / size))
    kind = rng.integers(3)
    if kind == 0:
        return np.asarray(distance <= reach, dtype=float)
    if kind == 1:
        return np.asarray(distance.argsort().argsort() <= degree, dtype=float)
    popularity = _popularity(size, rng)
    chance = np.outer(popularity, popularity) / (1 + (distance / reach) ** rng.uniform(2, 6))
    return _toss(chance, degree, rng)


def lattice(size: int, degree: float, rng: Generator) -> RealArray:
    """A chain, sheet or block, with or without diagonals, gaps and joined edges."""
    dimensions = rng.choice([1, 2, 2, 2, 3])
    sides = np.maximum(2, size ** rng.dirichlet(np.full(dimensions, 20.0))).round().astype(int)
    points = np.indices(tuple(sides)).reshape(dimensions, -1).T
    apart = abs(points[:, None] - points)
    if rng.random() < 0.25:
        apart = np.minimum(apart, sides - apart)
    near = (apart**2).sum(axis=-1) <= (2 if degree > 8 else 1)
    gaps = rng.choice([0, rng.uniform(0, 0.3)]) if dimensions > 1 else 0
    return _symmetric((near & (rng.random(near.shape) >= gaps)).astype(float))


def near_tree(size: int, degree: float, rng: Generator) -> RealArray:
    """A tree, from stringy to star-like, with a few more links: grids, pipes, rivers."""
    links, degrees = np.zeros((size, size)), np.ones(size)
    memory, bias = _log_uniform(1.5, 10 * size, rng), rng.choice([0, rng.uniform(0, 1.3)])
    for node in range(1, size):
        appeal = degrees[:node] ** bias * np.exp((np.arange(node) - node) / memory)
        parent = (appeal / rng.exponential(size=node)).argmax()
        links[parent, node] = 1
        degrees[parent] += 1
    extra = uniform_random(size, rng.choice([0, 1, 1]) * rng.uniform(0, min(1, degree / 3)), rng)
    return _symmetric(np.maximum(links, extra))


def affiliations(size: int, degree: float, rng: Generator) -> RealArray:
    """Overlapping cliques, as among co-authors."""
    links, popularity = np.zeros((size, size)), _popularity(size, rng) + 0.05
    typical = rng.uniform(0.5, max(1, degree / 2))
    while links.sum() < (min(degree, size - 1) + 1) * size * 0.9:
        members = (rng.exponential(size=size) / popularity).argsort()[: 2 + rng.poisson(typical)]
        links[np.ix_(members, members)] = 1
    return links


# Family, its share of the prior, and its greatest mean degree over its size.
UNDIRECTED: tuple[tuple[Family, float, float], ...] = (
    (uniform_random, 16, 0.8),
    (uneven_degrees, 12, 0.4),
    (communities, 16, 0.3),
    (preferential, 18, 0.2),
    (small_world, 10, 0.2),
    (geometric, 12, 0.25),
    (lattice, 4, 0.2),
    (near_tree, 6, 0.2),
    (affiliations, 6, 0.25),
)
DIRECTED: tuple[tuple[Family, float, float], ...] = (
    (uniform_random, 28, 0.8),
    (uneven_listeners, 25, 0.6),
    (uneven_both_ways, 11, 0.4),
    (cascade, 8, 0.3),
    (communities, 10, 0.3),
    (preferential, 5, 0.2),
    (small_world, 3, 0.2),
    (geometric, 6, 0.25),
    (lattice, 1, 0.2),
    (near_tree, 1, 0.2),
    (affiliations, 2, 0.25),
)


def _log_uniform(low: float, high: float, rng: Generator) -> float:
    return float(low * (high / low) ** rng.random())


def _symmetric(matrix: RealArray) -> RealArray:
    upper = np.triu(matrix, 1)
    return upper + upper.T


def _popularity(size: int, rng: Generator) -> RealArray:
    """Relative expected degrees, with a bounded, light or heavy tail."""
    kind = rng.integers(5)
    if kind == 4:
        return 0.01 + rng.beta(_log_uniform(0.4, 2, rng), _log_uniform(1, 4, rng), size)
    if kind == 0:
        return rng.uniform(rng.uniform(0, 0.7) ** 2, 1, size)
    if kind == 1:
        return rng.gamma(_log_uniform(0.7, 8, rng), size=size)
    if kind == 2:
        return rng.lognormal(0, rng.uniform(0.3, 1), size)
    return 1 + rng.pareto(rng.uniform(1.3, 3), size)


def _toss(chance: RealArray, degree: float, rng: Generator) -> RealArray:
    """Independent links with the given relative chances and mean degree."""
    chance = chance * (degree * len(chance) / chance.sum())
    return np.asarray(rng.random(chance.shape) < chance, dtype=float)


def _add_hubs(links: RealArray, rng: Generator) -> None:
    """Link a few nodes to a good part of the network, as gateways and leaders are."""
    for hub in rng.choice(len(links), rng.integers(1, 4), replace=False):
        reached = rng.random(len(links)) < _log_uniform(0.1, 0.7, rng)
        reached[hub] = False
        links[hub, reached] = links[reached, hub] = 1


def _add_fringe(links: RealArray, rng: Generator, *, directed: bool) -> None:
    """Leave some nodes with only one or two of their links, as newcomers and outposts have."""
    for node in np.flatnonzero(rng.random(len(links)) < rng.uniform(0.03, 0.3)):
        dropped = rng.permutation(np.flatnonzero(links[node]))[rng.integers(1, 3) :]
        links[node, dropped] = 0
        if not directed:
            links[dropped, node] = 0


def _orient(links: RealArray, rng: Generator) -> RealArray:
    """Give each link a direction, and keep a random share of them mutual."""
    draw = _symmetric(rng.random(links.shape))
    forward = np.triu(rng.random(links.shape) < 0.5, 1)
    one_way = forward | np.tril(~forward.T, -1)
    return links * (one_way | (draw < rng.random()))


def _weigh(links: RealArray, rng: Generator, *, directed: bool) -> RealArray:
    """Equal, evenly spread or heavy-tailed weights."""
    kind = rng.choice(4, p=[0.25, 0.4, 0.17, 0.18])
    if kind == 0:
        return links
    if kind == 3:
        draw = rng.lognormal(0, rng.uniform(0.3, 1.1), links.shape)
    else:
        draw = rng.uniform(0 if kind == 1 else rng.uniform(0.1, 0.7), 1, links.shape)
    return links * (draw if directed else _symmetric(draw))
