"""PyDMD's BOPDMD, given the true number of modes and its stability constraint."""

import warnings

import numpy as np
from pydmd import BOPDMD  # type: ignore[import-untyped]

from netspectra import Dmd
from netspectra.arrays import ComplexArray
from netspectra.dmd.decomposition import delay_embed
from netspectra.simulation import Simulation


def bopdmd_eigenvalues(simulation: Simulation, options: Dmd) -> ComplexArray:
    """g of every mode, unmerged, so that the best of an eigenvalue's modes counts for the peer."""
    runs = simulation.recording.experiments
    series = np.array([values for run in runs for values in run.channels.values()])
    rank = len(simulation.truth.weights) * simulation.unit.states
    snapshots = delay_embed(series, options)
    model = BOPDMD(svd_rank=rank, eig_constraints={"stable"})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns at length whenever it stops short
        try:
            model.fit(snapshots, runs[0].time[: snapshots.shape[1]])
        except (np.linalg.LinAlgError, ValueError):
            return np.array([], dtype=complex)
    images = simulation.unit.laplacian_eigenvalue(model.eigs)
    images = images[np.isfinite(images)]
    return images if simulation.network.directed else images.real.astype(complex)
