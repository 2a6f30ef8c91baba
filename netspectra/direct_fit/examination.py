"""Fit a screened recording, and reach a verdict on the fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from netspectra.caveats import Caveat, Code
from netspectra.direct_fit.ambient import LEAST_SAMPLES, Ambient
from netspectra.direct_fit.analysis import Analysis, Observations, analyse
from netspectra.direct_fit.dead_time import delay_caveat, likeliest_delay, with_inputs_delayed
from netspectra.direct_fit.hankel import spectrum_of
from netspectra.direct_fit.harmonics import without_harmonics
from netspectra.direct_fit.lag import possible_lag, with_lag_doubted
from netspectra.direct_fit.limits import aliasing_caveat, sampling_caveat, stray_distance
from netspectra.direct_fit.locus import Locus
from netspectra.direct_fit.plausibility import abrupt_lines, without_implausible
from netspectra.direct_fit.projection import Fit
from netspectra.direct_fit.responses import Responses
from netspectra.direct_fit.sampling import in_steps, typical_step
from netspectra.direct_fit.screening import is_driven, poorly_excited, swells, without_spikes
from netspectra.direct_fit.spectrum import Spectrum, exact_spectrum
from netspectra.direct_fit.stillness import from_release, without_repeats, without_stuck
from netspectra.direct_fit.verdict import Verdict, judge
from netspectra.network import Network
from netspectra.options import Excitation
from netspectra.recording import Recording
from netspectra.unit import Unit

# A large glitch hides smaller ones from the first look.
SPIKE_ROUNDS = 2
# Harmonics need room of their own in a fit, or they bend the eigenvalues.
ROOM_FOR_HARMONICS = 6
# A weighted fit that is this many times the signal, where its weights are small, has lost its way.
WILD = 100.0
# Each fit places a dead time better, and a better dead time improves the fit.
DELAY_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Examination:
    """The fit behind an identification, from which comparisons also draw their evidence."""

    recording: Recording  # screened, and without the samples left out
    data: Observations
    exact: Spectrum  # the model of identical units, whether or not the verdict took it
    verdict: Verdict
    left_out: Mapping[Code, int]  # numbers of samples, by the reason
    # The verdict's fit, or the unweighted one if that need not follow the first samples.
    throughout: tuple[Observations, Analysis]


@dataclass(frozen=True, eq=False)
class _Attempt:
    """The exact model, fitted to one view of the samples."""

    data: Observations
    locus: Locus
    exact: Spectrum

    @property
    def fit(self) -> Fit:
        return self.exact.analysis.fit

    @property
    def resolved(self) -> int:
        return sum(line.count for line in self.exact.lines if line.resolved)

    @property
    def sound(self) -> bool:
        """Whether it found values, with no patch on the modes of zero, and stays near the data."""
        lines = self.exact.lines
        patched = any(abs(x.value) < self.locus.grid[0] and not x.single for x in lines)
        traces = self.data.traces(self.fit)
        wild = any(np.ptp(t.fitted) > WILD * np.ptp(t.measured) for t in traces)
        return bool(lines) and not (patched or wild)


def examination_of(
    recording: Recording, unit: Unit, network: Network, excitation: Excitation
) -> Examination | Caveat:
    """A caveat tells why no fit is worth trying."""
    driven = is_driven(recording)
    # With known inputs the noise is just noise: they tell more than it does.
    ambient = excitation == "ambient" and not driven
    recording, left_out = _in_motion(recording, unit, driven=driven, ambient=ambient)
    step = typical_step(recording)
    locus = _locus(recording, unit, step, real=network.directed is False)
    if caveat := sampling_caveat(locus, step) or _too_short(recording, ambient):
        return caveat
    nonlinear, most = unit.equilibrium is not None, network.nodes and network.nodes - 1

    def attempt(data: Observations) -> _Attempt:
        scaled = Locus.of(unit, data.step, data.span, real=locus.real)
        return _Attempt(data, scaled, _exact(data, scaled, most, nonlinear=nonlinear))

    data = _observations(recording, locus, step, ambient)
    if data.step > step and sampling_caveat(Locus.of(unit, data.step, data.span, real=False), step):
        message = "The signal is far slower than this unit. Check A and the unit of the time axis."
        return Caveat(Code.MODEL_MISMATCH, message)
    delay = spikes = 0
    if driven:
        recording, best, delay = _aligned(recording, data, locus, attempt)
    else:
        best = attempt(data)
    for _ in range(0 if ambient else SPIKE_ROUNDS):
        recording, count = without_spikes(recording, best.data.traces(best.fit))
        if not count:
            break
        best, spikes = attempt(_observations(recording, locus, step, ambient)), spikes + count
    plain = best
    if nonlinear and not driven and isinstance(best.data, Responses):
        late = best.data.favouring_small_motions(best.fit)
        if late and (weighted := attempt(late)).sound and weighted.resolved >= best.resolved:
            best = weighted
    verdict = judge(
        best.data,
        best.locus,
        best.exact,
        most,
        nonlinear=nonlinear,
        swelling=swells(recording),
        slack=stray_distance(network.heterogeneity, 1 if unit.discrete else best.data.step),
    )
    verdict = _qualified(verdict, recording, step, best)
    verdict = with_lag_doubted(verdict, step)
    if delay:
        verdict = replace(verdict, caveats=(*verdict.caveats, delay_caveat(delay * step)))
    left_out[Code.OUTLIERS] = spikes
    throughout = plain.data, (verdict.spectrum if best is plain else plain.exact).analysis
    return Examination(recording, best.data, best.exact, verdict, left_out, throughout)


def _in_motion(
    recording: Recording, unit: Unit, *, driven: bool, ambient: bool
) -> tuple[Recording, dict[Code, int]]:
    """Without the samples that stand still, and their numbers."""
    counts = {}
    if not (driven or ambient):
        recording, counts[Code.LEAD_IN] = from_release(recording)
    if not (driven or unit.discrete):
        recording, counts[Code.REPEATED_SAMPLES] = without_repeats(recording)
    # Clipping mostly scales a covariance, but gaps at the peaks would distort it.
    if not (ambient or unit.discrete):
        recording, counts[Code.STUCK_SAMPLES] = without_stuck(recording, driven=driven)
    return recording, counts


def _aligned(
    logged: Recording, data: Observations, locus: Locus, attempt: Callable[[Observations], _Attempt]
) -> tuple[Recording, _Attempt, int]:
    """The recording with its inputs shifted by their dead time, its fit, and that many samples."""
    recording, values, delay = logged, spectrum_of(data.rates, locus), 0
    for repeat in range(DELAY_ROUNDS):
        likeliest = likeliest_delay(logged, locus, values, data.step, assumed=delay)
        if likeliest != delay:
            recording, delay = with_inputs_delayed(logged, likeliest), likeliest
            data = _observations(recording, locus, data.step, ambient=False)
        elif repeat:
            break
        best = attempt(data)
        values = best.fit.values
    return recording, best, delay


def _exact(data: Observations, locus: Locus, most: int | None, *, nonlinear: bool) -> Spectrum:
    def with_room_for(more: int) -> Spectrum:
        return without_implausible(exact_spectrum(analyse(data, locus, most and most + more)))

    if nonlinear:
        return without_harmonics(with_room_for(ROOM_FOR_HARMONICS)).at_most(most)
    found = with_room_for(0)
    # A full count would promise that no eigenvalue is hiding, though a patch has taken a place.
    if found.analysis.fit.order == most:
        doubtful = {*abrupt_lines(found), possible_lag(found)}
        if patches := most - sum(line.count for line in found.lines if line not in doubtful):
            return with_room_for(patches)
    return found


def no_signal(recording: Recording, unit: Unit) -> Caveat:
    """Why no channel seems to live. Samples too far apart look like noise too."""
    step = typical_step(recording)
    return sampling_caveat(_locus(recording, unit, step, real=False), step) or Caveat(
        Code.NO_SIGNAL,
        "No channel holds a signal: each is constant, or cannot be told from noise. Check the "
        "columns and the window, and that the network was moved during the record.",
    )


def _locus(recording: Recording, unit: Unit, step: float, *, real: bool) -> Locus:
    ends = (in_steps(run.time, step, discrete=unit.discrete)[-1] for run in recording.experiments)
    return Locus.of(unit, step, max(ends), real=real)


def _observations(recording: Recording, locus: Locus, step: float, ambient: bool) -> Observations:
    rates, discrete = locus.own_rates, locus.discrete
    integrators = locus.integrators
    if ambient:
        decay = float(-rates.real.max())
        return Ambient(recording, step, discrete=discrete, integrators=integrators, decay=decay)
    return Responses(recording, step, discrete=discrete, integrators=integrators)


def _too_short(recording: Recording, ambient: bool) -> Caveat | None:
    longest = max(len(run.time) for run in recording.experiments)
    if not ambient or longest >= LEAST_SAMPLES:
        return None
    message = (
        f"Ambient noise shows a network only on average, and {longest} samples are too few. Record "
        f"at least {LEAST_SAMPLES} in one piece, over hundreds of the unit's decay times."
    )
    return Caveat(Code.POOR_EXCITATION, message)


def _qualified(verdict: Verdict, recording: Recording, step: float, best: _Attempt) -> Verdict:
    """Withdraw every claim if the sampling or the inputs undermine even a good fit."""
    caveat = aliasing_caveat(verdict.spectrum, best.locus, step) if step == best.data.step else None
    if poorly_excited(recording):
        message = (
            "The inputs hold no more than two sinusoids, which probe the network at those "
            "frequencies only. Drive it with noise, steps or a sweep."
        )
        caveat = Caveat(Code.POOR_EXCITATION, message)
    if caveat is None:
        return verdict
    doubted = verdict.spectrum.doubted(verdict.spectrum.lines)
    return Verdict(doubted, verdict.loosened, False, (caveat, *verdict.caveats))
