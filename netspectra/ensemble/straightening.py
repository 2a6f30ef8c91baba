"""Undo the bend that a nonlinear unit puts in its own sensor's readings.

Near its equilibrium, such a unit is a linear one seen through a smooth change of coordinates. Left
in, the bend decays faster than the signal, and passes for the fast modes of a hub.
"""

from dataclasses import replace

import numpy as np

from netspectra.ensemble.nuisance import BlockModel, Nuisance, whitener
from netspectra.ensemble.samples import Block

POWERS = np.array([2, 3])
# Prior deviation of each power's coefficient, for readings whose peak is one.
BEND = 0.1
# The slope may change by this much at most, so that readings keep their order.
STEEPEST = 0.75


def straightened(blocks: list[Block], models: list[BlockModel], nuisance: Nuisance) -> list[Block]:
    """Add the square and cube of the readings that bring them nearest to a linear network's."""
    peak = max(abs(block.values - nuisance.offset).max() for block in blocks)
    information, pull = np.eye(len(POWERS)) / BEND**2, np.zeros(len(POWERS))
    bends = []
    for block, model in zip(blocks, models, strict=True):
        centred = block.values - nuisance.offset
        bends.append(peak * (centred / peak) ** POWERS[:, None, None])
        linear, bent = centred / model.gains, bends[-1] / model.gains
        # A gain that all runs share at one time could be the graph's doing, so it is no evidence.
        shared = (bent * linear).sum(axis=2) / ((linear**2).sum(axis=1) + 1e-300)
        whiten = whitener(model.shape + model.disturbances(nuisance.levels)[0])
        telling = (whiten @ (bent - shared[..., None] * linear)).reshape(len(POWERS), -1)
        information += telling @ telling.T
        pull -= telling @ (whiten @ linear).ravel()
    amounts = np.linalg.solve(information, pull)
    amounts /= max(1, POWERS @ abs(amounts) / STEEPEST)
    return [
        replace(block, values=block.values + np.tensordot(amounts, bend, 1))
        for block, bend in zip(blocks, bends, strict=True)
    ]
