"""Moments and extreme eigenvalues: from the spectrum where it is known, else from a graph prior."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from netspectra.caveats import Caveat, Code
from netspectra.direct_fit.plausibility import abrupt_lines
from netspectra.direct_fit.spectrum import Line, Spectrum
from netspectra.ensemble import GraphStatistics
from netspectra.network import Network
from netspectra.results import Estimate, Moments, MomentsBasis

# An eigenvalue that no sensor feels is taken to lie below this multiple of the greatest that they
# do. When k are unseen, they may also be k + 1 times below the least, as at the hub of a star.
UNSEEN_HIGH = 1.6
# With no node count, the intervals allow this many unseen or repeated eigenvalues for each seen.
UNSEEN_SHARE = 0.4
# Two or three distinct eigenvalues also suit a star or a clique; allow one of this size.
SYMMETRIC_NODES = 8
# A line this many times wider than the narrowest is harder to see, not just uncertain.
FADING = 1.3
# The greatest weight of a few links lies about this many deviations above the mean.
GREATEST_WEIGHT = 2.0


@dataclass(frozen=True)
class Statistics:
    moments: Moments = field(default_factory=Moments)
    connectivity: Estimate | None = None
    radius: Estimate | None = None
    basis: MomentsBasis | None = None
    assumption: str | None = None
    caveats: tuple[Caveat, ...] = ()
    least_of_all: Estimate | None = None  # if it may lie below the least that the sensors feel


def statistics(
    spectrum: Spectrum, network: Network, from_prior: Callable[[], GraphStatistics | None]
) -> Statistics:
    lines, nodes = spectrum.lines, network.nodes
    seen = 1 + sum(line.count for line in lines)
    if seen == nodes and all(line.resolved for line in lines):
        assumption = f"All {nodes} eigenvalues are resolved, so nothing is assumed about the graph."
        return Statistics(
            _moments(lines), _least(lines), _greatest(lines), "resolved_spectrum", assumption
        )
    if nodes and seen > nodes:
        message = (
            f"The data shows {seen} eigenvalues, and a network of {nodes} nodes has no more than "
            f"{nodes}. Check network.nodes, and whether a sensor or support has modes of its own."
        )
        return Statistics(
            connectivity=_least(lines), caveats=(Caveat(Code.TOO_FEW_NODES, message),)
        )
    covers_half = nodes is not None and 2 * seen >= nodes
    if not lines:
        return Statistics()
    if seen == nodes or (spectrum.mostly_single and (covers_half or _stands_alone(lines, network))):
        return _partial(spectrum, network)
    if prior := from_prior():
        return _assumed(spectrum, prior, nodes)
    if spectrum.mostly_single or covers_half:
        return _partial(spectrum, network)
    message = (
        "The data resolves too little of the spectrum for moments and degrees, and no assumption "
        "about the graph could fill the gap. That needs free decays from random initial states: "
        "add such experiments, more sensors, or a longer and cleaner record."
    )
    caveats = (Caveat(Code.MOMENTS_UNAVAILABLE, message),)
    return Statistics(connectivity=_least(lines), caveats=caveats)


def _stands_alone(lines: Sequence[Line], network: Network) -> bool:
    """False if a few outlying values are sharp, and the bulk of a large network is not."""
    if network.heterogeneity and not any(line.resolved for line in lines):
        return False  # a sharp mode may then be one odd unit's own
    if (edges := network.edge_weights) and not all(line.resolved for line in lines):
        # No eigenvalue exceeds the number of nodes times the greatest weight.
        fewest = (_greatest(lines).low or 0) / (edges.mean + GREATEST_WEIGHT * edges.std)
        if fewest > 2 * (1 + sum(line.count for line in lines)):
            return False
    single = sum(line.count for line in lines if line.single)
    return network.nodes is None and (all(line.single for line in lines) or single >= 3)


def _partial(spectrum: Spectrum, network: Network) -> Statistics:
    lines, nodes = spectrum.lines, network.nodes
    seen = 1 + sum(line.count for line in lines)
    if nodes is None:
        likely, most = 0, max(int(np.ceil(UNSEEN_SHARE * seen)), SYMMETRIC_NODES - seen)
        assumption = (
            f"The network has the {seen} eigenvalues that the sensors feel. The intervals allow "
            f"for up to {most} more, repeated or unseen."
        )
        advice = "Give network.nodes: a symmetric graph, such as a star, repeats many eigenvalues."
        if network.directed is not False:
            advice += " In a directed graph, these figures are only of the nodes upstream."
        caveat = Caveat(Code.NODES_UNKNOWN, f"{assumption} {advice}")
    else:
        likely = most = nodes - seen
        assumption = f"Each of the {nodes} values found is taken for one eigenvalue."
        advice = "Less noise or more experiments would confirm that."
        if most:
            assumption = (
                f"The sensors feel {seen} of {nodes} eigenvalues. The other {most} are repeated "
                "or unseen, and are taken to lie among or somewhat beyond them."
            )
            advice = "Sensors on other nodes may show more."
        caveat = Caveat(Code.GRAPH_ASSUMED, f"{assumption} {advice}")
    beyond = UNSEEN_HIGH if most else 1.0
    if _fades(spectrum):  # eigenvalues grow at most as fast as a path's, with their rank squared
        beyond = max(beyond, (1 + most / (seen - 1)) ** 2)
    top = _greatest(lines)
    radius = Estimate(top.value, top.low, (top.high or 0) * beyond)
    moments = _moments(lines, likely, most, beyond)
    least = _least(lines, complete=not most and all(line.present for line in lines))
    of_all = replace(least, low=0.0) if likely else None
    return Statistics(moments, least, radius, "partial_spectrum", assumption, (caveat,), of_all)


def _fades(spectrum: Spectrum) -> bool:
    """Whether greater eigenvalues die out sooner, so that the unseen ones are likely those."""
    locus = spectrum.analysis.fit.locus
    greatest = max(spectrum.lines, key=lambda line: abs(line.value))
    rates = spectrum.analysis.fit.modes.rates
    lasting = locus.width(rates[list(greatest.modes)]).min()
    kept = [m for line in spectrum.lines if line is not greatest for m in line.modes]
    kept = kept or [*spectrum.own, *greatest.modes]
    return bool(lasting > FADING * locus.width(rates[kept]).min() and not locus.discrete)


def _assumed(spectrum: Spectrum, prior: GraphStatistics, nodes: int | None) -> Statistics:
    lines, abrupt = spectrum.lines, abrupt_lines(spectrum)
    radius, slowest = prior.spectral_radius, _slowest(lines)
    connectivity = of_all = _least(lines)
    if not slowest.single:
        of_all = _blended(prior, slowest)
        connectivity = of_all if nodes else connectivity
    top = _greatest(lines)
    if max(lines, key=lambda line: abs(line.value)).resolved:
        # The sensors feel this one, but there may be greater ones.
        high = max(top.high or 0, radius.high or 0)
        radius = Estimate(max(top.value, radius.value), top.low, high)
    elif radius.high is not None:
        value = max(radius.value, connectivity.value)
        radius = Estimate(value, radius.low, max(radius.high, top.value, connectivity.high or 0))
    message = (
        "Moments and degrees rest on an assumption, not on a resolved spectrum. "
        f"{prior.assumption} More sensors, network.nodes and network.directed narrow the intervals."
    )
    caveats = (Caveat(Code.GRAPH_ASSUMED, message),)
    moments = _reconciled(prior.moments, [line for line in lines if line not in abrupt])
    return Statistics(
        moments, connectivity, radius, "graph_prior", prior.assumption, caveats, of_all
    )


def _blended(prior: GraphStatistics, slowest: Line) -> Estimate:
    """The prior finds weak links rare, and small networks too, so the fit's stand-in has its say.

    The slowest mode shows best in the tail of a decay. If only the fit has seen that, and the two
    agree, their mean is taken.
    """
    felt, expected = _around(slowest.value.real, slowest.radius), prior.algebraic_connectivity
    value, low, high = expected.value, expected.low or 0, expected.high or 0
    if prior.skips_tail and low < felt.value < high and slowest.radius < high - low:
        value = float(np.sqrt(value * felt.value))
    return Estimate(value, min(felt.low or 0, low), max(felt.value, high))


def _reconciled(prior: Moments, lines: Sequence[Line]) -> Moments:
    """Allow for the fit's own moments, if the prior puts the mean above all that the fit found.

    A bad first sample, or a filter starting up, looks to the prior like a far faster network.
    """
    felt = _moments(lines)
    if not (prior.first and prior.second and felt.first and felt.second):
        return prior
    if (prior.first.low or 0) <= (_greatest(lines).high or 0):
        return prior
    second = min(felt.second.low or 0, prior.second.low or 0)
    return Moments(replace(prior.first, low=felt.first.low), replace(prior.second, low=second))


def _moments(lines: Sequence[Line], likely: int = 0, most: int = 0, beyond: float = 1) -> Moments:
    """With `likely` more eigenvalues than the lines, or `most`, up to `beyond` times theirs."""
    counts = np.array([line.count for line in lines])
    values = np.array([line.value for line in lines])
    radii = np.array([_reach(line, lines) for line in lines])
    seen, sizes = 1 + counts.sum(), abs(values)

    def moment(power: int) -> Estimate:
        total = counts @ (values**power).real
        error = counts @ ((sizes + radii) ** power - sizes**power)
        low = (values.real.min() / (1 + most)) ** power
        high = (beyond * sizes.max()) ** power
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


def _least(lines: Sequence[Line], *, complete: bool = False) -> Estimate:
    """With a `complete` list, each line can stand for one eigenvalue only."""
    line = _slowest(lines)
    least = _around(line.value.real, _reach(line, lines))
    if line.single or complete:
        return least
    # A stand-in may lie above the least eigenvalue, or be a patch on the mode of zero.
    others = [other for other in lines if other is not line and least.low == 0]
    above = _slowest(others).value.real if others else 0
    return Estimate(least.value, 0.0, max(least.high or 0, above))


def _greatest(lines: Sequence[Line]) -> Estimate:
    line = max(lines, key=lambda line: abs(line.value))
    return _around(abs(line.value), _reach(line, lines))


def _around(value: float, radius: float) -> Estimate:
    return Estimate(value, max(0.0, value - radius), value + radius)
