"""Moments and extreme eigenvalues of a network whose spectrum the data do not resolve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from netspectra.ensemble import coarse, samples, search
from netspectra.ensemble.bank import load_bank
from netspectra.ensemble.response import Response
from netspectra.ensemble.sensor import Sensor
from netspectra.network import Network
from netspectra.recording import Recording
from netspectra.results import Eigenvalue, Estimate, Moments
from netspectra.unit import Unit


@dataclass(frozen=True)
class GraphStatistics:
    moments: Moments
    algebraic_connectivity: Estimate
    spectral_radius: Estimate
    assumption: str


def preload() -> None:
    load_bank()


def infer_statistics(
    recording: Recording,
    unit: Unit,
    network: Network,
    *,
    noise: Mapping[str, float],
    fitted: Sequence[Eigenvalue] = (),
) -> GraphStatistics | None:
    bank, step = load_bank(), samples.typical_step(recording)
    response, found = Response(unit, step), []
    for channel in sorted(recording.channel_names)[:4]:
        runs = samples.sensor_runs(recording, channel, step, discrete=unit.discrete)
        blocks = samples.blocks_of(runs, np.inf, 4, smooth=not unit.discrete)
        visible = response.visible_octaves(blocks[0].time[-1]) if blocks else None
        if not visible or not (look := coarse.first_look(response, blocks, visible)):
            continue
        horizon = coarse.horizon(response, look.octave, blocks[0].time)
        blocks = samples.blocks_of(runs, horizon, 5, smooth=not unit.discrete)
        prior = search.Prior.given(
            bank, network, response.unit, (visible[0] * 24, visible[1] * 24 + 96)
        )
        try:
            end = Sensor(response, bank, blocks, look).weigh(
                prior,
                8000,
                unlike=bool(network.heterogeneity),
                nonlinear=unit.equilibrium is not None,
            )
        except np.linalg.LinAlgError:
            continue
        weights = search.tempered(end.candidates, end.fits, 8)
        traits = end.candidates.traits(bank)[:, :4]
        found.append(
            np.quantile(traits, [0.5, 0.015, 0.985], 0, weights=weights, method="inverted_cdf")
        )
    if not found:
        return None
    first, root, connectivity, radius = (response.unit * np.exp(np.mean(found, axis=0))).T
    return GraphStatistics(
        Moments(Estimate(*first.tolist()), Estimate(*(root**2).tolist())),
        Estimate(*connectivity.tolist()),
        Estimate(*radius.tolist()),
        "The graph resembles one of many simulated networks.",
    )
