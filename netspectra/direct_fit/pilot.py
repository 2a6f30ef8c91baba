"""A digest of a long recording, small enough to search for the order on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netspectra.arrays import ComplexArray
from netspectra.direct_fit.blocks import CHUNK_ROWS, Forcing, Response
from netspectra.direct_fit.hankel import EvenSeries, hankel_rates
from netspectra.direct_fit.sampling import active_length, binned, evenly, oversampling

# A search takes some hundred fits. At these sizes they cost a second or two.
PILOT_BLOCKS = 12
PILOT_SERIES = 128
PILOT_ROWS = 3 * CHUNK_ROWS
HANKEL_SAMPLES = 600


def starting_rates(blocks: Sequence[Response]) -> ComplexArray:
    """Modes to start the search from, per step."""
    merged = rows_merged(blocks)
    even = [evenly(block.times / merged, block.values) for block in blocks]
    driven = any(block.forcing for block in blocks)
    if not driven:
        even = [v[:, : active_length(v)] if v.shape[1] > HANKEL_SAMPLES else v for v in even]
    longest = max(even, key=lambda values: values.shape[1])
    size = -(-longest.shape[1] // HANKEL_SAMPLES)
    size = min(size, oversampling(longest)) if size > 1 else 1
    sources = []
    for block, values in zip(blocks, even, strict=True):
        inputs = values[:0]
        if block.forcing:
            grid = block.times[0] + merged * np.arange(values.shape[1])
            held = np.searchsorted(block.forcing.times, grid + 0.5, side="right") - 1
            inputs = block.forcing.inputs[:, held]
        sources.append(EvenSeries(binned(values, size), binned(inputs, size)))
    return hankel_rates(sources) / (size * merged)


def pilot(blocks: Sequence[Response]) -> list[Response]:
    """A digest of the data, small enough to search on; the blocks themselves if they are."""
    chosen = sorted(blocks, key=lambda block: -block.values.size)[:PILOT_BLOCKS]
    chosen = [block for block in blocks if block in chosen]
    rows = min(CHUNK_ROWS, PILOT_ROWS // len(chosen))
    return [_shortened(_narrowed(block), rows) for block in chosen]


def rows_merged(blocks: Sequence[Response]) -> int:
    """How many steps a row of a pilot stands for."""
    longest = max(blocks, key=lambda block: len(block.times))
    return max(1, round(float(np.median(np.diff(longest.times)))))


def head(block: Response, until: float) -> Response:
    """The block up to a time."""
    rows = max(1, int(np.searchsorted(block.times, until, side="right")))
    if rows == len(block.times):
        return block
    forcing = block.forcing
    if forcing:
        end = int(np.flatnonzero(forcing.observed)[rows - 1]) + 1
        forcing = Forcing(forcing.times[:end], forcing.inputs[:, :end], forcing.observed[:end])
    return replace(block, times=block.times[:rows], values=block.values[:, :rows], forcing=forcing)


def _narrowed(block: Response) -> Response:
    if len(block.values) <= PILOT_SERIES:
        return block
    kept = np.linspace(0, len(block.values) - 1, PILOT_SERIES).round().astype(int)
    return replace(
        block,
        values=block.values[kept],
        groups=block.groups[kept],
        series=tuple(block.series[k] for k in kept),
        scales=block.scales[kept],
    )


def _shortened(block: Response, rows: int) -> Response:
    if len(block.times if block.forcing is None else block.forcing.times) <= rows:
        return block
    even = evenly(block.times, block.values[:: 1 + len(block.values) // 8])
    if block.forcing:  # averaging a held input is not exact, so stay further from the limit
        size = max(1, min(-(-even.shape[1] // rows), oversampling(even) // 4))
    else:
        even = even[:, : max(rows, active_length(even))]
        size = min(-(-even.shape[1] // rows), oversampling(even))
    block = head(block, block.times[0] + size * rows - 1)
    if size == 1:
        return head(block, block.times[:rows][-1])
    _, first, counts = np.unique(
        (block.times - block.times[0] + 0.5) // size, return_index=True, return_counts=True
    )
    # A bin that is far from full is noisier than the rest, and shapes a mode differently.
    full = counts > 0.6 * np.median(counts) if np.ptp(counts[:-1]) else counts == counts[0]
    times = (np.add.reduceat(block.times, first) / counts)[full]
    values = (np.add.reduceat(block.values, first, axis=1) / counts)[:, full]
    forcing = block.forcing
    if forcing:
        area = np.cumsum(forcing.inputs[:, :-1] * np.diff(forcing.times), axis=1)
        area = np.array([np.interp(times, forcing.times, np.append(0, row)) for row in area])
        means = np.pad(np.diff(area) / np.diff(times), ((0, 0), (0, 1)), mode="edge")
        forcing = Forcing(times, means, np.ones(len(times), bool))
    return replace(block, times=times, values=values, forcing=forcing)
