"""The mean eigenvalue as a sensor feels it: what can be compared of an unresolved spectrum.

Stand-ins differ from run to run, but the signal that they add up to does not depend on them. A
unit with transfer function b/a obeys a(D) y = -b(D) L y, so regressing one side on the other
gives a Rayleigh quotient of L: the mean of its eigenvalues, weighted by their share of the signal.
Those shares depend on the sensor and on the excitation, so both must be alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from netspectra.arrays import ComplexArray, RealArray
from netspectra.direct_fit.blocks import exponentials
from netspectra.direct_fit import Examination
from netspectra.direct_fit.projection import Fit
from netspectra.unit import Unit

# These bound the size of a stored signature.
MOST_SENSORS, MOST_EXPERIMENTS, MOST_SOURCES = 4, 24, 3
# Fits with their amplitudes moved by noise, which give the error where runs cannot.
REPLICAS = 12
# Fewer free decays say too little about their own scatter.
LEAST_EXPERIMENTS = 4
# What noise hides of the fast modes moves the mean by about this share.
TRUNCATION = 0.02
MOST_POINTS = 1000


@dataclass(frozen=True)
class Motion:
    """A fitted signal, with amplitudes indexed (draw, source, mode) for each sensor.

    Free decays have a draw for each experiment. Otherwise the signal is an impulse response or a
    covariance function, the first draw is its estimate, and the others are replicas.
    """

    rates: tuple[complex, ...]
    amplitudes: dict[str, list[list[list[complex]]]]
    free_decays: bool
    step: float
    start: float  # the fit holds from here, after the release
    duration: float


@dataclass(frozen=True)
class Centre:
    logarithm: float
    error: float | None  # None: one recording cannot tell
    freedom: float


def motion_of(examined: Examination, step: float, *, driven: bool, ambient: bool) -> Motion | None:
    data, fit = examined.data, examined.verdict.spectrum.analysis.fit
    runs, rates, start = examined.recording.experiments, fit.modes.rates, 0.0
    if driven or ambient:
        rng = np.random.default_rng(0)
        spread = np.sqrt(examined.verdict.spectrum.analysis.inflation)
        fits = [fit, *(_shaken(fit, spread, rng) for _ in range(REPLICAS))]
        table = np.array([data.amplitudes(each) for each in fits])
        if driven:  # drop the free motion, and the effect of holding the input for a step
            forced = np.arange(table.shape[3]) % (table.shape[3] // len(runs)) > 0
            table = table[..., forced]
            if not fit.locus.discrete:
                safe = np.where(rates == 0, 1e-30, rates)
                table = table * (safe / np.expm1(safe))[:, None, None]
        table = table[..., :MOST_SOURCES].transpose(2, 0, 3, 1)
    else:
        trace = data.traces(fit)[0]
        start = (trace.time[0] - runs[trace.experiment].time[0]) * step / data.step
        table = data.amplitudes(fit)[..., :MOST_EXPERIMENTS].transpose(1, 2, 0)[:, :, None]
    if not np.isfinite(table).any():
        return None
    by_name = sorted(zip(data.channels, np.nan_to_num(table).tolist(), strict=True))
    return Motion(
        tuple((rates / step).tolist()),
        dict(by_name[:MOST_SENSORS]),
        not (driven or ambient),
        step,
        float(start),
        float(fit.locus.span * step),
    )


def centres(motions: Sequence[Motion], unit: Unit) -> list[Centre | None]:
    """Each motion's mean eigenvalue, over the sensors and the stretch of time that all share."""
    sensors = sorted(set.intersection(*(set(motion.amplitudes) for motion in motions)))
    step = max(motion.step for motion in motions)
    # Between its first two samples a fit can do anything.
    first = max(motion.start + motion.step for motion in motions)
    last = min(motion.start + motion.duration for motion in motions)
    times = first + step * np.arange(min(int((last - first) / step), MOST_POINTS))
    alike = len({motion.free_decays for motion in motions}) == 1
    if not (sensors and alike and len(times) > 2 * unit.states + 2):
        return [None] * len(motions)
    own = np.append(unit.modes(0.0), unit.hidden_modes)
    own = np.log(np.where(own == 0, 1e-14, own)) if unit.discrete else own
    signals = exponentials(np.append(own, 0), times - first)
    _, sizes, basis = np.linalg.svd(np.vstack([signals.real, signals.imag]), full_matrices=False)
    basis = basis[sizes > 1e-10 * sizes[0]]
    with np.errstate(all="ignore"):
        return [_centre(motion, sensors, unit, times, basis) for motion in motions]


def _centre(
    motion: Motion, sensors: Sequence[str], unit: Unit, times: RealArray, own: RealArray
) -> Centre | None:
    rates, (b, a) = np.array(motion.rates), unit.transfer_function
    roots = np.exp(rates) if unit.discrete else rates
    # An average over the next step or so keeps the derivatives from raising the noise.
    smoothing = 1 if unit.discrete else (1 - rates * (times[1] - times[0])) ** (len(a) - 1)
    signals = exponentials(rates, times - motion.start)
    amplitudes = np.array([motion.amplitudes[name] for name in sensors]) / smoothing

    def filtered(gains: ComplexArray) -> RealArray:
        series = ((amplitudes * gains) @ signals).real
        return np.asarray(series - series @ own.T @ own)

    coupled, pulled = filtered(np.polyval(b, roots)), filtered(-np.polyval(a, roots))
    sums = np.sum([coupled * pulled, coupled**2], axis=(3, 4))  # (side, sensor, draw)
    if motion.free_decays:  # all experiments, then all but one in turn
        total = sums.sum(axis=2, keepdims=True)
        sums = np.concatenate([total, total - sums], axis=2)
    logarithms = np.log(np.mean(sums[0] / sums[1], axis=0))
    estimate, others = logarithms[0], logarithms[1:]
    if not np.isfinite(estimate):
        return None
    if len(others) < LEAST_EXPERIMENTS or not np.isfinite(others).all():
        return Centre(float(estimate), None, 1)
    if motion.free_decays:
        variance = (len(others) - 1) * np.var(others)
    else:
        variance = np.mean((others - estimate) ** 2)
    return Centre(float(estimate), float(np.sqrt(variance + TRUNCATION**2)), len(others) - 1)


def _shaken(fit: Fit, spread: float, rng: np.random.Generator) -> Fit:
    """The fit with its amplitudes as another draw of the noise would have them."""
    solutions = []
    for block, solution in zip(fit.blocks, fit.solutions, strict=True):
        noise = spread * fit.noise[block.groups] * rng.normal(size=solution.coefficients.shape)
        moved = solution.coefficients + solve_triangular(solution.factor, noise)
        solutions.append(replace(solution, coefficients=moved))
    return replace(fit, solutions=solutions)
