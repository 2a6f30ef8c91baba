"""Keep the harmonics of nonlinear units out of the spectrum.

Near an equilibrium, a nonlinear network moves with the modes of its linearisation and with all
their sums (the Koopman eigenvalues). The sums would map to false, mostly large, eigenvalues.
"""

from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from netspectra.arrays import ComplexArray, RealArray
from netspectra.direct_fit.components import energy
from netspectra.direct_fit.locus import Locus
from netspectra.direct_fit.spectrum import Spectrum
from netspectra.recording import Experiment, Recording

# Only the strongest modes beget tones that matter, and more would match anything.
MOST_PARENTS = 4
# A tone has at most this share of its parents' energy. Where the unit was given as linear, more
# is asked before a mode is set aside.
TONE_ENERGY = 0.1
UNDECLARED_TONE_ENERGY = 0.01
# A tone lies within this many line widths of the sum, beyond its own error.
TONE_MATCH = 0.05
# Harmonics fade at least twice as fast as the signal, and so do its faster modes. Waiting until
# it has fallen by this power of its ratio to the noise did best in trials.
PATIENCE = 0.2
LONGEST_WAIT = 0.25


def combination_tones(
    rates: ComplexArray, radii: RealArray, energies: RealArray, locus: Locus, nonlinear: bool
) -> NDArray[np.bool_]:
    """Mark the weak modes that are the sum of two or three stronger ones."""
    share = TONE_ENERGY if nonlinear else UNDECLARED_TONE_ENERGY
    sharp = radii < locus.width(rates)
    tones = np.zeros(len(rates), bool)
    # Among real rates a sum proves little: graphs often have whole-numbered eigenvalues.
    for k in np.flatnonzero((radii < 0.2 * abs(rates)) & (nonlinear | (rates.imag != 0))):
        stronger = np.flatnonzero(sharp & (share * energies > energies[k]))
        parents = rates[stronger[np.argsort(-energies[stronger])][:MOST_PARENTS]]
        parents = np.unique(np.append(parents, parents.conj()))
        sums = [sum(terms) for n in (2, 3) for terms in combinations_with_replacement(parents, n)]
        reach = 2 * radii[k] + TONE_MATCH * locus.width(rates[[k]])[0]
        tones[k] = bool(sums) and abs(np.array(sums) - rates[k]).min() < reach
    return tones


def without_harmonics(spectrum: Spectrum) -> Spectrum:
    """Set aside the lines of an exact fit whose strongest mode is a tone."""
    fit = spectrum.analysis.fit
    rates, numbers = fit.modes.rates, np.arange(len(fit.modes.rates))
    energies = np.array([energy(fit, numbers == k) for k in numbers])
    radii = np.zeros(len(rates))
    for line in spectrum.lines:
        modes = list(line.modes)
        radii[modes] = line.radius * abs(fit.modes.slopes[modes]).max(axis=1)
    tones = combination_tones(rates, radii, energies, fit.locus, nonlinear=True)
    false = [line for line in spectrum.lines if tones[max(line.modes, key=energies.__getitem__)]]
    return spectrum.without(false, "is a harmonic or combination tone of stronger modes")


def after_harmonics(recording: Recording) -> Recording:
    """Drop the start of each experiment, where the motion is least linear."""
    length = min(len(run.time) for run in recording.experiments)
    series = np.array([v[:length] for e in recording.experiments for v in e.channels.values()])
    series = series[np.isfinite(series).mean(axis=1) > 0.5]
    if not len(series):
        return recording
    # Differences are free of offsets, and their power falls with the signal's.
    steps = np.nan_to_num(np.diff(series))
    steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-150)
    remaining = np.cumsum(np.mean(steps**2, axis=0)[::-1])[::-1] / np.arange(length - 1, 0, -1)
    last = remaining[-max(1, length // 8)]
    fall = (max(last, 1e-30 * remaining[0]) / remaining[0]) ** PATIENCE
    skipped = min(int(np.argmax(remaining <= fall * remaining[0])), int(LONGEST_WAIT * length))
    return Recording(
        [
            Experiment(
                {name: values[skipped:] for name, values in run.channels.items()},
                time=run.time[skipped:],
            )
            for run in recording.experiments
        ]
    )
