"""What can be compared of an unresolved spectrum: its mean and its edge, as a sensor feels them.

Stand-ins differ from run to run, but the signal that they add up to does not depend on them. A
unit with transfer function b/a obeys a(D) y = -b(D) L y, so regressing one side on the other
gives a Rayleigh quotient of L: the mean of its eigenvalues, weighted by their share of the signal.
Late in the free decay of first-order units only the slow edge of the spectrum has a share, and
the quotient is sharper. The shares depend on the sensor and on the excitation, so both must be
alike.

Between samples a fit can do anything, so D is Tustin's difference and not the derivative.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from netspectra.arrays import ComplexArray, RealArray
from netspectra.comparison.motion import Motion
from netspectra.comparison.norm import Measurement
from netspectra.direct_fit.blocks import exponentials
from netspectra.unit import Unit

Part = Literal["mean", "edge"]

MOST_POINTS = 400
# A long record is thinned, until a typical mode turns or decays by this much from point to point.
LARGEST_TURN = 0.5
# Fewer releases say too little about their own scatter.
LEAST_EXPERIMENTS = 4
# What noise hides of the weak modes moves a quotient by about this share.
TRUNCATION = 0.03
# Replicas keep the fit's order, which another draw of the noise would not.
ORDER_DOUBT = 1.5
# The edge is read as late as noise moves its quotient by no more than this share.
EDGE_NOISE = 0.01
# No signal is known better than this share of its start, whatever the residual says.
FINEST = 1e-9


@dataclass(frozen=True)
class _Sides:
    """b(D) y and -a(D) y of one motion, indexed (side, sensor, draw, source, time)."""

    motion: Motion
    series: RealArray
    noise: RealArray  # of y at one point, by sensor


def log_quotients(motions: Sequence[Motion], unit: Unit) -> dict[Part, list[Measurement | None]]:
    """The logarithm of each one's quotients, over the sensors and the times that all share.

    No degrees of freedom mean that the error is a floor, and only other recordings can tell more.
    """
    sensors = sorted(set.intersection(*(set(motion.amplitudes) for motion in motions)))
    drives, times = {motion.drive for motion in motions}, _shared_times(motions, unit)
    if not sensors or len(drives) > 1 or len(times) <= 2 * unit.states + 2:
        return {}
    step = times[1] - times[0]
    with np.errstate(all="ignore"):
        sides = [_sides(motion, sensors, unit, times) for motion in motions]

        def measured(first: int) -> list[tuple[Measurement | None, float]]:
            own = _own_signals(unit, times[first:] - times[first])
            return [_measured(each, first, own, unit, step) for each in sides]

        found: dict[Part, list[Measurement | None]] = {"mean": [each for each, _ in measured(0)]}
        starts = np.unique(np.geomspace(2, max(len(times) // 2, 2), 12).astype(int))
        # With more modes to an eigenvalue, those that last need not come from the edge.
        for first in starts if drives == {"release"} and unit.modes(0.0).size == 1 else ():
            late = measured(first)
            if not np.quantile([blur for _, blur in late], 0.75, method="higher") <= EDGE_NOISE:
                break
            found["edge"] = [each for each, _ in late]
    return found


def _shared_times(motions: Sequence[Motion], unit: Unit) -> RealArray:
    step, last = max(each.step for each in motions), min(each.duration for each in motions)
    if not unit.discrete:
        typical = max(np.median(np.abs(each.rates[0])) for each in motions) + 1 / last
        step *= max(1, int(min(last / MOST_POINTS, LARGEST_TURN / typical) / step))
    # An impulse response or a covariance function says nothing at lag zero.
    first = max(each.start if each.drive == "release" else step for each in motions)
    return first + step * np.arange(min(int((last - first) / step) - unit.states, MOST_POINTS))


def _own_signals(unit: Unit, times: RealArray) -> RealArray:
    """Orthonormal rows that span an offset and the modes of eigenvalue zero."""
    own = np.append(unit.modes(0.0), unit.hidden_modes)
    own = np.log(np.where(own == 0, 1e-14, own)) if unit.discrete else own
    signals = exponentials(np.append(own, 0), times)
    _, sizes, basis = np.linalg.svd(np.vstack([signals.real, signals.imag]), full_matrices=False)
    return np.asarray(basis[sizes > 1e-10 * sizes[0]])


def _gains(rates: ComplexArray, unit: Unit, step: float) -> ComplexArray:
    """What b(D) and -a(D) make of each mode, on a new first axis."""
    b, a = unit.transfer_function
    shift, powers = np.exp(rates * step)[..., None], np.arange(len(a))
    if unit.discrete:
        terms = shift ** powers[::-1]
    else:
        terms = ((shift - 1) / step) ** powers[::-1] * ((shift + 1) / 2) ** powers
    return np.array([terms @ b, terms @ -a])


def _sides(motion: Motion, sensors: Sequence[str], unit: Unit, times: RealArray) -> _Sides:
    rates, step = np.array(motion.rates), times[1] - times[0]
    signals = exponentials(rates.ravel(), times).reshape(*rates.shape, -1)
    amplitudes = np.array([motion.amplitudes[name] for name in sensors])
    series = ((amplitudes * _gains(rates, unit, step)[:, None, :, None]) @ signals).real
    noise = np.array([motion.noise.get(name, 0) for name in sensors]) * np.sqrt(motion.step / step)
    sizes = abs((amplitudes @ signals).real).max(axis=(1, 2, 3))
    return _Sides(motion, series, np.maximum(noise, FINEST * sizes))


def _measured(
    sides: _Sides, first: int, own: RealArray, unit: Unit, step: float
) -> tuple[Measurement | None, float]:
    """A quotient from point `first` on, and the share by which the sensors' noise moves it."""
    series, motion = sides.series[..., first:], sides.motion
    coupled, pulled = series - series @ own.T @ own
    sums = np.sum([coupled * pulled, coupled**2], axis=4)  # (side, sensor, draw, source)
    if motion.drive == "release":  # all experiments, then all but one in turn
        total = sums.sum(axis=2, keepdims=True)
        sums = np.concatenate([total, total - sums], axis=2)
    elif motion.drive == "ambient":  # its sources are principal components, in no fixed basis
        sums = sums.sum(axis=3, keepdims=True)
    quotients = np.mean(sums[0] / sums[1], axis=(0, 2))
    logarithms = np.log(_unwarped(quotients, unit, step))
    estimate, others = float(logarithms[0]), logarithms[1:]
    if not np.isfinite(logarithms if len(others) >= LEAST_EXPERIMENTS else estimate).all():
        return None, np.inf
    # White noise passes through the filter that leaves the regression's residual.
    b, a = _gains(1j * np.pi * np.linspace(0, 1, 17) / step, unit, step)
    passed = np.mean(abs(a - quotients[0] * b) ** 2) * np.mean(sides.noise**2 / sums[1, :, 0, 0])
    blur = float(np.sqrt(passed) / abs(quotients[0]))
    floor = float(np.hypot(TRUNCATION, ORDER_DOUBT * blur))
    if len(others) < LEAST_EXPERIMENTS:
        return Measurement(estimate, floor, 0), blur
    if motion.drive == "release":  # the jackknife
        error = np.sqrt((len(others) - 1) * np.var(others))
    else:
        error = ORDER_DOUBT * np.sqrt(np.mean((others - estimate) ** 2)) / motion.shrinkage
    return Measurement(estimate, float(np.hypot(error, floor)), len(others) - 1), blur


def _unwarped(quotients: RealArray, unit: Unit, step: float) -> RealArray:
    """Undo the warping of Tustin's map, mode by mode."""
    if unit.discrete or not np.isfinite(quotients).all():
        return quotients
    rates = 2 / step * np.arctanh(unit.modes(quotients) * step / 2)
    weights = abs(unit.sensitivity(rates)) ** -2
    return np.asarray(np.sum(weights * unit.laplacian_eigenvalue(rates).real, 1) / weights.sum(1))
