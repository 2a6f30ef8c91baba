"""A first look at one sensor: the rough size of the eigenvalues, and how long they stay telling."""

from dataclasses import dataclass

import numpy as np

from netspectra.arrays import RealArray
from netspectra.ensemble.response import PER_OCTAVE, TERMS, Basis, Response
from netspectra.ensemble.samples import Block

# The stand-in spectrum is log-normal with this deviation in octaves, on this many nodes an octave.
WIDTH, NODES_PER_OCTAVE = 0.8, 12
# Noise variances tried, relative to the mean of the signal's. The last is as good as no signal.
NOISE_SHARES = 10.0 ** np.arange(-5, 4.1, 0.5)
# Finer detail may come from unlike or nonlinear units; it counts only if nothing else shows.
TRUSTED_SHARE = 9e-4
# Log-likelihood by which a decay must beat white noise; chance gave up to 6 over all the scales.
MIN_EVIDENCE = 12.0
# The same for the best scale against no coupling at all.
MIN_COUPLING_EVIDENCE = 3.0
# The motion is over once its energy stays below this share of the peak.
DEAD = 1e-20


@dataclass(frozen=True)
class FirstLook:
    octave: float  # log2 of a typical eigenvalue
    noise: float  # variance, misfit included
    coupled: bool  # False if a unit on its own would fit as well


def first_look(
    response: Response, blocks: list[Block], visible: tuple[int, int]
) -> FirstLook | None:
    """Fit a broad, featureless spectrum at every scale. None if white noise does as well."""
    nodes = np.arange((visible[0] - 3) * NODES_PER_OCTAVE, (visible[1] + 3) * NODES_PER_OCTAVE)
    octaves = np.arange(visible[0], visible[1] + 0.1, 0.5)
    log_determinant, squares = np.zeros((2, len(octaves), len(NOISE_SHARES)))
    count = 0
    for block in blocks:
        strengths, energies = _spectra(response, block, nodes / NODES_PER_OCTAVE, octaves)
        variances = strengths[:, None] + NOISE_SHARES[:, None]
        log_determinant += block.values.shape[1] * np.log(variances).sum(axis=2)
        squares += (energies[:, None] / variances).sum(axis=2)
        count += block.values.size - block.values.shape[1]
    fit = -(log_determinant + count * np.log(squares + 1e-300)) / 2
    if fit.max() - fit[:, -1].max() < MIN_EVIDENCE:
        return None
    for allowed in (np.where(NOISE_SHARES < TRUSTED_SHARE, -np.inf, fit), fit):
        best, share = np.unravel_index(allowed.argmax(), fit.shape)
        if coupled := bool(allowed.max() - allowed[0].max() > MIN_COUPLING_EVIDENCE):
            break
    noise = NOISE_SHARES[share] * squares[best, share] / count
    return FirstLook(float(octaves[best]), float(noise), coupled)


def horizon(response: Response, octave: float, time: RealArray) -> float:
    """When the motion has died, or has grown too intricate for a bank entry to follow."""
    scale = np.array([round((octave + 0.5) * PER_OCTAVE)])
    initial = response.balanced_basis(2.0**octave, time).columns
    table = response.coefficients(scale, time, Basis(response.output[None], initial))[0]
    energy = (table**2).sum(axis=(2, 3))
    total = energy.sum(axis=0)
    intricate = energy[3 * TERMS // 4 :].sum(axis=0) > 1e-2 * total
    dead = np.maximum.accumulate(total[::-1])[::-1] < DEAD * total.max()
    over = np.flatnonzero(intricate | dead)
    return float(time[over[0]]) if over.size else np.inf


def _motions(response: Response, eigenvalues: RealArray, time: RealArray) -> RealArray:
    """Orthogonal motions, which need no knowledge of the sensed state: (eigenvalue, time, state).

    Three or more of equal size could draw any decay at any scale, so those are sized as in the
    balanced realisation.
    """
    motions, triangle = np.linalg.qr(response.outputs(eigenvalues, time))
    if response.states < 3:
        return np.asarray(motions)
    reached = response.transitions(eigenvalues, time)[..., 0].mT
    axes, strengths, _ = np.linalg.svd(triangle @ reached, full_matrices=False)
    sizes = np.sqrt(strengths / (strengths.mean(axis=1, keepdims=True) + 1e-300))
    return np.asarray(motions @ axes * sizes[:, None])


def _spectra(
    response: Response, block: Block, nodes: RealArray, octaves: RealArray
) -> tuple[RealArray, RealArray]:
    """Eigenvalues of each scale's covariance, and the data's energy along their vectors."""
    motions = _motions(response, 2.0**nodes, block.time)
    # Contrasts need no knowledge of the offset.
    whitening = 1 / np.sqrt(block.variance)
    contrasts = np.linalg.qr(whitening[:, None], mode="complete").Q[:, 1:].T * whitening
    motions = (contrasts @ motions).transpose(1, 0, 2)
    covariances = np.empty((len(octaves), len(contrasts), len(contrasts)))
    for covariance, octave in zip(covariances, octaves, strict=True):
        near = abs(nodes - octave) < 4 * WIDTH
        density = np.exp(-(((nodes[near] - octave) / WIDTH) ** 2) / 2)
        # Every graph has the eigenvalue zero, for which the lowest node stands.
        shares = np.append(density / density.sum(), 0.03)
        factor = motions[:, np.append(np.flatnonzero(near), 0)] * np.sqrt(shares)[:, None]
        factor = factor.reshape(len(contrasts), -1)
        covariance[:] = factor @ factor.T * (len(block.time) / motions.shape[2])
    strengths, vectors = np.linalg.eigh(covariances)
    return strengths.clip(0), ((vectors.mT @ (contrasts @ block.values)) ** 2).sum(axis=2)
