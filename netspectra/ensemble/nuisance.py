"""What the request does not say about a sensor, fitted by Fisher scoring.

Its runs are draws of a Gaussian process. The graph gives the signal's covariance once the
sensed combination of the unit's states and the covariance of its initial state are known. The
rest is white noise, an offset and two kinds of misfit, all shared by the candidate graphs.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from netspectra.arrays import RealArray
from netspectra.ensemble.bank import Indices
from netspectra.ensemble.samples import Block

# Prior deviation of the log variances of the initial state, in the balanced basis. A looser
# prior lets a lopsided initial state make up for the wrong graphs.
INITIAL_SPREAD = 0.7
# Rows of `Nuisance.levels`.
WHITE, SCATTER, STRAYS, SQUARES, CUBES = range(5)
# A random shift of every rate multiplies the covariance by exp(variance t s). Real shifts are
# bounded, so time is slowed down as variance t² nears this.
MAX_SCATTER = 15.0
# Among many unlike units a few stray far. Their rates scatter with this many times the variance.
STRAY_VARIANCE = 5.0
# Each odd harmonic over the last, in variance, is this many times the third over the signal.
HIGHER_HARMONICS = 10.0
# The fit has converged when a step gains less log-likelihood than this.
CONVERGED = 0.1


@dataclass(frozen=True, eq=False)
class Nuisance:
    sensed: RealArray  # unit vector, in the balanced basis
    initial: RealArray  # orthogonal columns; times its transpose, the initial state's covariance
    levels: RealArray  # log variances of noise and misfit; -inf where there is none
    limits: tuple[RealArray, RealArray]  # of the levels
    detuning: RealArray  # the amounts of a `Detuning`; none among like units
    offset: float = 0.0
    offset_variance: float = 0.0
    fit: float = -np.inf  # log-likelihood plus log prior

    @property
    def nonlinear(self) -> bool:
        return bool(np.isfinite(self.levels[SQUARES]))


@dataclass(frozen=True, eq=False)
class Motions:
    """Indexed (sensed state, time, source, initial state), to first order in the detuning."""

    values: RealArray
    detuning: RealArray  # the amounts at which `values` hold
    slopes: RealArray  # their derivative by each amount

    def at(self, detuning: RealArray) -> RealArray:
        if not len(detuning):
            return self.values
        return self.values + np.tensordot(detuning - self.detuning, self.slopes, 1)


@dataclass(frozen=True, eq=False)
class BlockModel:
    """A block beside the mean of the graphs now thought likely."""

    block: Block
    gains: RealArray  # by run: how much harder than the others it was started
    motions: Motions
    shape: RealArray  # the signal's covariance as last fitted; the misfits are built on it
    fixed: RealArray  # covariance of whatever else no bank entry can follow
    blur: RealArray  # by sample: the variance of noise imagined on the data, to hide finer detail

    def signal(self, nuisance: Nuisance) -> RealArray:
        """Indexed (time, source, initial state); the sources are independent and standard."""
        motions = self.motions.at(nuisance.detuning)
        states, samples, sources, _ = motions.shape
        sensed = (nuisance.sensed @ motions.reshape(states, -1)).reshape(-1, states)
        return (sensed @ nuisance.initial).reshape(samples, sources, states)

    def reshaped(self, nuisance: Nuisance) -> Self:
        signal = self.signal(nuisance).reshape(len(self.shape), -1)
        return replace(self, shape=signal @ signal.T)

    def centred(self, offset: float) -> RealArray:
        return (self.block.values - offset) / self.gains

    def disturbances(self, levels: RealArray) -> tuple[RealArray, RealArray]:
        """The covariance of all but the signal, and its derivative by each finite level."""
        variances, time = np.exp(levels), self.block.time
        slopes = [np.diag(variances[WHITE] * self.block.variance)]
        total = self.fixed + slopes[0] + np.diag(self.blur)
        if variances[SCATTER]:
            usual, slope = _scatter(time, variances[SCATTER], MAX_SCATTER)
            stray, stray_slope = _scatter(
                time, STRAY_VARIANCE * variances[SCATTER], STRAY_VARIANCE**0.5 * MAX_SCATTER
            )
            slopes.append(self.shape * (slope + variances[STRAYS] * stray_slope))
            slopes.append(self.shape * variances[STRAYS] * stray)
            total += self.shape * usual + slopes[-1]
        if variances[SQUARES]:
            # The square and the cube of a Gaussian process have powers of its covariance.
            peak = self.shape.max()
            shape, mean = self.shape / peak, self.shape.diagonal() / peak
            slopes.append(variances[SQUARES] * peak * (shape**2 + np.outer(mean, mean) / 2))
            slopes.append(variances[CUBES] * peak * shape**3)
            total += slopes[-2] + slopes[-1]
            further = min(HIGHER_HARMONICS * variances[CUBES], 0.5) * shape**2
            total += slopes[-1] * (further + further**2)
        return total, np.array(slopes)


def fit_nuisance(
    models: list[BlockModel], start: Nuisance, steps: int, *, levels_only: bool = False
) -> Nuisance:
    """Climb from `start` by damped Fisher scoring."""
    best, whiteners = _scored(models, start)
    damping = 0.3
    for _ in range(steps):
        gradient, information = _slope(models, best, whiteners)
        in_use = np.isfinite(best.levels)
        held = np.full(len(gradient), levels_only)
        tail = slice(-in_use.sum(), None)
        least, most = best.limits
        held[tail] = best.levels[in_use] == np.where(
            gradient[tail] < 0, least[in_use], most[in_use]
        )
        gradient[held] = information[held] = information[:, held] = 0
        for _ in range(4):
            move = np.linalg.solve(information + damping * np.eye(len(gradient)), gradient)
            trial, trial_whiteners = _scored(models, _moved(best, move.astype(float)))
            if trial.fit > best.fit:
                break
            damping = 10 * damping + 1
        else:
            break
        gain, best, whiteners = trial.fit - best.fit, trial, trial_whiteners
        damping = max(damping / 5, 0.05)
        if gain < CONVERGED:
            break
    return best


def whitener(covariance: RealArray) -> RealArray:
    """The inverse Cholesky factor, with a ridge just above rounding error."""
    ridged = covariance + np.diag(1e-13 * covariance.diagonal())
    factor, failed = dpotrf(ridged, lower=True)
    if failed:
        raise np.linalg.LinAlgError("The covariance is not positive definite.")
    return np.asarray(dtrtri(factor, lower=True)[0])


def _scatter(time: RealArray, variance: float, most: float) -> tuple[RealArray, RealArray]:
    """exp(variance t s) - 1, and its derivative by the log variance."""
    free = 1 / (1 + variance * time**2 / most)
    exponent = variance * np.outer(time * free**0.5, time * free**0.5)
    added = np.expm1(exponent)
    return added, (added + 1) * exponent * (free[:, None] + free) / 2


@cache
def _lower_triangle(size: int) -> tuple[Indices, ...]:
    return np.tril_indices(size)


def _log_variances(nuisance: Nuisance) -> RealArray:
    logs = np.log((nuisance.initial**2).sum(axis=0))
    return np.asarray(logs - logs.mean())


def _scored(models: list[BlockModel], nuisance: Nuisance) -> tuple[Nuisance, list[RealArray]]:
    """Fill in the best offset and the fit."""
    whiteners, precision, pull = [], 0.0, 0.0
    for model in models:
        signal = model.signal(nuisance).reshape(len(model.shape), -1)
        whiteners.append(whitener(signal @ signal.T + model.disturbances(nuisance.levels)[0]))
        constant = whiteners[-1].sum(axis=1)
        precision += constant @ constant * (model.gains**-2).sum()
        pull += constant @ whiteners[-1] @ model.block.values @ model.gains**-2
    fit = -(_log_variances(nuisance) ** 2).sum() / (2 * INITIAL_SPREAD**2)
    fit -= nuisance.detuning @ nuisance.detuning / 2
    for model, whiten in zip(models, whiteners, strict=True):
        blurred = np.vdot(whiten * model.blur, whiten) / 2
        fit += len(model.gains) * (np.log(whiten.diagonal()).sum() - blurred)
        fit -= ((whiten @ model.centred(pull / precision)) ** 2).sum() / 2
    scored = replace(nuisance, offset=pull / precision, offset_variance=1 / precision, fit=fit)
    return scored, whiteners


def _slope(
    models: list[BlockModel], nuisance: Nuisance, whiteners: list[RealArray]
) -> tuple[RealArray, RealArray]:
    """Gradient and Fisher information in the coordinates of `_moved`."""
    states = len(nuisance.sensed)
    rows, columns = _lower_triangle(states)
    size = states + len(rows) + len(nuisance.detuning) + np.isfinite(nuisance.levels).sum()
    gradient, information = np.zeros(size), np.zeros((size, size))
    for model, whiten in zip(models, whiteners, strict=True):
        samples, runs = model.block.values.shape
        started = model.motions.at(nuisance.detuning).reshape(-1, states) @ nuisance.initial
        motions = (whiten @ started.reshape(states, samples, -1)).reshape(
            model.motions.values.shape
        )
        signal = (nuisance.sensed @ motions.reshape(states, -1)).reshape(motions.shape[1:])
        turned = motions - nuisance.sensed[:, None, None, None] * signal
        by_sensed = turned.reshape(states, samples, -1) @ signal.reshape(samples, -1).T
        by_state = signal.transpose(2, 0, 1).copy()
        by_initial = by_state[rows] @ by_state[columns].mT / 2
        detuned = np.tensordot(model.motions.slopes, nuisance.sensed, (1, 0)) @ nuisance.initial
        detuned = whiten @ detuned.reshape(len(detuned), samples, signal[0].size)
        halves = np.concatenate([by_sensed, by_initial, detuned @ signal.reshape(samples, -1).T])
        by_level = whiten @ model.disturbances(nuisance.levels)[1] @ whiten.T
        slopes = np.concatenate([halves + halves.mT, by_level]).reshape(size, -1)
        white = whiten @ model.centred(nuisance.offset)
        scatter = white @ white.T + runs * (whiten * model.blur) @ whiten.T
        gradient += slopes @ (scatter - runs * np.eye(samples)).ravel() / 2
        information += runs / 2 * slopes @ slopes.T
    diagonal = states + np.flatnonzero(rows == columns)
    gradient[diagonal] -= _log_variances(nuisance) / INITIAL_SPREAD**2
    entries = states + np.arange(len(rows))
    information[entries, entries] += 1 / INITIAL_SPREAD**2
    amounts = states + len(rows) + np.arange(len(nuisance.detuning))
    gradient[amounts] -= nuisance.detuning
    information[amounts, amounts] += 1
    return gradient, information


def _moved(nuisance: Nuisance, move: RealArray) -> Nuisance:
    """Turn the sensed vector, stretch the initial covariance, and shift the rest."""
    states = len(nuisance.sensed)
    rows, columns = _lower_triangle(states)
    # Far from the best variance, a scoring step in its logarithm overshoots wildly upwards.
    move = move.copy()
    amounts, shifts = np.split(move[states + len(rows) :], [len(nuisance.detuning)])
    shifts[:] = np.where(shifts > 0, np.log1p(abs(shifts)), np.maximum(shifts * (1 - shifts), -4))
    turn, stretch = move[:states], np.zeros((states, states))
    sensed = nuisance.sensed + turn - (turn @ nuisance.sensed) * nuisance.sensed
    stretch[rows, columns] = move[states : states + len(rows)] / 2
    logs, axes = np.linalg.eigh(stretch + stretch.T)
    factors = np.where(logs > 0, 1 + logs, np.exp(logs.clip(-4, 0)))
    axes, lengths, _ = np.linalg.svd(nuisance.initial @ axes * np.sqrt(factors))
    levels = nuisance.levels.copy()
    levels[np.isfinite(levels)] += shifts
    levels = np.where(np.isfinite(levels), levels.clip(*nuisance.limits), levels)
    sensed /= np.linalg.norm(sensed)
    return Nuisance(sensed, axes * lengths, levels, nuisance.limits, nuisance.detuning + amounts)
