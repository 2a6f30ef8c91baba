"""A recording of free decays or forced responses, arranged for the fit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from netspectra.arrays import ComplexArray, RealArray
from netspectra.direct_fit.blocks import Block, Forcing, Response
from netspectra.direct_fit.pilot import head, pilot, rows_merged, starting_rates
from netspectra.direct_fit.projection import Fit
from netspectra.direct_fit.sampling import in_steps, roughness
from netspectra.direct_fit.weighting import Weighted, Weighting, against_harmonics
from netspectra.recording import Experiment, Recording
from netspectra.results import FittedTrace

# A series this long shows its own noise level; shorter ones share their channel's.
OWN_NOISE_ROWS = 100
# A frequency found on one length of record is still close enough to start on this many times it.
LENGTHENING = 8


class Responses:
    """The `Observations` of a network that is released, or pushed by known inputs."""

    def __init__(
        self, recording: Recording, step: float, *, discrete: bool, integrators: int
    ) -> None:
        self._recording = recording
        self._blocks = blocks_of(recording, step, discrete=discrete, integrators=integrators)
        self._pilot = pilot(self._blocks)
        self.step, self.shaken_for = step, np.inf
        self.pilot: Sequence[Block] = self._pilot
        self.span = max(block.times[-1] for block in self._pilot)
        self.rates = starting_rates(self._pilot)
        self.channels = recording.channel_names
        self._weighting: Weighting | None = None

    def favouring_small_motions(self, plain: Fit) -> Self | None:
        """The same data, weighted against a nonlinear unit's harmonics; None if that is futile."""
        late, rates, own = copy(self), plain.modes.rates, plain.locus.own_rates
        late._weighting = against_harmonics(self._pilot, rows_merged(self._pilot), own)
        late.rates = np.append(rates, rates[plain.modes.paired].conj())
        late.pilot = late._weighted(self._pilot)
        return late if late._weighting else None

    def _weighted(self, blocks: Sequence[Response]) -> Sequence[Block]:
        if self._weighting is None:
            return blocks
        return [Weighted(block, self._weighting) for block in blocks]

    def stages(self) -> Iterator[tuple[Sequence[Block], float]]:
        if self._pilot == self._blocks:
            return
        until, span = self.span * LENGTHENING, max(block.times[-1] for block in self._blocks)
        while until < span / 2:
            yield self._weighted([head(block, until) for block in self._blocks]), until
            until *= LENGTHENING
        yield self._weighted(self._blocks), span

    def excess_noise(self, on_pilot: Fit, final: Fit) -> float:
        # Merging rows averages white noise down. What it does not is noise at the signal's pace.
        if on_pilot.blocks is final.blocks:
            return 1.0
        groups = np.concatenate([block.groups for block in self._pilot])
        ratio = np.median(on_pilot.noise[groups] / final.noise[groups]) ** 2
        return max(1.0, float(ratio) * rows_merged(self._pilot))

    def amplitudes(self, fit: Fit) -> ComplexArray:
        copies = max(block.copies for block in self._blocks)
        shape = len(fit.modes.rates), len(self.channels), len(self._recording.experiments), copies
        table = np.full(shape, np.nan, complex)
        rows = {name: row for row, name in enumerate(self.channels)}
        for index, block in enumerate(self._blocks):
            sized = (fit.amplitudes(index) * block.scales).T
            for (experiment, name), amplitudes in zip(block.series, sized, strict=True):
                table[:, rows[name], experiment, : block.copies] = amplitudes
        return table.reshape(*shape[:2], shape[2] * copies)

    def noise(self, fit: Fit) -> dict[str, float]:
        variances = defaultdict(list)
        for block in self._blocks:
            levels = fit.noise[block.groups] * block.scales
            for (_, name), level in zip(block.series, levels, strict=True):
                variances[name].append(level**2)
        return {name: float(np.sqrt(np.mean(variances[name]))) for name in self.channels}

    def traces(self, fit: Fit) -> list[FittedTrace]:
        traces = []
        for block, weighted in zip(self._blocks, fit.residuals, strict=True):
            residuals = weighted / (self._weighting.at(block.times) if self._weighting else 1)
            for (number, name), left, scale in zip(
                block.series, residuals, block.scales, strict=True
            ):
                run = self._recording.experiments[number]
                seen = np.isfinite(run.channels[name])
                measured = run.channels[name][seen]
                fitted = measured - left * scale
                traces.append(FittedTrace(number, name, run.time[seen], measured, fitted))
        return sorted(traces, key=lambda t: (t.experiment, self.channels.index(t.channel)))


def blocks_of(
    recording: Recording, step: float, *, discrete: bool, integrators: int
) -> list[Response]:
    """Series are scaled to unit RMS and sorted by content, so their given order has no effect."""
    members = defaultdict(list)
    axes: dict[tuple[bytes, int], tuple[RealArray, Forcing | None]] = {}
    for number, run in enumerate(recording.experiments):
        times = in_steps(run.time, step, discrete=discrete)
        inputs = varying_inputs(run)
        for name, values in run.channels.items():
            seen = np.isfinite(values)
            if seen.any():
                key = times[seen].tobytes(), number if len(inputs) else -1
                axes[key] = times[seen], Forcing(times, inputs, seen) if len(inputs) else None
                members[key].append((number, name, values[seen]))
    pushed = is_pushed(recording)
    groups: dict[object, int] = {}
    blocks = []
    for key in sorted(members, key=lambda key: min(roughness(m[2]) for m in members[key])):
        series = sorted(members[key], key=lambda member: roughness(member[2]))
        samples = np.array([values for _, _, values in series])
        samples -= samples.mean(axis=1, keepdims=True)
        scales = np.maximum(np.sqrt(np.mean(samples**2, axis=1)), 1e-150)
        alone = samples.shape[1] >= OWN_NOISE_ROWS
        labels = [(number, name) if alone else name for number, name, _ in series]
        blocks.append(
            Response(
                axes[key][0],
                samples,
                np.array([groups.setdefault(label, len(groups)) for label in labels]),
                tuple((number, name) for number, name, _ in series),
                scales,
                axes[key][1],
                integrators if pushed else 0,
            )
        )
    largest = np.zeros(len(groups))
    for block in blocks:
        np.maximum.at(largest, block.groups, block.scales)
    return [
        replace(
            block, values=block.values / largest[block.groups, None], scales=largest[block.groups]
        )
        for block in blocks
    ]


def is_pushed(recording: Recording) -> bool:
    """Whether any input is ever other than zero."""
    return any(np.nan_to_num(u).any() for run in recording.experiments for u in run.inputs.values())


def varying_inputs(run: Experiment) -> RealArray:
    """Inputs about their mean. A constant one only shifts the equilibrium, and is left out."""
    rows = []
    for values in run.inputs.values():
        known = np.flatnonzero(np.isfinite(values))
        if known.size:  # a missing value holds the last known one
            latest = np.searchsorted(known, np.arange(len(values)), side="right") - 1
            held = values[known[np.maximum(latest, 0)]]
            if len(held) > 1 and np.ptp(held[:-1]) > 0:
                rows.append((held - held.mean()) / np.ptp(held))
    return np.array(sorted(rows, key=roughness)).reshape(len(rows), len(run.time))
