"""Recordings of small networks in closed form, which owe nothing to the library."""

import numpy as np

SPRING = {"A": [[0, 1], [-1, -0.1]], "B": [0, 1], "C": [1, 0]}
DT = 0.25


def laplacian(*springs):
    """Of a chain with these stiffnesses. Zero is a broken link."""
    weights = np.diag(springs, 1) + np.diag(springs, -1)
    return np.diag(weights.sum(axis=1)) - weights


def ring_down(matrix, seed, *, runs=3, samples=120, noise=0.01, sensors=(0,)):
    """Masses let go from random states, indexed (experiment, sensor, sample)."""
    rng = np.random.default_rng(seed)
    values, shapes = np.linalg.eigh(matrix)
    time = np.arange(samples) * DT
    modes = np.exp(np.outer(-0.05 + 1j * np.sqrt(1 + values - 0.05**2), time))
    amplitudes = rng.normal(size=(runs, len(values), 2)) @ [1, 1j]
    clean = np.einsum("sm,rm,mt->rst", shapes[list(sensors)], amplitudes, modes).real
    return clean + noise * rng.normal(size=clean.shape)


def experiments(signals):
    return [{"channels": {f"s{k}": y.tolist() for k, y in enumerate(run)}} for run in signals]
