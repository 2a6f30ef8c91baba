"""A network shaken by unmeasured noise, seen through the spectra of its sensors.

Under white forcing, covariances are free decays. Their errors, though, ring like the modes
themselves, so they are fitted in the frequency domain, whitened by the measured spectral matrix.
That approximates Whittle's likelihood, and leaves a residual that is close to white.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.fft import fft, irfft, next_fast_len, rfft
from scipy.signal.windows import parzen, tukey

from netspectra.arrays import ComplexArray, RealArray
from netspectra.direct_fit.blocks import Block, Chunk, exponentials
from netspectra.direct_fit.hankel import EvenSeries, hankel_rates
from netspectra.direct_fit.projection import Fit
from netspectra.direct_fit.sampling import SPARSEST, binned, in_steps, oversampling, roughness
from netspectra.recording import Experiment, Recording
from netspectra.results import FittedTrace

# The cost grows with the sixth power of the channels, so more are reduced to principal components.
MAX_COMPONENTS = 3
# Lags cover this many of the unit's decay times, while leaving each spectrum enough averaging.
DECAY_TIMES = 12
LEAST_AVERAGES = 12
LEAST_LAGS, MOST_LAGS = 24, 4096
# The strongest frequencies are all fitted; the rest, which hold tails and noise, are sampled.
STRONG_BINS, WEAK_BINS = 240, 60
# Abrupt ends would leak the peaks' errors into the weak frequencies; this share is faded.
TAPERED = 0.05
# Under a Hann lag window, neighbouring bins correlate by 1/6.
BIN_OVERLAP = 1 + 2 / 6
# Spectra are whitened by their own smoothed copy, which hides part of their error. Simulated
# records of known networks need this factor on the variances.
SELF_WHITENING = 1.3
# Below this the averages are too few for a spectrum's errors to be near normal.
LEAST_SAMPLES = LEAST_LAGS * LEAST_AVERAGES


@dataclass(frozen=True, eq=False)
class CoSpectra:
    """The block: whitened co-spectra, in rows by frequency and then by pair of components."""

    covariances: RealArray  # (pair, lag)
    bins: NDArray[np.intp]
    whitener: RealArray  # (pair, bin, whitened pair)
    free_lags: int  # sensor noise and differencing spoil the first lags
    in_time = as_measured = False

    @property
    def copies(self) -> int:
        return len(self.covariances)

    @property
    def groups(self) -> NDArray[np.intp]:
        return np.zeros(1, np.intp)

    @cached_property
    def values(self) -> RealArray:
        spectra = self._transform(self.covariances).real
        return np.asarray(np.einsum("pb,pbq->bq", spectra, self.whitener).reshape(1, -1))

    @cached_property
    def background(self) -> RealArray:
        spikes = np.eye(self.free_lags, self.covariances.shape[1])
        return self._whitened(spikes).real.reshape(-1, self.values.size)

    def signals(self, rates: ComplexArray) -> Iterator[Chunk]:
        lags = np.arange(self.covariances.shape[1], dtype=float)
        decays = exponentials(rates, lags)
        yield slice(0, self.values.size), self._whitened(decays), self._whitened(decays * lags)

    def _transform(self, by_lag: RealArray | ComplexArray) -> ComplexArray:
        lags = by_lag.shape[1]
        spectrum = fft(by_lag * _folded(np.cos(np.pi / 2 * np.arange(lags) / lags) ** 2))
        return np.asarray(spectrum[:, self.bins] + spectrum[:, -self.bins])

    def _whitened(self, by_lag: RealArray | ComplexArray) -> ComplexArray:
        rows = self._transform(by_lag)[None, :, :, None] * self.whitener[:, None]
        return rows.reshape(self.copies, len(by_lag), self.values.size)


class Ambient:
    """The `Observations` of a network under ambient noise."""

    def __init__(
        self, recording: Recording, step: float, *, discrete: bool, integrators: int, decay: float
    ) -> None:
        """`decay` is the slowest of the unit's own decay rates, per step."""
        self.channels = tuple(sorted(recording.channel_names, key=lambda n: _key(recording, n)))
        runs = [_on_grid(run, self.channels, step, discrete) for run in recording.experiments]
        longest = max(runs, key=lambda run: run.shape[1])
        # Integrators wander off; their differences have the same other modes.
        stationary = np.nan_to_num(np.diff(longest, integrators))
        size = 1 if discrete else min(oversampling(stationary), longest.shape[1] // LEAST_SAMPLES)
        size = max(size, 1)
        runs = [np.diff(binned(run, size), integrators) for run in runs]
        runs = [run for run in runs if run.shape[1] > 1]
        self._loadings, components, present = _principal_components(runs)
        samples = sum(int(mask.sum()) for mask in present)
        room = min(samples // LEAST_AVERAGES, longest.shape[1] // size // 2, MOST_LAGS)
        wanted = DECAY_TIMES / max(decay * size, 1e-9) if not integrators else room / 2
        lags = int(next_fast_len(max(LEAST_LAGS, int(min(max(wanted, 8 * LEAST_LAGS), room)))))
        self._covariances, overlap = _covariances(components, present, lags)
        self._pairs = np.triu_indices(len(self._covariances))
        self._block = _co_spectra(self._covariances, overlap, free_lags=1 + integrators)
        self.step, self.span, self.shaken_for = step * size, float(lags), float(samples)
        self.pilot: Sequence[Block] = [self._block]
        decays = self._block.covariances[:, 1 + integrators : lags // 2]
        self.rates = hankel_rates([EvenSeries(decays, decays[:0])])

    def stages(self) -> Iterator[tuple[Sequence[Block], float]]:
        return iter(())

    def excess_noise(self, on_pilot: Fit, final: Fit) -> float:
        return BIN_OVERLAP * SELF_WHITENING

    def amplitudes(self, fit: Fit) -> ComplexArray:
        count = len(self._covariances)
        residues = np.zeros((len(fit.modes.rates), count, count), complex)
        rows, columns = self._pairs
        residues[:, rows, columns] = residues[:, columns, rows] = fit.amplitudes(0)[..., 0].T
        return np.asarray(self._loadings @ residues)

    def noise(self, fit: Fit) -> dict[str, float]:
        return {}

    def traces(self, fit: Fit) -> list[FittedTrace]:
        lags = np.arange(self._block.free_lags, self.span)
        weights = np.einsum("mck,ck->cm", self.amplitudes(fit), self._loadings)
        fitted = (weights @ exponentials(fit.modes.rates, lags)).real
        measured = np.einsum("cj,jkl,ck->cl", self._loadings, self._covariances, self._loadings)
        return [
            FittedTrace(0, name, lags * self.step, measured[k, -len(lags) :], fitted[k])
            for k, name in enumerate(self.channels)
        ]


def _key(recording: Recording, name: str) -> float:
    series = (run.channels[name] for run in recording.experiments if name in run.channels)
    return min(roughness(values[np.isfinite(values)]) for values in series)


def _on_grid(run: Experiment, names: Sequence[str], step: float, discrete: bool) -> RealArray:
    """Channels at whole steps, NaN where there is no sample."""
    steps = np.round(in_steps(run.time, step, discrete=discrete) * 2) / 2
    # A pause longer than any lag might as well be that short.
    slots = np.append(0, np.cumsum(np.minimum(np.diff(steps), SPARSEST * MOST_LAGS))).astype(int)
    kept = slots < SPARSEST * len(slots)
    grid = np.full((len(names), slots[kept][-1] + 1), np.nan)
    for row, name in enumerate(names):
        if name in run.channels:
            grid[row, slots[kept]] = run.channels[name][kept]
    return grid


def _principal_components(
    runs: Sequence[RealArray],
) -> tuple[RealArray, list[RealArray], list[NDArray[np.bool_]]]:
    """Loadings, components and where they are known.

    A lone missing sample counts as zero: that adds white noise, and leaves the modes in place.
    """
    centred = []
    for run in runs:
        seen = np.isfinite(run)
        means = np.nansum(run, axis=1) / np.maximum(seen.sum(axis=1), 1)
        centred.append(np.where(seen, run - means[:, None], 0))
    gram = np.sum([run @ run.T for run in centred], axis=0) / sum(run.shape[1] for run in runs)
    scales = np.maximum(np.sqrt(np.diag(gram)), 1e-150)
    variances, axes = np.linalg.eigh(gram / scales / scales[:, None])
    axes = axes[:, variances > 1e-10 * variances[-1]][:, -MAX_COMPONENTS:]
    components = [(axes.T / scales) @ run for run in centred]
    present = [np.asarray(np.isfinite(run).any(axis=0)) for run in runs]
    return axes * scales[:, None], components, present


def _covariances(
    components: Sequence[RealArray], present: Sequence[NDArray[np.bool_]], lags: int
) -> tuple[RealArray, RealArray]:
    """The symmetric part of the covariance function, indexed (component, component, lag).

    Also the share of the samples that have a partner at each lag.
    """
    products = np.zeros((len(components[0]), len(components[0]), lags))
    counts = np.zeros(lags)
    for run, mask in zip(components, present, strict=True):
        length, taper = next_fast_len(run.shape[1] + lags, real=True), tukey(len(mask), TAPERED)
        spectra = rfft(run * taper, length)
        products += irfft((spectra[:, None] * spectra.conj()).real, length)[..., :lags]
        counts += irfft(abs(rfft(mask * taper, length)) ** 2, length)[:lags]
    counts = np.maximum(counts, 0.1 * counts[0])
    return products / counts, counts / counts[0]


def _folded(window: RealArray) -> RealArray:
    """A lag window for one-sided sums, in which lag zero would count twice."""
    return np.append(window[0] / 2, window[1:])


def _co_spectra(covariances: RealArray, overlap: RealArray, free_lags: int) -> CoSpectra:
    count, _, lags = covariances.shape
    # Parzen's window smooths more than Hann's, and keeps a spectral matrix positive.
    # Errors follow the spectrum of the record as it is, with the floor that its gaps add.
    window = _folded(parzen(2 * lags + 1)[lags:-1]) * overlap
    smooth = rfft(covariances * window).real.transpose(2, 0, 1)
    usable = np.arange(1, (lags + 1) // 2)  # removing the mean spoils frequency zero
    by_power = usable[np.argsort(-np.trace(smooth, axis1=1, axis2=2)[usable], kind="stable")]
    weak = np.sort(by_power[STRONG_BINS:])
    bins = np.sort(np.append(by_power[:STRONG_BINS], weak[:: 1 + len(weak) // WEAK_BINS]))
    powers, axes = np.linalg.eigh(smooth[bins])
    powers = abs(powers) + 1e-6 * abs(powers).max(axis=1, keepdims=True) + 1e-12 * powers.max()
    root = axes / np.sqrt(powers)[:, None] @ axes.swapaxes(1, 2)
    rows, columns = np.triu_indices(count)
    units = np.zeros((len(rows), count, count))
    units[np.arange(len(rows)), rows, columns] = units[np.arange(len(rows)), columns, rows] = 1
    whitener = (root @ units[:, None] @ root)[..., rows, columns]
    whitener *= np.where(rows == columns, 1, np.sqrt(2))  # a co-spectrum has half the variance
    return CoSpectra(covariances[rows, columns], bins, whitener, free_lags)
