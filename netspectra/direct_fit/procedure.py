"""The steps of method "auto", in order."""

from dataclasses import replace

import numpy as np

from netspectra.caveats import Caveat, Code
from netspectra.degrees import consistent_moments, degree_statistics, unweighted_statistics
from netspectra.direct_fit.examination import Examination, examination_of, no_signal
from netspectra.direct_fit.limits import blurred
from netspectra.direct_fit.locus import with_conjugates
from netspectra.direct_fit.responses import Responses, is_pushed
from netspectra.direct_fit.screening import screen
from netspectra.direct_fit.shapes import modes_of, modes_set_aside
from netspectra.direct_fit.statistics import Statistics, statistics
from netspectra.direct_fit.verdict import Verdict
from netspectra.ensemble import GraphStatistics, infer_statistics
from netspectra.network import Network
from netspectra.options import Excitation
from netspectra.recording import Recording
from netspectra.results import Diagnostics, Identification, Moments
from netspectra.unit import Unit

LEFT_OUT = {
    Code.LEAD_IN: "{} samples in which nothing moves yet were left out. If the network was then "
    "pushed or pulled, set window.start to the moment it was let go.",
    Code.REPEATED_SAMPLES: "{} samples only repeat the reading before, and were left out. Log at "
    "the sensor's own rate.",
    Code.STUCK_SAMPLES: "{} samples hold one reading in the midst of motion, as a saturated or "
    "frozen sensor or padding does, and were left out. Check the sensor's range.",
    Code.OUTLIERS: "{} isolated sample(s) lay far from their neighbours and were left out. Check "
    "the sensor or logger if there are many.",
}


def identify_by_fit(
    recording: Recording, unit: Unit, network: Network, excitation: Excitation, *, prior: bool
) -> tuple[Identification, Examination | None]:
    """Without `prior`, moments that would need an assumption about the graph are left out."""
    screened = screen(recording)
    live = screened.recording
    examined = (
        examination_of(live, unit, network, excitation) if live else no_signal(recording, unit)
    )
    if isinstance(examined, Caveat):
        result = Identification("auto", Diagnostics(unit), warnings=(examined,))
    else:
        result = _identification(examined, unit, network, prior=prior)
    listed = "; ".join(f"{name!r} {reason}" for name, reason in screened.set_aside.items())
    message = f"Not used: {listed}. Check the sensor if that is a surprise."
    caveats = (Caveat(Code.CHANNEL_SET_ASIDE, message),) if listed and live else ()
    result = replace(
        result,
        diagnostics=replace(result.diagnostics, channels_set_aside=screened.set_aside),
        warnings=(*result.warnings, *caveats),
        traces=tuple(
            replace(t, experiment=screened.experiments[t.experiment]) for t in result.traces
        ),
    )
    return result, examined if isinstance(examined, Examination) else None


def _identification(
    examined: Examination, unit: Unit, network: Network, *, prior: bool
) -> Identification:
    recording, data, verdict = examined.recording, examined.data, examined.verdict
    spectrum = blurred(verdict.spectrum, unit, network.heterogeneity)
    fit = spectrum.analysis.fit

    def from_prior() -> GraphStatistics | None:
        # The prior is one of free decays from random initial states.
        if not prior or not isinstance(data, Responses) or is_pushed(recording):
            return None
        return infer_statistics(recording, unit, network, noise=data.noise(fit))

    found = statistics(spectrum, network, from_prior) if verdict.usable else Statistics()
    moments = consistent_moments(found.moments)
    extremes = found.least_of_all or found.connectivity, found.radius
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
                for order, lower in sorted(examined.exact.analysis.search.by_order.items())
                if order
            },
        ),
        spectrum.eigenvalues if spectrum.lines or verdict.usable else (),
        found.connectivity,
        found.radius,
        moments,
        degree_statistics(moments, *extremes, network),
        unweighted_statistics(moments, *extremes, network),
        modes_of(spectrum, data) if spectrum.lines or verdict.usable else (),
        (
            *verdict.caveats,
            *found.caveats,
            *_remarks(replace(verdict, spectrum=spectrum), moments, network),
            *(Caveat(c, LEFT_OUT[c].format(n)) for c, n in examined.left_out.items() if n),
        ),
        tuple(data.traces(fit)),
    )


def _remarks(verdict: Verdict, moments: Moments, network: Network) -> list[Caveat]:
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
            f"Not resolved: {unresolved} of the values listed. Such a value is too uncertain, or "
            "stands in for several. More sensors, more experiments or less noise resolve more."
        )
        caveats.append(Caveat(Code.UNRESOLVED, message))
    if moments.first and network.directed is None:
        message = (
            "Bounds on the least and greatest degree hold for undirected graphs only. Set "
            "network.directed to false if the links act both ways."
        )
        caveats.append(Caveat(Code.DIRECTION_UNKNOWN, message))
    return caveats
