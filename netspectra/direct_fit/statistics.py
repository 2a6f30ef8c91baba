"""Moments and extreme eigenvalues: from the spectrum where it is known, else from a graph prior."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from netspectra.caveats import Caveat, Code
from netspectra.direct_fit.spectrum import Line, Spectrum
from netspectra.ensemble import GraphStatistics
from netspectra.network import Network
from netspectra.results import Estimate, Moments, MomentsBasis

# An eigenvalue that no sensor feels is taken to lie between these multiples of the least and the
# greatest that they do. The greatest belongs to a hub and is the easiest to miss.
UNSEEN_LOW, UNSEEN_HIGH = 0.5, 1.6
# With no node count, the intervals allow this many unseen or repeated eigenvalues for each seen.
UNSEEN_SHARE = 0.4


@dataclass(frozen=True)
class Statistics:
    moments: Moments = field(default_factory=Moments)
    connectivity: Estimate | None = None
    radius: Estimate | None = None
    basis: MomentsBasis | None = None
    assumption: str | None = None
    caveats: tuple[Caveat, ...] = ()


def statistics(
    spectrum: Spectrum, network: Network, from_prior: Callable[[], GraphStatistics | None]
) -> Statistics:
    lines, nodes = spectrum.lines, network.nodes
    seen = 1 + sum(line.count for line in lines)
    if seen == nodes and all(line.resolved for line in lines):
        assumption = f"All {nodes} eigenvalues are resolved, so nothing is assumed about the graph."
        return Statistics(
            _moments(lines, 0, 0), _least(lines), _greatest(lines), "resolved_spectrum", assumption
        )
    covers_half = nodes is not None and 2 * seen >= nodes
    if spectrum.mostly_resolved and (nodes is None or covers_half) and _stands_alone(lines, nodes):
        return _partial(lines, nodes)
    if prior := from_prior():
        return _assumed(lines, prior)
    if lines and (spectrum.mostly_resolved or seen == nodes):
        return _partial(lines, nodes)
    message = (
        "The data resolves too little of the spectrum for moments and degrees, and no assumption "
        "about the graph could fill the gap. That needs free decays from random initial states: "
        "add such experiments, more sensors, or a longer and cleaner record."
    )
    least = _least(lines) if lines and _slowest(lines).single else None
    return Statistics(connectivity=least, caveats=(Caveat(Code.MOMENTS_UNAVAILABLE, message),))


def _stands_alone(lines: Sequence[Line], nodes: int | None) -> bool:
    """False if a few outlying values are resolved, and the bulk of a large network is not."""
    unresolved = [line for line in lines if not line.single]
    resolved = sum(line.count for line in lines if line.resolved)
    return nodes is not None or not unresolved or resolved >= 3


def _partial(lines: Sequence[Line], nodes: int | None) -> Statistics:
    seen = 1 + sum(line.count for line in lines)
    if nodes is None:
        likely, most = 0, int(np.ceil(UNSEEN_SHARE * seen))
        assumption = (
            f"The network has the {seen} eigenvalues that the sensors feel. The intervals allow "
            f"for up to {most} more, repeated or unseen, of similar size."
        )
        advice = "Give network.nodes: a symmetric graph, such as a star, repeats many eigenvalues."
        caveat = Caveat(Code.NODES_UNKNOWN, f"{assumption} {advice}")
    else:
        likely = most = nodes - seen
        assumption = f"The sensors feel {seen} of {nodes} eigenvalues, not all of them resolved."
        if most:
            assumption = (
                f"The sensors feel {seen} of {nodes} eigenvalues. The other {most} are repeated "
                "or unseen, and are taken to be of similar size."
            )
        caveat = Caveat(Code.GRAPH_ASSUMED, f"{assumption} Sensors on other nodes may show more.")
    top = _greatest(lines)
    radius = Estimate(top.value, top.low, (top.high or 0) * (UNSEEN_HIGH if most else 1))
    moments = _moments(lines, likely, most)
    return Statistics(moments, _least(lines), radius, "partial_spectrum", assumption, (caveat,))


def _assumed(lines: Sequence[Line], prior: GraphStatistics) -> Statistics:
    connectivity, radius = prior.algebraic_connectivity, prior.spectral_radius
    if lines and _slowest(lines).resolved:
        connectivity = _least(lines)
    if lines and max(lines, key=lambda line: abs(line.value)).resolved:
        top = _greatest(lines)  # the sensors feel this one, but there may be greater ones
        radius = Estimate(
            max(top.value, radius.value), top.low, max(top.high or 0, radius.high or 0)
        )
    message = (
        f"Moments and degrees rest on an assumption, not on a resolved spectrum. {prior.assumption} "
        "More sensors, network.nodes and network.directed narrow the intervals."
    )
    caveats = (Caveat(Code.GRAPH_ASSUMED, message),)
    return Statistics(prior.moments, connectivity, radius, "graph_prior", prior.assumption, caveats)


def _moments(lines: Sequence[Line], likely: int, most: int) -> Moments:
    """With `likely` more eigenvalues than the lines hold, or as many as `most`."""
    counts = np.array([line.count for line in lines])
    values = np.array([line.value for line in lines])
    radii = np.array([_reach(line, lines) for line in lines])
    seen, sizes = 1 + counts.sum(), abs(values)

    def moment(power: int) -> Estimate:
        total = counts @ (values**power).real
        error = counts @ ((sizes + radii) ** power - sizes**power)
        low = (UNSEEN_LOW * values.real.min()) ** power
        high = (UNSEEN_HIGH * sizes.max()) ** power
        ends = [
            (total + sign * error + unseen * size) / (seen + unseen)
            for sign, size in ((-1, low), (1, high))
            for unseen in (likely, most)
        ]
        value = (total + likely * total / counts.sum()) / (seen + likely)
        return Estimate(float(value), float(min(*ends, value)), float(max(*ends, value)))

    return Moments(moment(1), moment(2))


def _reach(line: Line, lines: Sequence[Line]) -> float:
    """A stand-in's radius can be huge, but what it stands for lies within the spectrum."""
    return min(line.radius, max(abs(other.value) for other in lines))


def _slowest(lines: Sequence[Line]) -> Line:
    return min(lines, key=lambda line: line.value.real)


def _least(lines: Sequence[Line]) -> Estimate:
    line = _slowest(lines)
    return _around(line.value.real, _reach(line, lines))


def _greatest(lines: Sequence[Line]) -> Estimate:
    line = max(lines, key=lambda line: abs(line.value))
    return _around(abs(line.value), _reach(line, lines))


def _around(value: float, radius: float) -> Estimate:
    return Estimate(value, max(0.0, value - radius), value + radius)
