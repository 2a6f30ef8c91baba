"""A seeded simulator of diffusively coupled networks."""

from netspectra.simulation.graph import Graph
from netspectra.simulation.limits import Limits
from netspectra.simulation.presets import PRESETS, preset
from netspectra.simulation.scenario import Scenario, Sensor
from netspectra.simulation.simulator import Simulation, simulate
from netspectra.simulation.truth import Truth

__all__ = [
    "PRESETS",
    "Graph",
    "Limits",
    "Scenario",
    "Sensor",
    "Simulation",
    "Truth",
    "preset",
    "simulate",
]
