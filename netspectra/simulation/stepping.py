"""The advance of a whole network by one sample."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import DOP853
from scipy.linalg import block_diag, expm

from netspectra.arrays import RealArray
from netspectra.errors import InvalidInput
from netspectra.simulation.scenario import Scenario
from netspectra.unit import Unit

# Departures from equilibrium (node, state, experiment) and a held forcing (node, experiment), to
# the departures one sample later.
Stepper = Callable[[RealArray, RealArray], RealArray]

# Near rounding error, because DMD on noiseless data responds to the tenth digit.
RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-11, 1e-14


def rest_state(unit: Unit) -> RealArray:
    return np.zeros(unit.states) if unit.equilibrium is None else unit.equilibrium


def linear_stepper(scenario: Scenario, laplacian: RealArray, scatter: RealArray) -> Stepper:
    """Exact steps of X' = (K + dK) X + (I⊗B) f, where `scatter` holds each node's dA."""
    unit, nodes = scenario.linearised, len(laplacian)
    matrix = block_diag(*(unit.A + scatter)) - np.kron(laplacian, np.outer(unit.B, unit.C))
    forced = np.arange(nodes) if scenario.ambient else np.array(list(scenario.inputs), dtype=int)
    entry = np.kron(np.eye(nodes)[:, forced], unit.B[:, None])
    size = len(matrix)
    if not unit.discrete:
        augmented = np.pad(np.hstack([matrix, entry]), ((0, len(forced)), (0, 0)))
        matrix, entry = np.hsplit(expm(augmented * scenario.dt)[:size], [size])

    def advance(departures: RealArray, forcing: RealArray) -> RealArray:
        moved = matrix @ departures.reshape(size, -1) + entry @ forcing[forced]
        return np.asarray(moved).reshape(departures.shape)

    return advance


def nonlinear_stepper(
    scenario: Scenario, laplacian: RealArray, scatter: RealArray, evaluations: float
) -> Stepper:
    """Steps of x' = F(x) + dA (x - x*) + G(x) u, within a budget of evaluations."""
    unit, level = scenario.unit, scenario.saturation
    rest = rest_state(scenario.linearised)[:, None]
    step = scenario.dt

    def field(departures: RealArray, forcing: RealArray) -> RealArray:
        nonlocal evaluations
        if (evaluations := evaluations - 1) < 0:
            raise InvalidInput(
                "The simulation used up its limit of work: the network moves far faster than it "
                "is sampled, or runs away. Lower dt, the amplitude or the number of samples.",
                ("dt",),
            )
        states = (departures + rest).swapaxes(0, 1)
        pull = -laplacian @ scenario.output(states)
        u = forcing + (pull if level is None else level * np.tanh(pull / level))
        if isinstance(unit, Unit):
            drift = unit.A @ departures + unit.B[:, None] * u[:, None]
        else:
            parts = [f(states) + g(states) * u for f, g in zip(unit.F, unit.G, strict=True)]
            drift = np.stack(parts, axis=1) - (rest if unit.linearised.discrete else 0)
        return np.asarray(drift + scatter @ departures if scenario.heterogeneity else drift)

    def integrate(departures: RealArray, forcing: RealArray) -> RealArray:
        nonlocal step
        solver = DOP853(
            lambda _, flat: field(flat.reshape(departures.shape), forcing).ravel(),
            0,
            departures.ravel(),
            scenario.dt,
            first_step=min(1.5 * step, scenario.dt),
            rtol=RELATIVE_TOLERANCE,
            atol=ABSOLUTE_TOLERANCE * (abs(rest).max() + abs(departures).max() or 1),
        )
        step = 0
        while solver.status == "running":
            solver.step()
            step = max(step, solver.step_size or 0)
        if solver.status == "failed":
            raise runaway()
        return np.asarray(solver.y).reshape(departures.shape)

    return field if scenario.linearised.discrete else integrate


def runaway() -> InvalidInput:
    return InvalidInput(
        "The simulated states grow without bound, or leave the formulas' domain. Check that the "
        "coupled units are stable, or lower the amplitude or the weights.",
        ("dynamics",),
    )
