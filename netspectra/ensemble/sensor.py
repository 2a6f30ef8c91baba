"""Weigh the bank's graphs by one sensor's runs.

Each round fits the sensor's nuisance parameters to the mean of the graphs now thought likely,
draws new candidates like them, and weighs those by their Gaussian likelihood.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import polygamma

from netspectra.arrays import RealArray
from netspectra.ensemble.candidates import Candidates, tempered
from netspectra.ensemble.coarse import FirstLook
from netspectra.ensemble.detuning import Detuning
from netspectra.ensemble.imperfections import Imperfections
from netspectra.ensemble.likelihood import directions, log_likelihoods
from netspectra.ensemble.mixture import Mixture
from netspectra.ensemble.nuisance import (
    CUBES,
    SCATTER,
    SQUARES,
    STRAYS,
    WHITE,
    BlockModel,
    Nuisance,
    fit_nuisance,
)
from netspectra.ensemble.response import Basis, Response
from netspectra.ensemble.samples import Block
from netspectra.ensemble.search import Draw, Search
from netspectra.ensemble.sensing import refined
from netspectra.ensemble.straightening import straightened

# By round: its share of the candidates, and the power of the likelihood that guides the next.
ROUNDS = ((0.17, 0.5), (0.17, 0.7), (0.2, 0.7), (0.46, 1.0))
# The same among leaves, where the network's scale is far less sure at first.
LEAF_ROUNDS = ((0.4, 0.3), (0.3, 0.5), (0.3, 0.5), (0.3, 0.7), (0.6, 1.0))
# The rounds that search the nuisance from several starts.
OPEN_ROUNDS = 2
# Entries that must share the weight between rounds, lest a few capture the search. Among leaves,
# so many would drown the few that match.
SEARCH_CARRIERS, LEAF_CARRIERS = 40, 15
# The sensed state is fitted to detail down to this share of the peak. Finer detail would bend
# it to make up for the wrong graphs.
COARSE = 2e-3
# After the first round it is refined instead on this many graphs, drawn by this power of their
# likelihood. That needs units that are alike, and costs too much with more states than these.
REFINING_GRAPHS, REFINING_POWER, REFINED_STATES = 100, 0.5, range(2, 5)
# A sensor with a smaller budget is one of many, and its own error matters too little for that.
REFINING_BUDGET = 4000
# The least size of a nonlinear unit's harmonics, relative to the signal. They look like the
# fast modes of a hub, and clean data would otherwise be given one.
LEAST_HARMONICS = 0.025
# The least, first and greatest scatter of unlike units tried, over the one that is stated.
SCATTER_RANGE = (0.35, 0.75, 2.5)
# The same where none is stated, times the length of a run. The search begins with some, or it
# would settle on a graph with hubs to explain it.
UNSTATED_SCATTER = (0.7, 1.5, 6.0)
# Log-likelihood by which it must then prove itself. Identical units seldom give over 30.
SCATTER_EVIDENCE = 40.0
# The least, first and greatest share of the signal's variance that stray units have.
STRAY_SHARES = (1e-5, 1e-2, 1.0)


@dataclass(frozen=True, eq=False)
class Weighing:
    candidates: Candidates
    fits: RealArray  # as from log_likelihoods
    basis: Basis
    nuisance: Nuisance
    models: list[BlockModel]


def weigh(
    response: Response,
    blocks: list[Block],
    look: FirstLook,
    search: Search,
    imperfections: Imperfections,
    scales: tuple[int, int],
    budget: int,
    *,
    leaves: bool = False,
) -> Weighing:
    """Evaluate about `budget` candidates, or twice that among `leaves`; return the last round."""
    rng, bank = np.random.default_rng(0), search.bank
    basis = response.balanced_basis(2.0**look.octave, blocks[0].time)
    gains = [np.ones(block.values.shape[1]) for block in blocks]
    rounds, carriers = (LEAF_ROUNDS, LEAF_CARRIERS) if leaves else (ROUNDS, SEARCH_CARRIERS)
    may_be_alike = not imperfections.rate_scatter
    refining = may_be_alike and len(basis.rows) in REFINED_STATES and budget >= REFINING_BUDGET
    candidates = search.around(look.octave, Draw(budget * rounds[0][0], scales, rng), leaves=leaves)
    weights = np.full(len(candidates), 1 / len(candidates))
    detuning = Detuning.of(response, basis, 2.0**look.octave, imperfections.rate_scatter)
    straight, amounts = blocks, np.zeros(len(detuning.changes))
    for index, (share, power) in enumerate(rounds):
        mixture_at = partial(Mixture, detuning, straight, bank, (candidates, weights))
        mixture = mixture_at(amounts)
        if index:
            candidates = search.like(candidates, weights, Draw(budget * share, scales, rng))
        else:
            nuisance = _first_guess(response, mixture, blocks[0], look, imperfections)
        models = mixture.models(nuisance, gains)
        if not (index and refining):
            nuisance = _coarsely_fitted(models, nuisance, several_starts=index < OPEN_ROUNDS)
        if len(amounts):  # the models hold only to first order in them
            amounts = nuisance.detuning
            mixture = mixture_at(amounts)
            basis, models = mixture.basis, mixture.models(nuisance, gains)
        models = [model.reshaped(nuisance) for model in models]
        nuisance = fit_nuisance(models, nuisance, 8, levels_only=True)
        if nuisance.nonlinear:
            straight = straightened(blocks, models, nuisance)
            models = [replace(old, block=new) for old, new in zip(models, straight, strict=True)]
            nuisance = fit_nuisance(models, nuisance, 4, levels_only=True)
        to_come = len(rounds) - 1 - index
        # All that a leaf shows of the network is fine detail, so it cannot wait for the verdict.
        if may_be_alike and (to_come == 1 or (leaves and to_come)):
            nuisance = _alike_if_possible(models, nuisance)
        gains = _run_gains(models, nuisance)
        models = [replace(model, gains=own) for model, own in zip(models, gains, strict=True)]
        fits = log_likelihoods(candidates, bank, response, basis, models, nuisance)
        weights = tempered(candidates, power * fits, carriers)
        if refining and to_come:
            softer = tempered(candidates, REFINING_POWER * fits, carriers)
            sample = candidates.thinned(REFINING_GRAPHS * softer, bank, rng)
            nuisance = refined(sample, bank, response, basis, models, nuisance)
    return Weighing(candidates, fits, basis, nuisance, models)


def _first_guess(
    response: Response, mixture: Mixture, block: Block, look: FirstLook, flaws: Imperfections
) -> Nuisance:
    """The sensor reads the coupled output, and every state starts equally far out."""
    sensed = response.output @ mixture.basis.columns
    sensed /= np.linalg.norm(sensed)
    size = np.sqrt(block.values.var() / mixture.power(sensed))
    levels, least, most = np.full((3, 5), [[-np.inf], [-np.inf], [np.inf]])
    levels[WHITE] = np.log(look.noise)
    if flaws.nonlinear:
        levels[[SQUARES, CUBES]] = least[[SQUARES, CUBES]] = 2 * np.log(LEAST_HARMONICS)
    least[STRAYS], levels[STRAYS], most[STRAYS] = np.log(STRAY_SHARES)
    # Other units' scatter reaches a sensor through its links, so a weak link shows little of it.
    coupling = response.shifts(np.array([2.0**look.octave]))
    scatter = np.minimum(np.array(UNSTATED_SCATTER) / block.time[-1], coupling / 2)
    if flaws.rate_scatter:
        scatter = flaws.rate_scatter * np.array(SCATTER_RANGE)
    least[SCATTER], levels[SCATTER], most[SCATTER] = 2 * np.log(scatter)
    return Nuisance(sensed, size * np.eye(len(sensed)), levels, (least, most), mixture.amounts)


def _coarsely_fitted(
    models: list[BlockModel], nuisance: Nuisance, *, several_starts: bool
) -> Nuisance:
    """Fit the sensed and initial state to the mean graph, and leave the levels as they are."""
    coarse = [
        replace(model, blur=np.full_like(model.blur, COARSE**2 * model.shape.max()))
        for model in models
    ]
    start = _best_start(coarse, nuisance) if several_starts else nuisance
    return replace(fit_nuisance(coarse, start, 6), levels=nuisance.levels)


def _best_start(models: list[BlockModel], nuisance: Nuisance) -> Nuisance:
    """The likelihood has a peak for each sign of a mode's share in the sensed state."""
    states = len(nuisance.sensed)
    if states == 1:
        return nuisance
    starts = [nuisance]
    for state in range(1, min(states, 4)):
        mirrored = np.where(np.arange(states) == state, -1, 1) * nuisance.sensed
        starts.append(replace(nuisance, sensed=mirrored))
    even = np.eye(states) * np.linalg.norm(nuisance.initial) / np.sqrt(states)
    starts += [replace(nuisance, sensed=axis, initial=even) for axis in np.eye(states)[:2]]
    return max((fit_nuisance(models, start, 4) for start in starts), key=lambda end: end.fit)


def _alike_if_possible(models: list[BlockModel], nuisance: Nuisance) -> Nuisance:
    """Drop the scatter between units, which hides fine detail, unless the data insist on it."""
    if nuisance.levels[SCATTER] == -np.inf:
        return nuisance
    levels = nuisance.levels.copy()
    levels[[SCATTER, STRAYS]] = -np.inf
    alike = fit_nuisance(models, replace(nuisance, levels=levels), 12, levels_only=True)
    return nuisance if nuisance.fit > alike.fit + SCATTER_EVIDENCE else alike


def _run_gains(models: list[BlockModel], nuisance: Nuisance) -> list[RealArray]:
    """How hard each run was started, as far as the runs differ by more than chance."""
    logs, chance = [], []
    for model in models:
        rows, variances = directions(model, nuisance)
        strong = max(1, int((variances > 10).sum()))
        scores = (rows @ (model.block.values - nuisance.offset))[:strong]
        logs.append(np.log((scores**2 / (1 + variances[:strong, None])).mean(axis=0) + 1e-12))
        chance.append(polygamma(1, strong / 2))
    every = np.concatenate(logs)
    trust = max(0, 1 - 3 * np.mean(chance) / (every.var() + 1e-12))
    return [np.exp(np.sqrt(trust) * (log - every.mean()) / 2) for log in logs]
