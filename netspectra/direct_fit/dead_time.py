"""Find a delay between the logged inputs and the sensors, which false modes would patch.

Whole samples are enough: what is left of a sample acts as the feedthrough that every fit has.
"""

from functools import cache

import numpy as np

from netspectra.arrays import ComplexArray
from netspectra.caveats import Caveat, Code
from netspectra.direct_fit.locus import Locus, order_of
from netspectra.direct_fit.order import price
from netspectra.direct_fit.projection import Fit, project
from netspectra.direct_fit.responses import blocks_of, varying_inputs
from netspectra.direct_fit.sampling import roughness
from netspectra.recording import Experiment, Recording

# In samples. A logger may also stamp an input a little after it has acted.
TRIED = (-2, -1, 0, 1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64)
# So many samples of so many experiments show a delay as well as all of them.
ROWS, RUNS = 2000, 4
# Noise is seldom white, so another delay must also cut it by this factor.
CLEARLY = 1.05


def likeliest_delay(
    recording: Recording, locus: Locus, values: ComplexArray, step: float, *, assumed: int
) -> int:
    """The delay in samples at which these values explain the most; zero or `assumed` if as good."""
    values = values[~locus.runaway(locus.rates(values)).any(axis=1)]
    driven = [run for run in recording.experiments if len(varying_inputs(run))]
    longest = min(len(run.time) for run in driven) // 4
    modes = locus.degree * (order_of(values) + 1) + len(locus.hidden)
    runs = [run for run in driven if _can_judge(run, modes)]
    runs = sorted(runs, key=lambda run: roughness(varying_inputs(run)[0]))[:RUNS]
    if not runs:
        return assumed

    @cache
    def fit_at(delay: int) -> Fit:
        trial = Recording([_shifted(run, delay, slice(ROWS)) for run in runs])
        blocks = blocks_of(trial, step, discrete=locus.discrete, integrators=locus.integrators)
        return project(blocks, locus, values)

    def left(delay: int) -> float:
        return float(np.log(fit_at(delay).noise).mean()) if abs(delay) <= longest else np.inf

    best = min(TRIED, key=left)
    while (nearby := min(best, best - 1, best + 1, key=left)) != best:
        best = nearby
    for simpler in (0, assumed):
        gain = fit_at(best).gain_over(fit_at(simpler))
        if left(simpler) - left(best) < np.log(CLEARLY) or gain < price(fit_at(best)):
            return simpler
    return best


def with_inputs_delayed(recording: Recording, delay: int) -> Recording:
    """Without the samples that answer to inputs from before or after the record."""
    rows = slice(delay, None) if delay >= 0 else slice(delay)
    runs = recording.experiments
    return Recording([_shifted(r, delay, rows) if len(varying_inputs(r)) else r for r in runs])


def delay_caveat(seconds: float) -> Caveat:
    message = (
        f"The sensors answer about {abs(seconds):.2g} s {'after' if seconds > 0 else 'before'} the "
        "logged inputs, which were shifted to match. Check the clocks if no dead time is expected."
    )
    return Caveat(Code.INPUT_DELAY, message)


def _can_judge(run: Experiment, modes: int) -> bool:
    """Whether each channel begins with more samples than it has amplitudes to fit."""
    needed = (modes + 3) * (len(run.inputs) + 1)
    return all(np.isfinite(values[:ROWS]).sum() > needed for values in run.channels.values())


def _shifted(run: Experiment, delay: int, rows: slice) -> Experiment:
    sources = (np.arange(len(run.time))[rows] - delay).clip(0, len(run.time) - 1)
    return Experiment(
        {name: values[rows] for name, values in run.channels.items()},
        time=run.time[rows],
        inputs={name: values[sources] for name, values in run.inputs.items()},
    )
