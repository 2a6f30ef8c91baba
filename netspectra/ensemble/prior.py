"""How likely each of the bank's entries is, given what the request says about the network."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netspectra.arrays import RealArray
from netspectra.ensemble.bank import Bank, Indices, Trait
from netspectra.ensemble.response import SCALE_STEP
from netspectra.network import Network

# Odds on a directed graph when the request does not say: mutual links are usually known to be so.
DIRECTED_ODDS = 4.0
# Real undirected networks have hubs more often than random ones do. A graph is favoured by this
# power of its spectral radius over its mean degree, up to this ratio.
HUB_FAVOUR, GREAT_HUB = 1.5, 10.0
# That ratio in a graph of even degrees.
NO_HUB = 2.0
# Directed networks tend to have even degrees, by design, or very uneven ones. By M2 / M1², the
# logarithm of a directed graph's favour.
UNEVENNESS, UNEVEN_FAVOUR = (1.05, 1.3, 1.7, 2.7), (0, -0.5, 0.7, 1.5)
# The same for the most even ones, whose favour waits until the search is over.
EVENNESS, EVEN_FAVOUR = (1.05, 1.15), (1.5, 0)
# A graph stands for those whose size differs by this deviation of the logarithm.
NODES_TOLERANCE = 0.3
# The same for the mean weight, and for the weights' deviation over their mean.
WEIGHT_TOLERANCE, SPREAD_TOLERANCE = 0.3, 0.25
# The mean weight's own tolerance, since a graph's weights are a sample from the stated law.
WEIGHT_SCATTER = 0.07
# The bank has few graphs whose weights spread more than this.
MAX_SPREAD = 1.2
# Graphs so dense that the bank holds them more seldom than this stay less likely.
RARE = 0.1
# Entries that the request makes less likely by this logarithm are left out.
RULED_OUT = 9.0


@dataclass(frozen=True, eq=False)
class Prior:
    """Every scale is equally likely in log, unless the edges' weight is stated."""

    bank: Bank
    entries: Indices
    log_weights: RealArray
    log_edge_weight: float | None

    @classmethod
    def given(cls, bank: Bank, network: Network, unit: float, *, nonlinear: bool) -> Self:
        """`unit` is the eigenvalue that counts as one."""
        directed = bank.directed
        log_weights = bank.traits[:, Trait.SHARE] + _favour(bank, nonlinear)
        if network.directed is None:
            undirected_graphs, directed_graphs = np.bincount(directed, np.exp(log_weights))
            log_weights[directed] += np.log(DIRECTED_ODDS * undirected_graphs / directed_graphs)
        else:
            log_weights[directed != network.directed] = -np.inf
        if network.heterogeneity and network.heterogeneity.std != 0 and not nonlinear:
            # Stray units pass for a hub's modes, so the likelihood favours hubs already.
            hubs = (-bank.traits[:, Trait.FIRST_MOMENT]).clip(*np.log([NO_HUB, GREAT_HUB]))
            log_weights -= ~directed * HUB_FAVOUR * (hubs - np.log(NO_HUB))
        if network.nodes is not None:
            sizes = bank.traits[:, Trait.NODES]
            apart = sizes - np.clip(np.log(float(network.nodes)), sizes.min(), sizes.max())
            log_weights -= (apart / NODES_TOLERANCE) ** 2 / 2
        log_edge_weight = None
        if edges := network.edge_weights:
            apart = bank.traits[:, Trait.WEIGHT_SPREAD] - min(edges.std / edges.mean, MAX_SPREAD)
            log_weights += heavy_tailed(apart / SPREAD_TOLERANCE)
            log_weights += _evening(bank, log_weights)
            log_edge_weight = float(np.log(edges.mean) - np.log(unit))
        entries = np.flatnonzero(log_weights > log_weights.max() - RULED_OUT)
        return cls(bank, entries, log_weights[entries], log_edge_weight)

    def log_density(self, places: Indices, scales: Indices) -> RealArray:
        """Of the entries at these places in `entries`, each at its scale."""
        if self.log_edge_weight is None:
            return self.log_weights[places]
        mean = self.bank.traits[self.entries[places], Trait.MEAN_WEIGHT] + scales * SCALE_STEP
        apart = (mean - self.log_edge_weight) / WEIGHT_TOLERANCE
        return self.log_weights[places] + heavy_tailed(apart)

    def withheld(self, entries: Indices) -> RealArray:
        """Log weights left out of `log_density`: a search led to even graphs seldom leaves them."""
        favour = np.interp(log_unevenness(self.bank.traits[entries]), np.log(EVENNESS), EVEN_FAVOUR)
        return np.where(self.bank.is_directed(entries), favour, 0)

    def sharpening(self, log_mean_weights: RealArray) -> RealArray:
        """What `log_density` lacks if no graph is to stand for one of another density."""
        if self.log_edge_weight is None:
            return np.zeros(len(log_mean_weights))
        apart = log_mean_weights - self.log_edge_weight
        return heavy_tailed(apart / WEIGHT_SCATTER) - heavy_tailed(apart / WEIGHT_TOLERANCE)


def log_unevenness(traits: RealArray) -> RealArray:
    """Of M2 / M1², by row."""
    return 2 * (traits[:, Trait.ROOT_SECOND_MOMENT] - traits[:, Trait.FIRST_MOMENT])


def log_connections(traits: RealArray) -> RealArray:
    """Of the mean number of links of a node, by row."""
    return traits[:, Trait.FIRST_MOMENT] - traits[:, Trait.MEAN_WEIGHT]


def heavy_tailed(deviations: RealArray) -> RealArray:
    """Student's log density: the data can overrule a statement that no graph agrees with."""
    return -2.5 * np.log1p(deviations**2 / 4)


def _favour(bank: Bank, nonlinear: bool) -> RealArray:
    """Log weights towards the uneven degrees of real networks."""
    first = bank.traits[:, Trait.FIRST_MOMENT]
    uneven = np.interp(log_unevenness(bank.traits), np.log(UNEVENNESS), UNEVEN_FAVOUR)
    # Harmonics pass for a hub's fast modes, so there the likelihood favours hubs already.
    hubs = 0 if nonlinear else HUB_FAVOUR * np.minimum(-first, np.log(GREAT_HUB))
    return np.where(bank.directed, uneven, hubs)


def _evening(bank: Bank, log_weights: RealArray) -> RealArray:
    """Log weights that make dense graphs about as likely as sparse ones, in log connections.

    Once the weight is stated, that number sets the scale, and the prior must not favour one.
    """
    connections = log_connections(bank.traits)
    density, edges = np.histogram(connections, 16, weights=np.exp(log_weights - log_weights.max()))
    density[: density.argmax()] = density.max()  # real networks are seldom sparser still
    density = np.interp(connections, (edges[1:] + edges[:-1]) / 2, density / density.max())
    return np.asarray(-np.log(density + RARE))
