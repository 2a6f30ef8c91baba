"""The measurement behind the default clustering of method dmd."""

from collections.abc import Iterator
from unittest.mock import patch

from benchmarks.accuracy import measures as m
from benchmarks.accuracy.trials import Run
from netspectra import Dmd
from netspectra.dmd import spectral_moments
from netspectra.simulation import preset

TRIALS = {"random": 80, "unlike-units": 30, "spread-degrees": 20, "degree-bounds": 10}


def clustering(run: Run) -> Iterator[list[str]]:
    """Clustering under `dmd`"""
    yield ["Preset (trials)", "1 hull", "2 hulls", "3 hulls (default)", "4 hulls", "`modes`"]
    for name, count in TRIALS.items():
        simulations = run.simulate(name, preset(name), count)
        answers = []
        for clusters in (1, 2, 3, 4):
            with patch.object(spectral_moments, "CLUSTERS", clusters):
                answers.append(run.identify(simulations, Dmd()))
        answers.append(run.identify(simulations, Dmd(clustering="modes")))
        cells = (f"{m.M1.mean_relative(each)}, {m.M2.mean_relative(each)}" for each in answers)
        yield [f"`{name}` ({len(simulations)})", *cells]
