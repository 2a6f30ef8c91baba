"""The eigenvalues that a fit stands for, once modes that mean nothing are set aside."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from netspectra.direct_fit.analysis import Analysis
from netspectra.direct_fit.components import initial_sizes
from netspectra.direct_fit.locus import HIDDEN, OWN
from netspectra.results import Eigenvalue

# "Resolved" promises this relative accuracy.
RESOLVED_ERROR = 0.05
# Unresolved values this close, relative to their size, are one repeated eigenvalue.
COINCIDENT = 0.01


@dataclass(frozen=True)
class Line:
    """One real eigenvalue or conjugate pair, and the modes of the fit that show it."""

    value: complex
    radius: float
    single: bool  # one eigenvalue, and not a stand-in for several
    present: bool  # surely not noise
    modes: tuple[int, ...]

    @property
    def resolved(self) -> bool:
        return self.single and self.radius <= RESOLVED_ERROR * abs(self.value)

    @property
    def count(self) -> int:
        return 2 if self.value.imag else 1


@dataclass(frozen=True, eq=False)
class Spectrum:
    analysis: Analysis
    lines: tuple[Line, ...]  # not zero
    own: tuple[int, ...]  # the modes of eigenvalue zero
    set_aside: dict[int, str]  # mode to reason

    def without(self, lines: Iterable[Line], reason: str) -> "Spectrum":
        gone = set(lines)
        reasons = {mode: reason for line in gone for mode in line.modes}
        kept = tuple(line for line in self.lines if line not in gone)
        return replace(self, lines=kept, set_aside=self.set_aside | reasons)

    def at_most(self, count: int | None) -> "Spectrum":
        """Only as many eigenvalues as the network can have: the surest, then the strongest."""
        by_mode = initial_sizes(self.analysis.fit)
        sizes = {line: by_mode[list(line.modes)].max() for line in self.lines}
        # A close pair is not single, but must not give way to its own harmonics.
        strong = max((sizes[line] for line in self.lines if line.present), default=0) / 2
        sure = {x: x.single or (x.present and sizes[x] > strong) for x in self.lines}
        ranked = sorted(self.lines, key=lambda line: (not sure[line], -sizes[line]))
        totals = np.cumsum([line.count for line in ranked])
        surplus = [line for line, n in zip(ranked, totals, strict=True) if count and n > count]
        return self.without(surplus, "is one more than a network of this many nodes can have")

    def doubted(self, lines: Iterable[Line]) -> "Spectrum":
        """With every claim on these lines withdrawn: they may be off by their own size."""
        doubts = {x: replace(x, radius=max(x.radius, abs(x.value)), single=False) for x in lines}
        return replace(self, lines=tuple(doubts.get(line, line) for line in self.lines))

    @property
    def mostly_single(self) -> bool:
        """Whether most values are true eigenvalues, and not stand-ins."""
        single = sum(line.count for line in self.lines if line.single)
        return 2 * single >= sum(line.count for line in self.lines) > 0

    @property
    def eigenvalues(self) -> tuple[Eigenvalue, ...]:
        # Beyond the size of the whole spectrum, a radius says nothing more.
        widest = 2 * max((abs(line.value) for line in self.lines), default=0)
        listed = [Eigenvalue(0j, 0.0, True)]
        for line in self.lines:
            values = [line.value, line.value.conjugate()][: line.count]
            listed += [Eigenvalue(v, min(line.radius, widest), line.resolved) for v in values]
        return tuple(sorted(listed, key=lambda entry: (entry.value.real, entry.value.imag)))


def exact_spectrum(analysis: Analysis) -> Spectrum:
    """The reading of a fit with identical units, whose values are the eigenvalues."""
    fit, trust = analysis.fit, analysis.trust

    def owned_by(owner: int) -> tuple[int, ...]:
        return tuple(np.flatnonzero(fit.modes.owner == owner).tolist())

    lines = [
        Line(complex(value), float(radius), bool(single), bool(present), owned_by(k))
        for k, (value, radius, single, present) in enumerate(
            zip(fit.values, trust.radii, trust.single, trust.present, strict=True)
        )
    ]
    hidden = dict.fromkeys(owned_by(HIDDEN), "belongs to a part of the unit that is not coupled")
    spectrum = Spectrum(analysis, tuple(lines), owned_by(OWN), hidden)
    for limited, reason in (
        (fit.locus.at_floor(fit.values), "would need an eigenvalue with a negative real part"),
        (fit.locus.at_ceiling(fit.values), "is too fast or too slow for this record to place"),
    ):
        spectrum = spectrum.without([lines[k] for k in np.flatnonzero(limited)], reason)
    return replace(spectrum, lines=merged(spectrum.lines))


def merged(lines: Iterable[Line]) -> tuple[Line, ...]:
    """List a repeated eigenvalue once. A fit shows it as a tight cluster if L is defective."""
    result: list[Line] = []
    for line in sorted(lines, key=lambda line: line.value.real):
        reach = COINCIDENT * abs(line.value)
        blur = max(reach, min(line.radius, RESOLVED_ERROR * abs(line.value)))
        if not line.single and 0 < line.value.imag < blur:
            radius = line.radius + max(reach, line.value.imag)
            line = replace(line, value=complex(line.value.real), radius=radius)
        last = result[-1] if result else None
        if last and not (last.single or line.single) and abs(last.value - line.value) < reach:
            radius = max(last.radius, line.radius, abs(last.value - line.value))
            middle, present = (last.value + line.value) / 2, last.present or line.present
            result[-1] = Line(middle, radius, False, present, last.modes + line.modes)
        else:
            result.append(line)
    return tuple(result)
