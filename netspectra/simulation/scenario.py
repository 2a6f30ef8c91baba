"""What to simulate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from netspectra.arrays import RealArray, finite_array
from netspectra.errors import FieldPath, InvalidInput
from netspectra.formulas import NonlinearUnit
from netspectra.formulas.parser import parse
from netspectra.network import Heterogeneity
from netspectra.simulation.graph import Graph
from netspectra.unit import MAX_ENTRY, Unit

# States indexed (state, ...) to what a sensor shows.
Readout = Callable[[RealArray], RealArray]


@dataclass(frozen=True)
class Sensor:
    """A sensor on a node. It `reads` a state by position, or a formula; by default, the output y.

    The states of a linear unit are called x1, x2 and so on.
    """

    node: int
    reads: int | str | None = None


@dataclass(frozen=True, eq=False)
class Scenario:
    """An experiment on a network. Building one checks it, and simulates nothing.

    samples:       in each experiment, `dt` apart.
    experiments:   how often every state is reset, to the equilibrium plus a draw from `start`:
                   normal with deviation `amplitude`, or uniform within ± `amplitude`.
    sensors:       nodes, or Sensors. `noise` is the deviation of their white noise.
    inputs:        known forcings added to u, by node, held between samples. None is white noise.
    ambient:       the deviation of an unrecorded white forcing on every node.
    heterogeneity: "correlated" makes two populations, A ± std × direction. Under
                   "measured_unit" the unit handed back is that of node 0.
    saturation:    a level s at which the coupling flattens: u becomes s tanh(u/s).
    """

    graph: Graph
    unit: Unit | NonlinearUnit
    _: KW_ONLY
    dt: float
    samples: int
    experiments: int = 1
    sensors: Sequence[int | Sensor] = (0,)
    noise: float = 0.0
    start: Literal["normal", "uniform"] = "normal"
    amplitude: float = 1.0
    inputs: Mapping[int, ArrayLike | None] = field(default_factory=dict)
    ambient: float = 0.0
    heterogeneity: Heterogeneity | None = None
    saturation: float | None = None

    def __post_init__(self) -> None:
        for name in ("samples", "experiments"):
            if getattr(self, name) < 1:
                raise InvalidInput.at((name,), f"is {getattr(self, name)}, but must be at least 1.")
        for name in ("noise", "amplitude", "ambient"):
            _check_range(getattr(self, name), (name,), 0)
        _check_range(self.dt, ("dt",), 1 / MAX_ENTRY)
        if self.saturation is not None:
            _check_range(self.saturation, ("saturation",), 1 / MAX_ENTRY)
        if self.start not in ("normal", "uniform"):
            raise InvalidInput.at(("start",), "must be normal or uniform.")
        if not self.channels:
            raise InvalidInput.at(("sensors",), "is empty. Name at least one node.")
        for node, signal in self.inputs.items():
            self._check_input(node, signal)
        if self.heterogeneity is not None:
            self._check_heterogeneity(self.heterogeneity)

    @property
    def linearised(self) -> Unit:
        return self.unit if isinstance(self.unit, Unit) else self.unit.linearised

    @property
    def linear(self) -> bool:
        return isinstance(self.unit, Unit) and self.saturation is None

    @cached_property
    def channels(self) -> dict[str, tuple[int, Readout]]:
        """Each channel's node and readout. They are named node3, node3_2 and so on."""
        channels = {}
        counts: dict[int, int] = {}
        for k, given in enumerate(self.sensors):
            sensor = given if isinstance(given, Sensor) else Sensor(given)
            self._check_node(sensor.node, ("sensors", k))
            count = counts[sensor.node] = counts.get(sensor.node, 0) + 1
            name = f"node{sensor.node}" + (f"_{count}" if count > 1 else "")
            channels[name] = (sensor.node, self._readout(sensor.reads, ("sensors", k, "reads")))
        return channels

    def output(self, states: RealArray) -> RealArray:
        if isinstance(self.unit, NonlinearUnit):
            return self.unit.H(states)
        return np.tensordot(self.unit.C, states, axes=1)

    def _readout(self, reads: int | str | None, path: FieldPath) -> Readout:
        count = self.linearised.states
        if reads is None:
            return self.output
        if isinstance(reads, str):
            numbered = [f"x{k + 1}" for k in range(count)]
            return parse(reads, numbered if isinstance(self.unit, Unit) else self.unit.states, path)
        if not 0 <= reads < count:
            raise InvalidInput.at(path, f"is {reads}, but the states are 0 to {count - 1}.")
        return itemgetter(reads)

    def _check_node(self, node: int, path: FieldPath) -> None:
        if not 0 <= node < self.graph.nodes:
            raise InvalidInput.at(
                path, f"is on node {node}, but the nodes are 0 to {self.graph.nodes - 1}."
            )

    def _check_input(self, node: int, signal: ArrayLike | None) -> None:
        path = ("inputs", node)
        self._check_node(node, path)
        if signal is None:
            return
        values = finite_array(signal, path)
        if values.shape != (self.samples,) or abs(values).max() > MAX_ENTRY:
            raise InvalidInput.at(
                path, f"must be a list of {self.samples} values below {MAX_ENTRY:g}, one a sample."
            )

    def _check_heterogeneity(self, heterogeneity: Heterogeneity) -> None:
        if heterogeneity.std is None:
            raise InvalidInput.at(("heterogeneity", "std"), "is needed to draw unlike units.")
        _check_range(heterogeneity.std, ("heterogeneity", "std"), 0)
        count = self.linearised.states
        direction = heterogeneity.direction
        if direction is not None and np.shape(direction) != (count, count):
            raise InvalidInput.at(
                ("heterogeneity", "direction"), f"must be {count}×{count}, like A."
            )


def _check_range(value: float, path: FieldPath, least: float) -> None:
    if not least <= value <= MAX_ENTRY:
        raise InvalidInput.at(path, f"is {value:g}, but must be from {least:g} to {MAX_ENTRY:g}.")
