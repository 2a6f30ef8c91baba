"""The signal that a fit adds up to, with what is needed to tell how far it can be trusted."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.linalg import solve_triangular

from netspectra.direct_fit import Examination
from netspectra.direct_fit.projection import Fit

Drive = Literal["release", "inputs", "ambient"]

# These bound the size of a stored signature.
MOST_SENSORS, MOST_EXPERIMENTS, MOST_INPUTS = 4, 24, 3
# Fits as other draws of the noise would have them, which give the error where experiments cannot.
REPLICAS = 16
# They are drawn with so little noise that no mode moves by more than this share of its width.
LINEAR_RANGE = 1e-3
# Directions that the data fix this much less than the best hold no signal to speak of.
LEAST_SINGULAR = 1e-6


@dataclass(frozen=True)
class Motion:
    """A fitted signal, with amplitudes indexed (draw, source, mode) for each sensor.

    Releases have a draw for each experiment. Otherwise the signal is an impulse response or a
    covariance function, the first draw is its estimate, and the others are replicas under a
    `shrinkage` of the noise, each with its own rates.
    """

    drive: Drive
    rates: list[list[complex]]
    amplitudes: dict[str, list[list[list[complex]]]]
    noise: dict[str, float]  # by sensor; for releases only
    step: float
    start: float  # the fit holds from here on
    duration: float
    shrinkage: float


def motion_of(examined: Examination, step: float, drive: Drive) -> Motion | None:
    data, analysis = examined.throughout
    fit, runs = analysis.fit, examined.recording.experiments
    rates, start, shrinkage = fit.modes.rates[None], 0.0, 1.0
    if drive == "release":
        trace = data.traces(fit)[0]
        start = (trace.time[0] - runs[trace.experiment].time[0]) * step / data.step
        table = data.amplitudes(fit)[..., :MOST_EXPERIMENTS].transpose(1, 2, 0)[:, :, None]
    else:
        fits, shrinkage = _replicas(fit, analysis.inflation)
        rates = np.array([each.modes.rates for each in fits])
        table = np.array([data.amplitudes(each) for each in fits])
        if drive == "inputs":  # of the first experiment, without its free motion
            table = table[..., 1 : table.shape[3] // len(runs)]
            if table.shape[3] > MOST_INPUTS:
                return None
            if not fit.locus.discrete:  # undo the holding of the input for a step
                safe = np.where(rates == 0, 1e-30, rates)
                table = table * (safe / np.expm1(safe))[..., None, None]
        table = table.transpose(2, 0, 3, 1)
    if not np.isfinite(table).any():
        return None
    by_name = sorted(zip(data.channels, range(len(table)), strict=True))[:MOST_SENSORS]
    return Motion(
        drive,
        (rates / step).tolist(),
        {name: np.nan_to_num(table[row]).tolist() for name, row in by_name},
        data.noise(fit) if drive == "release" else {},
        step,
        float(start),
        float(fit.locus.span * step),
        shrinkage,
    )


def _replicas(fit: Fit, inflation: float) -> tuple[list[Fit], float]:
    """The fit and its replicas, and the share of the noise that these were drawn with."""
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(fit.parameters, REPLICAS))
    errors = np.linalg.lstsq(fit.information_root, draws, rcond=LEAST_SINGULAR)[0].T
    moves = errors @ fit.modes.slopes.T
    share = LINEAR_RANGE / max((abs(moves) / fit.locus.width(fit.modes.rates)).max(), LINEAR_RANGE)
    pulls = [fit.moves(k, fit.modes.slopes) for k in range(len(fit.blocks))]
    fits = [fit]
    for error, move in zip(errors, moves, strict=True):
        solutions = []
        for block, solution, pull in zip(fit.blocks, fit.solutions, pulls, strict=True):
            # The amplitudes have noise of their own, and make up for what they can of the move.
            noise = rng.normal(size=solution.coefficients.shape)
            noise -= solution.overlaps @ (pull @ error).T
            change = solve_triangular(solution.factor, noise * fit.noise[block.groups])
            solutions.append(replace(solution, coefficients=solution.coefficients + share * change))
        modes = replace(fit.modes, rates=fit.modes.rates + share * move)
        fits.append(replace(fit, modes=modes, solutions=solutions))
    return fits, float(share / np.sqrt(inflation))
