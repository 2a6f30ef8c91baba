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
from netspectra.direct_fit.noise import NoiseModel
from netspectra.direct_fit.projection import Fit, project
from netspectra.direct_fit.refinement import ROUGH, refine

# The chance, over a whole search, of taking noise for an eigenvalue.
FALSE_ALARM = 0.02
# No record tells more modes apart, and the cost of a search grows with their cube.
MAX_MODES = 64
# Coarse candidates tried at every order, beside those from the Hankel matrix.
GRID_POINTS = 14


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
    start = spectrum_of(rates, locus)
    pool = _pool(locus, start)
    by_order = {0: fit}
    fit = _grow(fit, pool, limit, by_order)
    while order_of(start) > limit:
        start = start[:-1]
    if start.size:  # a start with every mode at once reaches minima that single steps miss
        rival = project(blocks, fit.locus, start)
        if not NoiseModel(fit).white or _advantage(rival, fit) > -price(fit):
            rival = refine(rival, ROUGH, evaluations=25)
            if rival.gain_over(fit) > price(fit):
                fit = _grow(_record(rival, by_order), pool, limit, by_order)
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
        weakest = max(rivals, key=lambda r: _advantage(r, fit, noise) + _promise(r))
        rivals = [refine(weakest, ROUGH, evaluations=15)]
        rivals += [lower for order, lower in by_order.items() if order < fit.order]
        best = max(rivals, key=lambda rival: _advantage(rival, fit, noise))
        if _advantage(best, fit, noise) <= 0:
            break
        fit = _record(best, by_order)
    return fit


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


def _advantage(fit: Fit, other: Fit, noise: NoiseModel | None = None) -> float:
    gain = fit.gain_over(other) if noise is None else noise.gain(fit, other)
    return gain - price(fit) * (fit.order - other.order)


def _record(fit: Fit, by_order: dict[int, Fit]) -> Fit:
    if fit.order not in by_order or fit.gain_over(by_order[fit.order]) > 0:
        by_order[fit.order] = fit
    return by_order[fit.order]


def _pool(locus: Locus, start: ComplexArray) -> ComplexArray:
    grid = locus.grid[np.linspace(0, len(locus.grid) - 1, GRID_POINTS).round().astype(int)]
    return locus.confine(np.concatenate([grid, start, start.real[start.imag != 0]]))


def _grow(fit: Fit, pool: ComplexArray, limit: int, by_order: dict[int, Fit]) -> Fit:
    """Step up in order until a step that does not pay follows a residual that looks like noise."""
    best, misses = fit, 0
    while fit.order < limit and misses < 3:
        larger = _enlarged(fit, pool, limit)
        fit = _record(larger, by_order)
        if _advantage(fit, best) > 0:
            best, misses = fit, 0
        else:
            misses += 3 if NoiseModel(fit).white else 1
    return best


def _enlarged(fit: Fit, pool: ComplexArray, limit: int) -> Fit:
    candidates = np.unique(np.concatenate([pool, neighbours(fit), companions(fit)]))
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
