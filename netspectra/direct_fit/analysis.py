"""One model, from the search for its order to the error bars of its final fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from netspectra.arrays import ComplexArray, RealArray
from netspectra.direct_fit.blocks import Block
from netspectra.direct_fit.components import significance
from netspectra.direct_fit.locus import Locus
from netspectra.direct_fit.order import Search, price, search
from netspectra.direct_fit.projection import Fit, project
from netspectra.direct_fit.refinement import refine
from netspectra.direct_fit.uncertainty import Trust, assess, enlargements, inflations
from netspectra.results import FittedTrace

# On the whole of a long record every fit is dear, and the pilot has come close already.
LONG_EVALUATIONS = 10
LATE_ADDITIONS = 3


class Observations(Protocol):
    """A recording in the form that the fit works on."""

    step: float  # the time that the rates are per
    span: float  # of the pilot, in steps
    shaken_for: float  # the steps of ambient forcing that were seen; infinite if it has no part
    pilot: Sequence[Block]
    rates: ComplexArray  # to start from
    channels: tuple[str, ...]

    def stages(self) -> Iterator[tuple[Sequence[Block], float]]:
        """Ever more of the data beyond the pilot, with its span; the last is all of it."""

    def excess_noise(self, on_pilot: Fit, final: Fit) -> float:
        """A factor on the final fit's variances that its own residual does not show."""

    def amplitudes(self, fit: Fit) -> ComplexArray:
        """In the channels' units, indexed (mode, channel, draw); NaN where not measured."""

    def noise(self, fit: Fit) -> dict[str, float]: ...

    def traces(self, fit: Fit) -> list[FittedTrace]: ...


@dataclass(frozen=True, eq=False)
class Analysis:
    fit: Fit
    trust: Trust
    inflation: float  # a typical factor on variances, for noise that is not ideal
    search: Search


def analyse(data: Observations, locus: Locus, most: int | None) -> Analysis:
    """Fit at most `most` non-zero values."""
    found = search(data.pilot, locus, data.rates, most)
    on_pilot = inflations(found.fit, found.noise)
    fit = found.fit
    for blocks, span in data.stages():
        longer = project(blocks, replace(locus, span=span), fit.values)
        fit = refine(longer, evaluations=LONG_EVALUATIONS)
    excess = data.excess_noise(found.fit, fit)
    typical = excess * float(np.median(on_pilot)) if on_pilot.size else excess

    def inflation(values: ComplexArray) -> RealArray:
        if not on_pilot.size:
            return np.full(len(values), excess)
        return np.asarray(excess * on_pilot[abs(values[:, None] - found.fit.values).argmin(axis=1)])

    def hiding_places(fit: Fit) -> list[Fit]:
        larger = enlargements(fit)
        # With every node's eigenvalue found none can hide, unless the data says otherwise.
        content = all(other.gain_over(fit) < price(fit) * typical for other in larger)
        return [] if fit.order == most and content else larger

    if fit is found.fit:
        larger = hiding_places(fit)
    else:  # the rest of the data may disown a value of the pilot's, or show more
        fit = _without_spurious(fit, inflation(fit.values))
        larger = hiding_places(fit)
        for _ in range(LATE_ADDITIONS):
            allowed = [f for f in larger if most is None or f.order <= most]
            best = max(allowed, key=lambda candidate: candidate.gain_over(fit), default=fit)
            if best.gain_over(fit) <= price(fit) * inflation(fit.values).max(initial=excess):
                break
            fit = refine(best, evaluations=LONG_EVALUATIONS)
            larger = hiding_places(fit)
    trust = assess(fit, larger, inflation(fit.values), data.shaken_for)
    return Analysis(fit, trust, typical, found)


def _without_spurious(fit: Fit, inflation: RealArray) -> Fit:
    scores = [significance(fit, fit.modes.owner == k)[0] for k in range(len(fit.values))]
    doubtful = np.array(scores) < price(fit) * inflation
    if not doubtful.any():
        return fit
    # Two values that share one mode are each doubtful, so they go only if the fit bears it.
    smaller = project(fit.blocks, fit.locus, fit.values[~doubtful])
    smaller = refine(smaller, evaluations=LONG_EVALUATIONS)
    return smaller if fit.gain_over(smaller) < price(fit) * inflation[doubtful].sum() else fit
