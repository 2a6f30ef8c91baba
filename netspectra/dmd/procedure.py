"""Algorithm 1 of Mauroy and Hendrickx (2017), from a recording to degrees."""

from dataclasses import replace

from netspectra.caveats import Caveat, Code
from netspectra.degrees import degree_statistics, unweighted_statistics
from netspectra.dmd.checks import data_caveats, fit_caveats, too_slow
from netspectra.dmd.decomposition import decompose
from netspectra.dmd.motions import fitted_traces, listed_modes
from netspectra.dmd.snapshots import Snapshots
from netspectra.dmd.spectral_moments import ASSUMPTIONS, estimate_moments
from netspectra.dmd.spectrum import Spectrum, laplacian_spectrum
from netspectra.network import Network
from netspectra.options import Dmd
from netspectra.recording import Recording
from netspectra.results import Diagnostics, Eigenvalue, Estimate, Identification
from netspectra.unit import Unit

# White noise leaves a forecast error of 1, give or take 0.15 on a short record.
UNPREDICTABLE = 0.7

CONSTANT = Caveat(Code.NO_SIGNAL, "No channel varies. Check the sensors and the window.")
ONLY_NOISE = Caveat(
    Code.NO_SIGNAL,
    "No sample can be forecast from those before it, as with noise. Check the sensors and the "
    "window, raise options.delays, or sample faster.",
)
NO_COUPLING = Caveat(
    Code.NO_NETWORK_MODES,
    "No mode maps to a non-zero Laplacian eigenvalue. Start the units from different states, "
    "raise options.delays, and check the unit, the sign of B and the time unit.",
)
NO_ERROR_BARS = Caveat(
    Code.NO_ERROR_BARS,
    'The article\'s procedure cannot tell how far off it is. Use method "auto" for error bars.',
)
DIRECTION_UNKNOWN = Caveat(
    Code.DIRECTION_UNKNOWN,
    "Bounds on the least and greatest degree hold for undirected graphs only. Set "
    "network.directed to false if yours is one.",
)


def identify_by_dmd(
    recording: Recording, unit: Unit, network: Network, options: Dmd
) -> Identification:
    """Run the procedure on a request that `check_dmd` has passed."""
    snapshots = Snapshots.of(recording, unit.discrete)
    live = {series.channel for series in snapshots.series}
    unused = [name for name in recording.channel_names if name not in live]
    reason = "It is constant, empty, or only in experiments shorter than the others."
    diagnostics = Diagnostics(unit, channels_set_aside=dict.fromkeys(unused, reason))
    if not live:
        return Identification("dmd", diagnostics, warnings=(CONSTANT,))
    warnings = [*_channel_caveats(unused), *data_caveats(snapshots)]
    if aliased := too_slow(snapshots, unit):
        return Identification("dmd", diagnostics, warnings=(*warnings, aliased))

    found = decompose(snapshots.matrix[:, snapshots.settling(unit) :], options)
    if found.unpredicted > UNPREDICTABLE:
        return Identification("dmd", diagnostics, warnings=(*warnings, ONLY_NOISE))
    spectrum = laplacian_spectrum(found, unit, snapshots.dt, network)
    warnings += fit_caveats(snapshots, found, spectrum, unit, options)
    modes, set_aside = listed_modes(snapshots, found, spectrum)
    traces, residual = fitted_traces(snapshots, found)
    diagnostics = replace(
        diagnostics, order=len(found.multipliers), residual=residual, modes_set_aside=set_aside
    )
    result = Identification("dmd", diagnostics, modes=modes, warnings=(*warnings,), traces=traces)
    if len(spectrum.eigenvalues) < 2:
        return replace(result, warnings=(*warnings, NO_COUPLING))
    return _with_graph(result, spectrum, network, options)


def _with_graph(
    result: Identification, spectrum: Spectrum, network: Network, options: Dmd
) -> Identification:
    """Add what the spectrum says about the graph."""
    eigenvalues = spectrum.eigenvalues
    connectivity = Estimate(float(eigenvalues[1].real))
    radius = Estimate(float(abs(eigenvalues).max()))
    estimate = estimate_moments(spectrum, result.diagnostics.unit, network, options)
    unknown = (DIRECTION_UNKNOWN,) if network.directed is None else ()
    return replace(
        result,
        eigenvalues=tuple(Eigenvalue(value) for value in eigenvalues.tolist()),
        algebraic_connectivity=connectivity,
        spectral_radius=radius,
        moments=estimate.moments,
        degrees=degree_statistics(estimate.moments, connectivity, radius, network),
        unweighted=unweighted_statistics(estimate.moments, connectivity, radius, network),
        diagnostics=replace(
            result.diagnostics,
            moments_basis=estimate.basis,
            moments_assume=estimate.basis and ASSUMPTIONS[estimate.basis],
            hulls=estimate.hulls,
        ),
        warnings=(*result.warnings, *estimate.warnings, *unknown, NO_ERROR_BARS),
    )


def _channel_caveats(unused: list[str]) -> list[Caveat]:
    message = f"Left out as constant, empty or too short: {', '.join(unused)}. Check the sensors."
    return [Caveat(Code.CHANNEL_SET_ASIDE, message)] if unused else []
