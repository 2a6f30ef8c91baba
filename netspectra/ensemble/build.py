"""Rebuild the shipped bank from its seed: python -m netspectra.ensemble.build"""

from pathlib import Path

import numpy as np
from numpy.random import Generator

from netspectra.arrays import RealArray
from netspectra.ensemble import bank
from netspectra.ensemble.graphs import draw_graph

SEED = 1
GRAPHS = {False: 8500, True: 6500}  # by whether they are directed
# Sensors on a graph of even degrees; its eigenvalues cost more than its sensors.
SENSORS = 4
# A node counts as unusual up to this logarithm of its degree over the mean.
MOST_UNUSUAL = 2.5
# Below this share of the spectral radius, an eigenvalue or an Arnoldi step is rounding error.
NEGLIGIBLE = 1e-9


def arnoldi(matrix: RealArray, nodes: bank.Indices, steps: int) -> RealArray:
    """The Hessenberg matrix of the Krylov space from each node, zero once that is exhausted."""
    basis = np.zeros((len(nodes), steps + 1, len(matrix)))
    basis[np.arange(len(nodes)), 0, nodes] = 1
    hessenberg = np.zeros((len(nodes), steps + 1, steps))
    for step in range(steps):
        vector = basis[:, step] @ matrix.T
        for _ in range(2):  # once loses orthogonality
            overlap = np.einsum("skn,sn->sk", basis, vector)
            vector -= np.einsum("sk,skn->sn", overlap, basis)
            hessenberg[:, :, step] += overlap
        length = np.linalg.norm(vector, axis=1)
        alive = length > NEGLIGIBLE**0.5
        hessenberg[alive, step + 1, step] = length[alive]
        basis[alive, step + 1] = vector[alive] / length[alive, None]
    return hessenberg[:, :steps]


def summarise(weights: RealArray, sensors: bank.Indices) -> tuple[RealArray, RealArray]:
    """Each sensor's Hessenberg matrix and row of traits."""
    size = len(weights)
    laplacian = np.diag(weights.sum(axis=1)) - weights
    symmetric = np.array_equal(weights, weights.T)
    spectrum = np.linalg.eigvalsh(laplacian) if symmetric else np.linalg.eigvals(laplacian)
    radius = abs(spectrum).max()
    spectrum, scaled = spectrum / radius, laplacian.T / radius
    mapped = np.linalg.solve(np.eye(size) + bank.POLE * scaled, (1 + bank.POLE) * scaled)
    links = weights[weights > 0] / radius
    rates = [
        spectrum.real.mean(),
        np.sqrt((spectrum**2).real.mean()),
        spectrum.real[spectrum.real > NEGLIGIBLE].min(),
        1,
        links.mean(),
    ]
    local = arnoldi(scaled, sensors, 6)
    centres, below = local.diagonal(0, 1, 2), local.diagonal(-1, 1, 2)
    means = [centres[:, :steps].mean(axis=1) for steps in (1, 2, 3, 6)]
    means += [below[:, :steps].mean(axis=1) for steps in (1, 2, 5)]
    traits = np.zeros((len(sensors), max(bank.Trait) + 1))
    traits[:, : bank.Trait.LOCAL] = np.log(rates)
    traits[:, bank.Trait.LOCAL : bank.Trait.NODES] = np.log(np.maximum(means, 1e-3)).T
    traits[:, bank.Trait.NODES] = np.log(size)
    traits[:, bank.Trait.WEIGHT_SPREAD] = links.std() / links.mean()
    return arnoldi(mapped, sensors, bank.DEPTH), traits


def place_sensors(degrees: RealArray, rng: Generator) -> tuple[bank.Indices, RealArray]:
    """Nodes that listen to others, and the share of such nodes for which each stands.

    Leaves and hubs differ most from one another, so they are drawn more often and weigh less.
    """
    listeners = rng.permutation(np.flatnonzero(degrees))
    unusual = abs(np.log(degrees[listeners] / degrees.mean())).clip(max=MOST_UNUSUAL)
    chances = np.minimum(1, (1 + unusual**2) * SENSORS / len(listeners))
    # Systematic sampling: a node is drawn when the running sum passes a whole number.
    drawn = np.diff(np.floor(rng.random() + np.append(0, chances.cumsum()))) > 0
    return listeners[drawn], 1 / (chances[drawn] * len(listeners))


def entries(index: int, *, directed: bool) -> tuple[RealArray, RealArray]:
    """The stored Hessenberg elements and the traits of one graph's sensors."""
    rng = np.random.default_rng([SEED, directed, index])
    weights = draw_graph(rng, directed=directed)
    sensors, shares = place_sensors(weights.sum(axis=1), rng)
    hessenberg, traits = summarise(weights, sensors)
    traits[:, bank.Trait.SHARE] = np.log(shares)
    return hessenberg[:, bank.STORED[directed]], traits


def main() -> None:
    tables, traits = {}, []
    for name, directed in (("symmetric", False), ("general", True)):
        drawn = [entries(index, directed=directed) for index in range(GRAPHS[directed])]
        tables[name] = bank.HESSENBERG_STEPS * np.concatenate([elements for elements, _ in drawn])
        traits += [rows for _, rows in drawn]
    tables["traits"] = bank.TRAIT_STEPS * np.concatenate(traits)
    planes = {name: bank.to_planes(table) for name, table in tables.items()}
    path = Path(__file__).with_name(bank.FILE)
    np.savez_compressed(path, allow_pickle=False, format=bank.FORMAT, **planes)


if __name__ == "__main__":
    main()
