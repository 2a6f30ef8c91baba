"""Let the data choose how many eigenvalues it shows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from netspectra.arrays import ComplexArray
from netspectra.direct_fit.blocks import Block
from netspectra.direct_fit.candidates import companions, explained, neighbours
from netspectra.direct_fit.hankel import spectrum_of
from netspectra.direct_fit.locus import Locus, order_of
from netspectra.direct_fit.noise import NoiseModel, predictability
from netspectra.direct_fit.projection import Fit, project
from netspectra.direct_fit.refinement import ROUGH, refine

# The chance, over a whole search, of taking noise for an eigenvalue.
FALSE_ALARM = 0.02
# No record tells more modes apart, and the cost of a search grows with their cube.
MAX_MODES = 64
# Coarse candidates tried at every order, beside those from the Hankel matrix.
GRID_POINTS = 14
# Several modes can each explain little until all are in, so a search outlasts this many misses.
MISSES = 4
# A relative residual, and a relative error of the values, that no measurement reaches. Stand-ins
# can leave as small a residual, but are never that sharp.
ROUNDING, SHARP = 1e-8, 1e-6
# Free modes from a Hankel matrix that leave no more than this need no slow climb to rival them.
CLEAN = 1e-6


@dataclass(frozen=True)
class Search:
    fit: Fit  # the order that the data supports
    noise: NoiseModel
    by_order: dict[int, Fit]  # the best fit met at each order


def price(fit: Fit, false_alarm: float = FALSE_ALARM) -> float:
    """The gain that one more eigenvalue must bring. Noise has a chance at every frequency."""
    amplitudes = fit.locus.degree * sum(len(b.values) * b.copies for b in fit.blocks)
    places = max(block.values.shape[1] for block in fit.blocks)
    return float(chdtri(amplitudes + 1, false_alarm / places))


def search(blocks: Sequence[Block], locus: Locus, rates: ComplexArray, most: int | None) -> Search:
    """Add eigenvalues while they pay, then drop those that only follow the noise's colour."""
    fit = project(blocks, locus, np.zeros(0, complex))
    limit = highest_order(fit, most)
    start = _settling(spectrum_of(rates, locus), locus)
    pool = _pool(locus, start)
    by_order = {0: fit}
    while order_of(start) > limit:
        start = start[:-1]
    # A start with every mode at once reaches minima that single steps miss.
    rival = project(blocks, locus, start)
    if not (locus.free and rival.relative_residual < CLEAN):
        fit = _grow(fit, pool, limit, by_order)
    close = _advantage(rival, fit) > -price(fit)
    if start.size and not _is_exact(fit) and (close or not NoiseModel(fit).white):
        rival = refine(rival, ROUGH, evaluations=25)
        if rival.gain_over(fit) > price(fit):
            fit = _grow(_record(rival, by_order), pool, limit, by_order)
    if fit.relative_residual < ROUNDING and fit.at_limits.any():
        # On clean data, only a solver's or a file's error draws values out to their limits.
        inside = [other for other in by_order.values() if not other.at_limits.any()]
        fit = max(inside, key=lambda other: _advantage(other, by_order[0]))
    if fit.order == most and not _is_exact(fit):
        fit = _record(_exchanged(fit, pool), by_order)
    noise = NoiseModel(fit)
    fit = prune(fit, noise, by_order)
    return Search(_record(refine(fit), by_order), noise, by_order)


def highest_order(fit: Fit, most: int | None) -> int:
    """The order at which a fifth of the data is still left to judge the noise by."""
    degree = fit.locus.degree
    each = degree * sum(len(block.values) * block.copies for block in fit.blocks) + 1
    longest = max(fit.blocks, key=lambda block: block.values.size)
    each = min(each, degree * len(longest.values) * longest.copies * len(fit.blocks) + 1)
    room = max(1, int(0.8 * fit.spare / each))
    return min(room, MAX_MODES // degree, MAX_MODES if most is None else most)


def prune(fit: Fit, noise: NoiseModel, by_order: dict[int, Fit]) -> Fit:
    while fit.order:
        rivals = [project(fit.blocks, fit.locus, values) for values in reductions(fit.values)]
        weakest = max(rivals, key=lambda rival: _advantage(rival, fit) + _promise(rival))
        rivals = [refine(weakest, ROUGH, evaluations=15)]
        rivals += [lower for order, lower in by_order.items() if order < fit.order]
        merits = [_merit(rival, fit, noise) for rival in rivals]
        if max(merits) <= 0:
            break
        fit = _record(rivals[int(np.argmax(merits))], by_order)
    return fit


def _merit(smaller: Fit, fit: Fit, noise: NoiseModel) -> float:
    """Positive if the smaller fit will do, under any reasonable view of the noise."""
    if _is_exact(smaller):
        return np.inf
    smooth = smaller.gain_over(fit) + predictability(smaller) - predictability(fit)
    return max(smooth, noise.gain(smaller, fit)) + price(fit) * (fit.order - smaller.order)


def _is_exact(fit: Fit) -> bool:
    """Whether only a solver's or a file's rounding is left, and every value is sharp."""
    if fit.relative_residual > ROUNDING or not fit.blocks[0].as_measured:
        return False
    if not fit.parameters:
        return True
    least = np.linalg.svd(fit.information_root, compute_uv=False)[-1]
    return bool(least * SHARP * abs(fit.values).min() > 1)


def reductions(values: ComplexArray) -> list[ComplexArray]:
    """The spectrum without each value in turn, then with each pair made one real value."""
    fewer = [np.delete(values, index) for index in range(len(values))]
    pairs = np.flatnonzero(values.imag)
    return fewer + [np.append(fewer[index], values[index].real) for index in pairs]


def _promise(fit: Fit) -> float:
    """What refining would gain, to first order."""
    if not fit.parameters:
        return 0.0
    jacobian, residual = fit.stacked()
    pull = residual @ np.linalg.qr(jacobian)[0]
    rows = fit.freedom.sum()
    return float(-rows * np.log1p(-min(pull @ pull / rows, 1 - 1e-9)))


def _advantage(fit: Fit, other: Fit) -> float:
    return fit.gain_over(other) - price(fit) * (fit.order - other.order)


def _record(fit: Fit, by_order: dict[int, Fit]) -> Fit:
    if fit.order not in by_order or fit.gain_over(by_order[fit.order]) > 0:
        by_order[fit.order] = fit
    return by_order[fit.order]


def _settling(values: ComplexArray, locus: Locus) -> ComplexArray:
    """Real values all stay, so that a search always has one to add."""
    pairs = np.flatnonzero(values.imag)
    if not pairs.size:
        return values
    return np.delete(values, pairs[locus.runaway(locus.rates(values[pairs])).any(axis=1)])


def _pool(locus: Locus, start: ComplexArray) -> ComplexArray:
    grid = locus.grid[np.linspace(0, len(locus.grid) - 1, GRID_POINTS).round().astype(int)]
    return locus.confine(np.concatenate([grid, start, start.real[start.imag != 0]]))


def _grow(fit: Fit, pool: ComplexArray, limit: int, by_order: dict[int, Fit]) -> Fit:
    """Step up in order until the residual is noise, or steps have long ceased to pay."""
    best = smoothest = fit
    misses, credit = 0, predictability(fit)
    while fit.order < limit and misses < MISSES and not _is_exact(fit):
        fit = _record(_enlarged(fit, pool, limit), by_order)
        if _advantage(fit, best) > 0:
            best = fit
        elif NoiseModel(fit).white:
            break
        smoothness = predictability(fit)
        if _advantage(fit, smoothest) + smoothness > credit:
            smoothest, misses, credit = fit, 0, smoothness
        else:
            misses += 1
    return best


def _exchanged(fit: Fit, pool: ComplexArray) -> Fit:
    """With no room for more, a value taken early may be keeping a better one out."""
    larger = _enlarged(fit, pool, fit.order + 1)
    if _advantage(larger, fit) <= 0:
        return fit
    rivals = [project(fit.blocks, fit.locus, values) for values in reductions(larger.values)]
    allowed = [rival for rival in rivals if rival.order <= fit.order]
    best = refine(max(allowed, key=lambda rival: rival.gain_over(fit)), ROUGH, evaluations=15)
    return best if best.gain_over(fit) > 0 else fit


def _enlarged(fit: Fit, pool: ComplexArray, limit: int) -> Fit:
    candidates = np.unique(np.concatenate([pool, neighbours(fit), companions(fit)]))
    candidates = _settling(candidates, fit.locus)
    # Far from the noise level, a rough minimum is good enough to add the next value to.
    tolerance = max(ROUGH, 0.003 * fit.spare)
    options = []
    for kind in (candidates[candidates.imag == 0], candidates[candidates.imag != 0]):
        if kind.size and fit.order + order_of(kind[:1]) <= limit:
            value = kind[explained(fit, kind).argmax()]
            options.append(project(fit.blocks, fit.locus, np.append(fit.values, value)))
    options.sort(key=lambda option: -option.gain_over(fit) / (option.order - fit.order))
    larger = refine(options[0], tolerance, evaluations=20)
    if _advantage(larger, fit) > 3 * price(fit):
        return larger
    refined = [refine(option, ROUGH, evaluations=12) for option in (larger, *options[1:])]
    return max(refined, key=lambda option: _advantage(option, fit))
