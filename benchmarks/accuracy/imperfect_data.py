"""Recordings with a lab's usual faults, and recordings that hold no answer at all."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from benchmarks.accuracy import measures as m
from benchmarks.accuracy.trials import Run
from netspectra import Auto, Recording, Unit
from netspectra.arrays import RealArray
from netspectra.simulation import Graph, Scenario, Simulation

TRIALS = 10
SPRINGS = Scenario(
    Graph.from_family("tree", 4, weights=(0.5, 1.5)),
    Unit([[0.0, 1.0], [-1.0, -0.1]], [0, 1], [1, 0]),
    dt=0.2,
    samples=250,
    experiments=3,
    sensors=(0, 2),
    noise=3e-3,
)
HEATERS = replace(SPRINGS, unit=Unit([[-0.05]], [0.2], [1]), noise=1e-3)
STEPS = np.arange(SPRINGS.samples)

# Signals indexed (experiment, channel, sample), to what a faulty rig would have recorded.
Fault = Callable[[RealArray, Generator], RealArray]


@dataclass(frozen=True)
class Case:
    scenario: Scenario = SPRINGS
    fault: Fault = lambda y, rng: y
    told: Unit | None = None  # a unit other than the true one
    clock: float = 1.0  # multiplies the time axis

    def spoilt(self, simulation: Simulation, rng: Generator) -> Simulation:
        runs = simulation.recording.experiments
        signals = self.fault(np.array([list(run.channels.values()) for run in runs]), rng)
        recording = Recording.from_array(signals, time=self.clock * runs[0].time)
        return replace(simulation, recording=recording, unit=self.told or simulation.unit)


def _stiffer(factor: float) -> Unit:
    return Unit([[0.0, 1.0], [-factor, -0.1]], [0, 1], [1, 0])


CASES = {
    "springs, no fault": Case(),
    "half the samples lost": Case(
        fault=lambda y, rng: np.where(rng.random(y.shape) < 0.5, y, np.nan)
    ),
    "spikes on 1% of the samples": Case(fault=lambda y, rng: y + 5 * (rng.random(y.shape) < 0.01)),
    "a sensor that saturates": Case(fault=lambda y, rng: np.minimum(y, np.quantile(y, 0.85))),
    "a drifting sensor": Case(fault=lambda y, rng: y + 0.002 * STEPS),
    "hum": Case(fault=lambda y, rng: y + 0.05 * np.sin(1.2 * STEPS)),
    "starts before the release": Case(fault=lambda y, rng: y[..., np.maximum(STEPS - 40, 0)]),
    "stiffness in A 5% off": Case(told=_stiffer(1.05)),
    "heaters, no fault": Case(HEATERS),
    "heaters, noise 1% of the reading": Case(
        HEATERS, lambda y, rng: y * rng.normal(1, 0.01, y.shape)
    ),
    "heaters, a lagging sensor": Case(HEATERS, lambda y, rng: lfilter([0.35], [1, -0.65], y)),
    "heaters, loss in A 40% low": Case(HEATERS, told=Unit([[-0.03]], [0.2], [1])),
    "white noise": Case(fault=lambda y, rng: rng.standard_normal(y.shape)),
    "a random walk": Case(HEATERS, lambda y, rng: rng.standard_normal(y.shape).cumsum(axis=-1)),
    "a growing signal": Case(fault=lambda y, rng: y * np.exp(0.03 * STEPS)),
    "sampled too slowly": Case(replace(SPRINGS, dt=2, samples=60)),
    "minutes given as seconds": Case(clock=1 / 60),
    "stiffness in A doubled": Case(told=_stiffer(2)),
}


def imperfect(run: Run) -> Iterator[list[str]]:
    """Imperfect data"""
    measures = {
        "Rightly `resolved`": m.rightly_resolved,
        "Outside its disc": m.false_claims,
        "M1 error": m.M1.mean_relative,
        "M1 inside": m.M1.coverage,
        "Usual warning": m.usual_warning,
    }
    yield ["Case (trials)", *measures]
    for name, case in CASES.items():
        clean = run.simulate(name, case.scenario, TRIALS)
        generators = run.generators(f"fault of {name}", TRIALS)
        trials = run.identify(list(map(case.spoilt, clean, generators)), Auto())
        yield [f"{name} ({len(clean)})", *(measure(trials) for measure in measures.values())]
