"""Starting values from the shift structure of a Hankel matrix (Hankel DMD, or ESPRIT)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netspectra.arrays import ComplexArray, RealArray
from netspectra.direct_fit.locus import Locus

# The factorisation costs delays² × windows, and more of either barely improves a start.
MAX_DELAYS = 48
MAX_DRIVEN_DELAYS = 120
MAX_WINDOWS = 2000
# A singular value this far above the median of the smaller half belongs to a mode.
ABOVE_NOISE = 1.8


@dataclass(frozen=True, eq=False)
class EvenSeries:
    """Evenly sampled series, indexed (series, sample), and the inputs that drove them."""

    values: RealArray
    inputs: RealArray


def hankel_rates(sources: Sequence[EvenSeries]) -> ComplexArray:
    """The modes that stand above the noise, per sample, with both of each conjugate pair."""
    length = max(source.values.shape[1] for source in sources)
    series = sum(len(source.values) for source in sources)
    driven = any(source.inputs.size for source in sources)
    # Delays span a third of the record, or more where many series supply the windows.
    reach = length // 3 if series < 3 or length > 3 * MAX_DELAYS else length // 2
    if driven:
        delays = np.arange(min(length // (4 + 2 * len(sources[0].inputs)), MAX_DRIVEN_DELAYS))
    else:
        delays = np.unique(np.linspace(0, reach - 1, min(reach, MAX_DELAYS)).round().astype(int))
    if len(delays) < 2:
        return np.zeros(0, complex)
    rows, place = np.unique([delays, delays + 1], return_inverse=True)
    windows = np.vstack([_windows(source, rows, MAX_WINDOWS // series + 1) for source in sources])
    _, singular, basis = np.linalg.svd(np.linalg.qr(windows, mode="r"), full_matrices=False)
    noise = max(ABOVE_NOISE * np.median(singular[len(singular) // 2 :]), 1e-15 * singular[0])
    rank = min(int(np.count_nonzero(singular > noise)), len(delays) - 1)
    before, after = basis[:rank].T[place.reshape(2, -1)]
    multipliers = np.linalg.eigvals(np.linalg.lstsq(before, after)[0]).astype(complex)
    return np.asarray(np.log(multipliers[abs(multipliers) > 1e-8]))


def _windows(source: EvenSeries, rows: RealArray, most: int) -> RealArray:
    starts = source.values.shape[1] - int(rows[-1])
    if starts < 1:
        return np.zeros((0, len(rows)))
    if source.inputs.size:
        most = MAX_WINDOWS
    index = np.arange(min(starts, max(most, 2 * len(rows))))[:, None] + rows.astype(int)
    windows = source.values[:, index]
    if source.inputs.size:
        # What the inputs within a window cannot explain is the free decay of its first state.
        explained = np.linalg.qr(np.hstack(list(source.inputs[:, index])))[0]
        windows = windows - explained @ (explained.T @ windows)
    return windows.reshape(-1, len(rows))


def spectrum_of(rates: ComplexArray, locus: Locus) -> ComplexArray:
    """Group modes into eigenvalues: each, slowest first, claims the modes that it predicts."""
    left = list(rates[np.argsort(-rates.real, kind="stable")])

    def claim(predicted: ComplexArray) -> list[complex]:
        taken = []
        for rate, width in zip(predicted, locus.width(predicted), strict=True):
            gaps = abs(np.array(left) - rate)
            if left and gaps.min() < width:
                taken.append(left.pop(int(gaps.argmin())))
        return taken

    if locus.free or abs(locus.own_rates).min() * locus.span > 1:
        claim(np.zeros(1, complex))  # the offset
    if not locus.free:
        claim(locus.own_rates)
    values = []
    while left:
        rate = left[0]
        value = complex(locus.value_of(np.array([rate]))[0])
        if not np.isfinite(value):
            left.pop(0)
            continue
        if locus.real or abs(value.imag) < 1e-12 * abs(value):
            value = complex(value.real)
        predicted = locus.rates(np.array([value]))[0]
        left.pop(0)
        siblings = np.delete(predicted, abs(predicted - rate).argmin())
        if rate.conjugate() in claim(siblings):
            value = complex(value.real)
        elif value.imag:
            claim(predicted.conj())
        values.append(complex(value.real, abs(value.imag)))
    spectrum = np.array(values, complex)
    return locus.confine(spectrum[locus.free | (spectrum.real > 0)])
