"""Signals of networks with a known spectrum, made without the library's own simulator."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from netspectra import Experiment, Recording, Unit

SPRING = Unit([[0, 1], [-2, -0.08]], [0, 1], [1, 0])


def laplacian(weights):
    return np.diag(weights.sum(axis=1)) - weights


def chain(*links):
    return laplacian(np.diag(links, 1) + np.diag(links, -1))


CHAIN = chain(0.9, 1.4, 0.6, 1.1)
CYCLE = laplacian(np.roll(np.diag([0.5, 0.8, 0.6, 0.7]), 1, axis=1))  # directed


def network_matrix(graph, unit):
    return np.kron(np.eye(len(graph)), unit.A) - np.kron(graph, np.outer(unit.B, unit.C))


def decays(graph, unit, times, *, runs=3, sensors=(0,), noise=0.0, seed=0, matrix=None):
    """The first state of some nodes, indexed (run, sensor, sample)."""
    rng = np.random.default_rng(seed)
    matrix = network_matrix(graph, unit) if matrix is None else matrix
    states, steps = [rng.standard_normal((len(matrix), runs))], {}
    for step in np.diff(times).round(12):
        if step not in steps:
            steps[step] = matrix if unit.discrete else expm(matrix * step)
        states.append(steps[step] @ states[-1])
    signals = np.transpose(states, (2, 1, 0))[:, unit.states * np.array(sensors)]
    return signals + noise * rng.standard_normal(signals.shape)


def forced(graph, unit, forces, dt, *, start=None):
    """The first state of each node, under forces (node, sample) held between samples."""
    matrix, entry = network_matrix(graph, unit), np.kron(np.eye(len(graph)), unit.B[:, None])
    size = len(matrix)
    held = expm(np.block([[matrix, entry], [np.zeros((len(graph), size + len(graph)))]]) * dt)
    states = [np.zeros(size) if start is None else start]
    for push in forces.T[:-1]:
        states.append(held[:size] @ np.append(states[-1], push))
    return np.transpose(states)[:: unit.states]


def integrated(field, start, times):
    """The solution of x' = field(x), with a last axis of samples."""
    solution = solve_ivp(
        lambda _, flat: np.ravel(field(flat.reshape(start.shape))),
        times[[0, -1]],
        start.ravel(),
        "DOP853",
        times,
        rtol=1e-10,
        atol=1e-13,
    )
    return solution.y.reshape(*start.shape, -1)


def driven_recording(signal, dt, **inputs):
    return Recording([Experiment({"position": signal}, dt=dt, inputs=inputs)])


def values(result):
    return np.array([eigenvalue.value for eigenvalue in result.eigenvalues])


def resolved(result):
    return [each for each in result.eigenvalues if each.resolved and each.value]


def codes(result):
    return {warning.code for warning in result.warnings}


def misses(result, graph):
    """For each resolved eigenvalue, the distance to the truth in error radii."""
    truth = np.linalg.eigvals(graph)
    return np.array([abs(truth - each.value).min() / each.error for each in resolved(result)])


def assert_finds(result, graph, tolerance):
    """Every eigenvalue is listed, and no other."""
    truth = np.linalg.eigvals(graph)
    distances = abs(truth[:, None] - values(result)) / abs(truth).max()
    assert distances.min(axis=0).max() < tolerance
    assert distances.min(axis=1).max() < tolerance
