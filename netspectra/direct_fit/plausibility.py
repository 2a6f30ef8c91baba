"""Set aside fitted values that follow a glitch or a burst of noise, and not a network."""

from collections.abc import Sequence

import numpy as np

from netspectra.direct_fit.components import energy
from netspectra.direct_fit.locus import RUNAWAY
from netspectra.direct_fit.misfit import is_exact_enough, is_present, visible_modes
from netspectra.direct_fit.spectrum import Line, Spectrum

# A value is far from the rest if it needs degrees this many times greater than they do.
FAR = 3.0
# Chance does not leave one mode of an eigenvalue with this share of another's energy.
LOPSIDED = 1e-3
# A mode that decays this fast per step is over in three samples.
ABRUPT = 0.7
# Fewer steep stand-ins than this are no row.
LEAST_ROW = 3


def without_implausible(spectrum: Spectrum) -> Spectrum:
    fit = spectrum.analysis.fit
    growth = fit.modes.rates.real * fit.locus.span
    allowed = RUNAWAY + growth[list(spectrum.own)].max(initial=0)
    runaway = [line for line in spectrum.lines if growth[list(line.modes)].max() > allowed]
    spectrum = spectrum.without(runaway, "would make the network unstable")
    lopsided = [line for line in spectrum.lines if _is_lopsided(spectrum, line)]
    spectrum = spectrum.without(lopsided, "lacks the second motion that a complex pair would cause")
    spectrum = spectrum.without(_delays(spectrum), "looks like a delay between input and sensor")
    spectrum = _with_glitch_doubted(spectrum)
    spectrum = spectrum.doubted(ends_of_steep_row(spectrum.lines))
    ordinary = [line for line in spectrum.lines if line.present and not _is_steep(line)]
    if not ordinary:
        return spectrum
    limit = FAR * max(_least_degree(line) for line in ordinary)
    far = [line for line in spectrum.lines if _least_degree(line) > limit]
    faint = [line for line in far if not line.present]
    spectrum = spectrum.without(faint, "is barely above the noise, and far from the other values")
    return spectrum.without(
        [line for line in far if line.present],
        "would need a long directed cycle of links far stronger than any other value shows",
    )


def _is_lopsided(spectrum: Spectrum, line: Line) -> bool:
    """A complex value can put one of its modes anywhere, as on mains hum, but not both."""
    fit = spectrum.analysis.fit
    if not line.value.imag or not line.single:
        return False
    each = [np.arange(len(fit.modes.rates)) == mode for mode in visible_modes(fit, line.modes)]
    energies = np.array([energy(fit, mode) for mode in each])
    faint = energies.min() < LOPSIDED * energies.max()
    return bool(faint) and not is_present(spectrum.analysis, each[energies.argmin()])


def _delays(spectrum: Spectrum) -> list[Line]:
    fit = spectrum.analysis.fit
    return abrupt_lines(spectrum) if fit.driven and not is_exact_enough(fit) else []


def _with_glitch_doubted(spectrum: Spectrum) -> Spectrum:
    """An abrupt value that is not resolved may only follow a bad first sample."""
    return spectrum.doubted([line for line in abrupt_lines(spectrum) if not line.resolved])


def abrupt_lines(spectrum: Spectrum) -> list[Line]:
    """Lines that are over at once, and stand far above the others."""
    rates = spectrum.analysis.fit.modes.rates
    abrupt = [x for x in spectrum.lines if rates[list(x.modes)].real.max() < -ABRUPT]
    rest = max((abs(line.value) for line in spectrum.lines if line not in abrupt), default=np.inf)
    return [line for line in abrupt if abs(line.value) > FAR * rest]


def ends_of_steep_row(lines: Sequence[Line]) -> list[Line]:
    """Steep values that seem single, beyond a row of steep stand-ins.

    Such a row is a Fourier series for a transient, and its last term only looks isolated. Of a
    true directed cycle's values, the least last longest and are resolved first.
    """
    steep = [line for line in lines if _is_steep(line)]
    row = sorted(abs(line.value) for line in steep if not line.single)
    if len(row) < LEAST_ROW:
        return []
    return [line for line in steep if line.single and abs(line.value) > row[LEAST_ROW - 1]]


def _is_steep(line: Line) -> bool:
    """Only a directed cycle of five or more nodes gives such a value."""
    return line.value.imag > line.value.real


def _least_degree(line: Line) -> float:
    """By Gershgorin, every eigenvalue lies in the disc of centre and radius d_max."""
    return abs(line.value) ** 2 / (2 * line.value.real)
