"""Seeded recordings of a network whose spectrum is known."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from netspectra.arrays import RealArray
from netspectra.errors import InvalidInput
from netspectra.network import Network
from netspectra.options import Excitation
from netspectra.recording import MAX_MAGNITUDE, Experiment, Recording
from netspectra.simulation.limits import Limits
from netspectra.simulation.scenario import Scenario
from netspectra.simulation.stepping import (
    Stepper,
    linear_stepper,
    nonlinear_stepper,
    rest_state,
    runaway,
)
from netspectra.simulation.truth import Truth
from netspectra.unit import Unit

# Samples between checks that the states are still finite, which cost as much as a step.
CHECK_EVERY = 256


@dataclass(frozen=True, eq=False)
class Simulation:
    """The arguments of `identify`, beside the right answer."""

    recording: Recording
    unit: Unit
    network: Network
    excitation: Excitation
    truth: Truth


def simulate(scenario: Scenario, *, seed: int = 0, limits: Limits | None = None) -> Simulation:
    """Run a scenario. One seed gives one graph and one set of starts, whatever the noise.

    >>> from netspectra.simulation import Graph
    >>> spring = Unit([[0, 1], [-1, -0.1]], [0, 1], [1, 0])
    >>> run = simulate(Scenario(Graph.from_family("path", 3), spring, dt=0.2, samples=100))
    >>> run.recording.channel_names, run.truth.eigenvalues.real.round(9).tolist()
    (('node0',), [0.0, 1.0, 3.0])
    """
    limits = limits or Limits()
    limits.check(scenario)
    if seed < 0:
        raise InvalidInput.at(("seed",), f"is {seed}, but must be zero or more.")
    for_graph, for_units, for_motion, for_inputs, for_noise = np.random.default_rng(seed).spawn(5)
    graph = scenario.graph
    truth = Truth(graph.draw(for_graph))
    inputs = _inputs(scenario, for_inputs)
    with np.errstate(all="ignore"):
        scatter = _scatter(scenario, for_units)
        if scenario.linear:
            advance = linear_stepper(scenario, truth.laplacian, scatter)
        else:
            budget = limits.evaluations(scenario)
            advance = nonlinear_stepper(scenario, truth.laplacian, scatter, budget)
        signals = _signals(scenario, advance, inputs, for_motion)
    signals += scenario.noise * for_noise.standard_normal(signals.shape)
    if not (abs(signals) < MAX_MAGNITUDE).all():
        raise runaway()
    runs = [
        Experiment(
            dict(zip(scenario.channels, signals[:, :, run], strict=True)),
            dt=scenario.dt,
            inputs={f"input{node}": inputs[:, k, run] for k, node in enumerate(scenario.inputs)},
        )
        for run in range(scenario.experiments)
    ]
    return Simulation(
        Recording(runs),
        _known_unit(scenario, scatter),
        Network(graph.nodes, graph.directed, graph.edge_weights, scenario.heterogeneity),
        "ambient" if scenario.ambient else "transient",
        truth,
    )


def _scatter(scenario: Scenario, rng: Generator) -> RealArray:
    """Each node's departure dA from the common A."""
    nodes, states = scenario.graph.nodes, scenario.linearised.states
    unlike = scenario.heterogeneity
    if unlike is None or not unlike.std:
        return np.zeros((nodes, states, states))
    if unlike.direction is None:
        return rng.normal(0, unlike.std, (nodes, states, states))
    populations = rng.choice([-unlike.std, unlike.std], (nodes, 1, 1))
    return np.asarray(populations * np.asarray(unlike.direction))


def _known_unit(scenario: Scenario, scatter: RealArray) -> Unit:
    unit = scenario.linearised
    if scenario.heterogeneity is None or scenario.heterogeneity.kind != "measured_unit":
        return unit
    measured = unit.A + scatter[0]
    return Unit(measured, unit.B, unit.C, discrete=unit.discrete, equilibrium=unit.equilibrium)


def _inputs(scenario: Scenario, rng: Generator) -> RealArray:
    """Known forcings, indexed (sample, input, experiment)."""
    inputs = rng.standard_normal((scenario.samples, len(scenario.inputs), scenario.experiments))
    for k, signal in enumerate(scenario.inputs.values()):
        if signal is not None:
            inputs[:, k] = np.asarray(signal)[:, None]
    return inputs


def _signals(scenario: Scenario, advance: Stepper, inputs: RealArray, rng: Generator) -> RealArray:
    """What the sensors would show without noise, indexed (channel, sample, experiment)."""
    shape = (scenario.graph.nodes, scenario.linearised.states, scenario.experiments)
    draw = rng.standard_normal(shape) if scenario.start == "normal" else rng.uniform(-1, 1, shape)
    departures = scenario.amplitude * draw
    watched = np.array([node for node, _ in scenario.channels.values()])
    forced = np.array(list(scenario.inputs), dtype=int)
    history = np.empty((scenario.samples, len(watched), *shape[1:]))
    history[0] = departures[watched]
    for sample in range(1, scenario.samples):
        forcing = np.zeros(shape[::2])
        if scenario.ambient:
            forcing += scenario.ambient * rng.standard_normal(forcing.shape)
        if forced.size:
            forcing[forced] += inputs[sample - 1]
        departures = advance(departures, forcing)
        history[sample] = departures[watched]
        if sample % CHECK_EVERY == 0 and not np.isfinite(departures).all():
            raise runaway()
    history += rest_state(scenario.linearised)[:, None]
    states = history.transpose(1, 2, 0, 3)
    return np.stack([read(states[k]) for k, (_, read) in enumerate(scenario.channels.values())])
