"""Set aside fitted values that follow a glitch or a burst of noise, and not a network."""

from netspectra.direct_fit.spectrum import Line, Spectrum

# A mode that grows by more than this exponent over a steady record lives in its last samples.
RUNAWAY = 3.0
# A value is far from the rest if it needs degrees this many times greater than they do.
FAR = 3.0


def without_implausible(spectrum: Spectrum) -> Spectrum:
    fit = spectrum.analysis.fit
    growth = fit.modes.rates.real * fit.locus.span
    allowed = RUNAWAY + growth[list(spectrum.own)].max(initial=0)
    runaway = [line for line in spectrum.lines if growth[list(line.modes)].max() > allowed]
    spectrum = spectrum.without(runaway, "would make the network unstable")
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


def _is_steep(line: Line) -> bool:
    """Only a directed cycle of five or more nodes gives such a value."""
    return line.value.imag > line.value.real


def _least_degree(line: Line) -> float:
    """By Gershgorin, every eigenvalue lies in the disc of centre and radius d_max."""
    return abs(line.value) ** 2 / (2 * line.value.real)
