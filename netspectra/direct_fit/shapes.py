"""A fit's modes in the user's units: rates per second, and shapes by channel."""

import numpy as np

from netspectra.arrays import ComplexArray
from netspectra.direct_fit.analysis import Observations
from netspectra.direct_fit.spectrum import Spectrum
from netspectra.results import Mode, ModeSetAside


def modes_of(spectrum: Spectrum, data: Observations) -> tuple[Mode, ...]:
    fit = spectrum.analysis.fit
    amplitudes = data.amplitudes(fit)
    values = dict.fromkeys(spectrum.own, 0j)
    values |= {mode: line.value for line in spectrum.lines for mode in line.modes}
    modes = []
    for mode, value in values.items():
        rate, shape = complex(fit.modes.rates[mode]), _shape(amplitudes[mode])
        if rate.imag < 0:
            rate, shape, value = rate.conjugate(), shape.conj(), value.conjugate()
        by_channel = {n: complex(a) for n, a in zip(data.channels, shape, strict=True) if a == a}
        modes.append(Mode(rate / data.step, value, by_channel))
    return tuple(sorted(modes, key=lambda mode: (mode.rate.imag, -mode.rate.real)))


def modes_set_aside(spectrum: Spectrum, step: float) -> tuple[ModeSetAside, ...]:
    rates = spectrum.analysis.fit.modes.rates / step
    return tuple(
        ModeSetAside(complex(rates[mode].real, abs(rates[mode].imag)), reason)
        for mode, reason in sorted(spectrum.set_aside.items())
    )


def _shape(amplitudes: ComplexArray) -> ComplexArray:
    """Regress each channel on the largest, over the draws that measured both; else NaN."""
    known = np.isfinite(amplitudes)
    filled = np.where(known, amplitudes, 0)
    filled = filled / (abs(filled).max() or 1)
    reference = filled[np.argmax(np.sum(abs(filled) ** 2, axis=1) / known.sum(axis=1))]
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(filled @ reference.conj() / (known @ abs(reference) ** 2))
