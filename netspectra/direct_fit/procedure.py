"""The steps of method "auto", in order."""

from dataclasses import dataclass, replace

import numpy as np

from netspectra.caveats import Caveat, Code
from netspectra.degrees import consistent_moments, degree_statistics, unweighted_statistics
from netspectra.direct_fit.ambient import LEAST_SAMPLES, Ambient
from netspectra.direct_fit.analysis import Observations, analyse
from netspectra.direct_fit.harmonics import after_harmonics, without_harmonics
from netspectra.direct_fit.limits import aliasing_caveat, blurred, sampling_caveat
from netspectra.direct_fit.locus import Locus, with_conjugates
from netspectra.direct_fit.responses import Responses, is_pushed
from netspectra.direct_fit.sampling import in_steps, typical_step
from netspectra.direct_fit.screening import (
    is_driven,
    poorly_excited,
    screen,
    swells,
    without_spikes,
)
from netspectra.direct_fit.shapes import modes_of, modes_set_aside
from netspectra.direct_fit.spectrum import Spectrum, exact_spectrum
from netspectra.direct_fit.statistics import Statistics, statistics
from netspectra.direct_fit.verdict import Verdict, judge
from netspectra.ensemble import GraphStatistics, infer_statistics
from netspectra.network import Network
from netspectra.options import Excitation
from netspectra.recording import Recording
from netspectra.results import Diagnostics, Identification, Moments
from netspectra.unit import Unit

# A large glitch hides smaller ones from the first look.
SPIKE_ROUNDS = 2
ROOM_FOR_HARMONICS = 6


@dataclass(frozen=True, eq=False)
class _Attempt:
    """The exact model, fitted to one selection of the samples."""

    data: Observations
    locus: Locus
    exact: Spectrum

    @property
    def resolved(self) -> int:
        return sum(line.count for line in self.exact.lines if line.resolved)


def identify_by_fit(
    recording: Recording, unit: Unit, network: Network, excitation: Excitation
) -> Identification:
    screened = screen(recording)
    if screened.recording is None:
        message = (
            "No channel holds a signal: each is constant, or cannot be told from noise. Check the "
            "columns and the window, and that the network was moved during the record."
        )
        result = _unanswered(unit, Caveat(Code.NO_SIGNAL, message))
    else:
        result = _identify(screened.recording, unit, network, excitation)
    listed = "; ".join(f"{name!r} {reason}" for name, reason in screened.set_aside.items())
    message = f"Not used: {listed}. Check the sensor if that is a surprise."
    caveats = (Caveat(Code.CHANNEL_SET_ASIDE, message),) if listed and screened.recording else ()
    return replace(
        result,
        diagnostics=replace(result.diagnostics, channels_set_aside=screened.set_aside),
        warnings=(*result.warnings, *caveats),
        traces=tuple(
            replace(t, experiment=screened.experiments[t.experiment]) for t in result.traces
        ),
    )


def _identify(
    recording: Recording, unit: Unit, network: Network, excitation: Excitation
) -> Identification:
    step, driven = typical_step(recording), is_driven(recording)
    # With known inputs the noise is just noise: they tell more than it does.
    ambient = excitation == "ambient" and not driven
    span = max(
        in_steps(run.time, step, discrete=unit.discrete)[-1] for run in recording.experiments
    )
    locus = Locus.of(unit, step, span, real=network.directed is False)
    if caveat := sampling_caveat(locus, step) or _too_short(recording, ambient):
        return _unanswered(unit, caveat)
    nonlinear, free_decay = unit.equilibrium is not None, not (ambient or driven)
    most = network.nodes and network.nodes - 1

    def attempt(recording: Recording) -> _Attempt:
        data = _observations(recording, locus, step, ambient)
        scaled = Locus.of(unit, data.step, data.span, real=locus.real)
        if not nonlinear:
            return _Attempt(data, scaled, exact_spectrum(analyse(data, scaled, most)))
        # Harmonics need room of their own in the fit, or they bend the eigenvalues.
        spectrum = exact_spectrum(analyse(data, scaled, most and most + ROOM_FOR_HARMONICS))
        return _Attempt(data, scaled, without_harmonics(spectrum).at_most(most))

    best, spikes = attempt(recording), 0
    for _ in range(0 if ambient else SPIKE_ROUNDS):
        recording, count = without_spikes(recording, best.data.traces(best.exact.analysis.fit))
        if not count:
            break
        best, spikes = attempt(recording), spikes + count
    if nonlinear and free_decay and (later := after_harmonics(recording)):
        best = max(attempt(later), best, key=lambda tried: tried.resolved)
    data, exact = best.data, best.exact.analysis
    verdict = judge(
        data, best.locus, best.exact, most, nonlinear=nonlinear, swelling=swells(recording)
    )
    verdict = _qualified(verdict, recording, step, data.step)
    spectrum = blurred(verdict.spectrum, unit, network.heterogeneity)
    fit = spectrum.analysis.fit

    def from_prior() -> GraphStatistics | None:
        if not free_decay or is_pushed(recording):  # the prior assumes random initial states
            return None
        noise, fitted = data.noise(fit), spectrum.eigenvalues
        return infer_statistics(recording, unit, network, noise=noise, fitted=fitted)

    found = statistics(spectrum, network, from_prior) if verdict.usable else Statistics()
    moments = consistent_moments(found.moments)
    extremes = found.connectivity, found.radius
    return Identification(
        "auto",
        Diagnostics(
            unit,
            order=sum(line.count for line in spectrum.lines),
            residual=fit.relative_residual,
            noise=data.noise(fit),
            loosened=verdict.loosened,
            moments_basis=found.basis,
            moments_assume=found.assumption,
            modes_set_aside=modes_set_aside(spectrum, data.step),
            stabilisation={
                order: tuple(np.sort(with_conjugates(lower.values)).tolist())
                for order, lower in sorted(exact.search.by_order.items())
                if order
            },
        ),
        spectrum.eigenvalues if spectrum.lines or verdict.usable else (),
        *extremes,
        moments,
        degree_statistics(moments, *extremes, network),
        unweighted_statistics(moments, *extremes, network),
        modes_of(spectrum, data) if spectrum.lines or verdict.usable else (),
        (
            *verdict.caveats,
            *found.caveats,
            *_remarks(replace(verdict, spectrum=spectrum), moments, network, spikes),
        ),
        tuple(data.traces(fit)),
    )


def _observations(recording: Recording, locus: Locus, step: float, ambient: bool) -> Observations:
    rates, discrete = locus.own_rates, locus.discrete
    integrators = int(np.count_nonzero(abs(rates) * locus.span < 0.1))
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


def _qualified(verdict: Verdict, recording: Recording, step: float, fit_step: float) -> Verdict:
    """Withdraw every claim if the sampling or the inputs undermine even a good fit."""
    caveat = aliasing_caveat(verdict.spectrum, step) if step == fit_step else None
    if poorly_excited(recording):
        message = (
            "The inputs hold no more than two sinusoids, which probe the network at those "
            "frequencies only. Drive it with noise, steps or a sweep."
        )
        caveat = Caveat(Code.POOR_EXCITATION, message)
    if caveat is None:
        return verdict
    return Verdict(verdict.spectrum.doubted(), verdict.loosened, False, (caveat, *verdict.caveats))


def _remarks(verdict: Verdict, moments: Moments, network: Network, spikes: int) -> list[Caveat]:
    lines, caveats = verdict.spectrum.lines, []
    unresolved = sum(line.count for line in lines if not line.resolved)
    if verdict.usable and not lines:
        message = (
            "The signal shows the unit's own modes and no others. Start the units from different "
            "states, or lower the noise."
        )
        caveats.append(Caveat(Code.NO_NETWORK_MODES, message))
    if verdict.usable and unresolved:
        message = (
            f"{unresolved} of the listed eigenvalues are not resolved: each is too uncertain, or "
            "stands in for several. More sensors, more experiments or less noise resolve more."
        )
        caveats.append(Caveat(Code.UNRESOLVED, message))
    if moments.first and network.directed is None:
        message = (
            "Bounds on the least and greatest degree hold for undirected graphs only. Set "
            "network.directed to false if the links act both ways."
        )
        caveats.append(Caveat(Code.DIRECTION_UNKNOWN, message))
    if spikes:
        message = (
            f"{spikes} isolated sample(s) lay far from their neighbours and were left out. Check "
            "the sensor or logger if there are many."
        )
        caveats.append(Caveat(Code.OUTLIERS, message))
    return caveats


def _unanswered(unit: Unit, caveat: Caveat) -> Identification:
    return Identification("auto", Diagnostics(unit), warnings=(caveat,))
