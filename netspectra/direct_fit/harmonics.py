"""Keep the harmonics of nonlinear units out of the spectrum.

Near an equilibrium, a nonlinear network moves with the modes of its linearisation and with all
their sums (the Koopman eigenvalues). The sums would map to false, mostly large, eigenvalues.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from netspectra.arrays import RealArray
from netspectra.direct_fit.components import energy, initial_sizes
from netspectra.direct_fit.projection import Fit
from netspectra.direct_fit.spectrum import Line, Spectrum

HARMONIC = "is a harmonic or combination tone of stronger modes"

# Only the strongest modes beget tones that matter, and more would match anything.
MOST_PARENTS = 5
# A tone starts with at most this share of its parents' amplitude. Where the unit was given as
# linear, more is asked before a mode is set aside.
TONE_SIZE = 0.25
UNDECLARED_TONE_SIZE = 0.1
# With greater relative errors than these, any mode would match some sum.
PARENT_ERROR, TONE_ERROR = 0.2, 0.3
# A tone lies within this many line widths of the sum, beyond its own error.
TONE_MATCH = 0.02
# A fast mode this faint beside the slow ones may be any of a nonlinear unit's countless tones.
FAINT = 0.08
# No harmonic decays slower than twice the slowest mode; this allows for that mode's error.
TONE_DECAY = 1.8
# Stand-ins for one spectrum lie closer than this ratio; fewer than three show no such spacing.
STRAGGLING = 1.8
LEAST_BODY = 3


def combination_tones(fit: Fit, radii: RealArray, *, nonlinear: bool) -> NDArray[np.bool_]:
    """Mark the weak modes that are the sum of two or three stronger ones."""
    rates, widths = fit.modes.rates, fit.locus.width(fit.modes.rates)
    sizes, share = initial_sizes(fit), TONE_SIZE if nonlinear else UNDECLARED_TONE_SIZE
    sharp = radii < PARENT_ERROR * np.minimum(widths, abs(rates))
    tones = np.zeros(len(rates), bool)
    # Among real rates a sum proves little: graphs often have whole-numbered eigenvalues.
    for k in np.flatnonzero((radii < TONE_ERROR * abs(rates)) & (nonlinear | (rates.imag != 0))):
        stronger = np.flatnonzero(sharp & (share * sizes > sizes[k]))
        parents = rates[stronger[np.argsort(-sizes[stronger])][:MOST_PARENTS]]
        parents = np.unique(np.append(parents, parents.conj()))
        sums = [sum(terms) for n in (2, 3) for terms in combinations_with_replacement(parents, n)]
        reach = 2 * radii[k] + TONE_MATCH * widths[k]
        if nonlinear and stronger.size and radii[k] < TONE_MATCH * widths[k]:
            # However weak the slowest mode is, its tones outlast the others and come out sharp.
            slowest = rates[stronger[rates[stronger].real.argmax()]]
            sums += [2 * slowest, 3 * slowest]
        tones[k] = bool(sums) and abs(np.array(sums) - rates[k]).min() < reach
    if nonlinear and sharp.any():
        fast = -rates.real >= harmonic_decay(fit, sharp & (sizes > FAINT * sizes[sharp].max()))
        tones |= fast & (sizes < FAINT * sizes[sharp & ~fast].max(initial=0))
    return tones


def harmonic_decay(fit: Fit, sure: NDArray[np.bool_]) -> float:
    """The least decay rate that a harmonic of the `sure` modes can have."""
    return float(TONE_DECAY * (-fit.modes.rates.real[sure]).min(initial=np.inf))


def without_harmonics(spectrum: Spectrum) -> Spectrum:
    """Set aside the lines of an exact fit whose strongest mode is a tone."""
    fit = spectrum.analysis.fit
    numbers = np.arange(len(fit.modes.rates))
    radii = np.zeros(len(numbers))
    for line in spectrum.lines:
        modes = list(line.modes)
        radii[modes] = line.radius * abs(fit.modes.slopes[modes]).max(axis=1)
    tones = combination_tones(fit, radii, nonlinear=True)
    false = [
        line
        for line in spectrum.lines
        if tones[max(line.modes, key=lambda mode: energy(fit, numbers == mode))]
    ]
    spectrum = spectrum.without(false, HARMONIC)
    return spectrum.without(_stragglers(spectrum.lines), "stands in for the fastest harmonics")


def _stragglers(lines: Sequence[Line]) -> list[Line]:
    """A few stand-ins far above all the other values."""
    ranked = sorted(lines, key=lambda line: abs(line.value))
    for k in range(max(LEAST_BODY, len(ranked) // 2 + 1), len(ranked)):
        apart = abs(ranked[k].value) > STRAGGLING * abs(ranked[k - 1].value)
        if apart and not any(line.single for line in ranked[k:]):
            return ranked[k:]
    return []
