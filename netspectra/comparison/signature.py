"""What a comparison needs of one recording, small enough to keep when the recording is gone.

Monitors store signatures, so a new field needs a default, and every number must be finite.
"""

from dataclasses import dataclass

import numpy as np

from netspectra.caveats import Caveat, Code
from netspectra.comparison.motion import Drive, Motion, motion_of
from netspectra.comparison.precision import Precision, precision
from netspectra.direct_fit import Examination
from netspectra.direct_fit.components import energy, significance
from netspectra.direct_fit.order import price
from netspectra.direct_fit.screening import is_driven
from netspectra.direct_fit.spectrum import Line
from netspectra.direct_fit.verdict import Verdict
from netspectra.identification import examine
from netspectra.network import Network
from netspectra.options import Excitation
from netspectra.recording import Recording
from netspectra.results import Identification
from netspectra.unit import Unit

# Clocks, simulators and rounded time stamps agree no better than this, however clean the data.
LEAST_ERROR = 1e-6
LARGEST = 1e100


@dataclass(frozen=True)
class Sighting:
    """One fitted eigenvalue or conjugate pair."""

    value: complex  # as the given unit model has it, so that the model's error cancels
    error: float  # standard error, if the fit holds every mode
    cautious_error: float  # if it may not
    freedom: float  # behind these errors
    single: bool  # one true eigenvalue, and not a stand-in
    rate: complex  # of its slowest mode, per unit of time
    width: float  # how far it must move for that mode to look different
    strength: float  # that mode's chi-square against being absent


@dataclass(frozen=True)
class Signature:
    sightings: tuple[Sighting, ...] = ()
    caveat: Caveat | None = None  # why the fit cannot be relied on
    anchor: float = 0.0  # where eigenvalue zero appears; the unit model's error
    sensors: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    rates: tuple[complex, ...] = ()  # of every fitted mode, per unit of time
    step: float = 1.0
    duration: float = 1.0
    clarity: float = 1.0  # the whole signal's chi-square
    threshold: float = 1.0  # the chi-square at which the fit takes up another mode
    experiments: int = 0  # free decays; none under inputs or ambient noise
    motion: Motion | None = None
    nodes: int | None = None

    @property
    def count(self) -> int:
        return sum(2 if each.value.imag else 1 for each in self.sightings)

    @property
    def whole(self) -> bool:
        """Whether every eigenvalue of the network is resolved, so that none can hide."""
        return self.count + 1 == self.nodes and all(each.single for each in self.sightings)

    @property
    def slowest(self) -> Sighting | None:
        """It outlasts the rest, so even as a stand-in it marks the edge of the spectrum."""
        return max(self.sightings, key=lambda each: each.rate.real, default=None)

    @property
    def resolved(self) -> bool:
        return 2 * sum(each.single for each in self.sightings) > len(self.sightings)


def observe(
    recording: Recording, unit: Unit, network: Network, excitation: Excitation
) -> tuple[Identification, Signature]:
    """Fit a recording, and spend no time on the moments of a large network."""
    found, examined = examine(recording, unit, network, excitation, prior=False)
    return found, signature_of(found, examined, network, excitation)


def signature_of(
    found: Identification, examined: Examination | None, network: Network, excitation: Excitation
) -> Signature:
    if examined is None:
        reasons = [each for each in found.warnings if each.code != Code.UNIT_NOT_MINIMAL]
        return Signature(caveat=reasons[0])
    unit = found.diagnostics.unit
    verdict, data, recording = examined.verdict, examined.data, examined.recording
    analysis = verdict.spectrum.analysis
    fit, driven = analysis.fit, is_driven(recording)
    drive: Drive = "inputs" if driven else "ambient" if excitation == "ambient" else "release"
    step = 1.0 if unit.discrete else data.step
    lines = verdict.spectrum.lines
    errors = precision(fit, analysis.inflation) if lines else None
    sightings = [_sighting(line, verdict, errors, unit, step) for line in lines if errors]
    anchors = [s.value.real - line.value.real for s, line in zip(sightings, lines, strict=True)]
    everything = np.ones(len(fit.modes.rates), bool)
    signal = energy(fit, everything) if everything.size else 0.0
    return Signature(
        tuple(sightings),
        None if verdict.usable else verdict.caveats[0],
        float(np.median(anchors)) if anchors else 0.0,
        tuple(sorted(data.channels)),
        tuple(sorted(recording.input_names)) if driven else (),
        tuple((fit.modes.rates / step).tolist()),
        step,
        float(fit.locus.span * step),
        _finite(signal / np.mean(fit.noise**2) / analysis.inflation),
        price(fit),
        len(recording.experiments) if drive == "release" else 0,
        motion_of(examined, step, drive) if fit.order else None,
        network.nodes,
    )


def _sighting(line: Line, verdict: Verdict, errors: Precision, unit: Unit, step: float) -> Sighting:
    analysis = verdict.spectrum.analysis
    fit = analysis.fit
    mode = max(line.modes, key=lambda k: fit.modes.rates[k].real)
    rate, owner = complex(fit.modes.rates[mode]), fit.modes.owner[mode]
    root = np.exp(rate) if unit.discrete else rate / step
    leverage = float(abs(unit.sensitivity(root)) * (abs(root) if unit.discrete else 1 / step))
    value, scale = line.value, 1.0
    if verdict.loosened:  # the fitted values are modes, and one part of a mode gives a real value
        mapped = complex(unit.laplacian_eigenvalue(root))
        value = complex(mapped.real, abs(mapped.imag) if line.value.imag else 0)
        scale = leverage / (abs(root) if unit.discrete else 1)
        scale /= np.sqrt(2) if fit.modes.paired[mode] and not value.imag else 1
    least = LEAST_ERROR * max(abs(value), leverage * abs(rate))
    error = np.hypot(scale * np.sqrt(errors.variances[owner]), least)
    strength = significance(fit, np.arange(len(fit.modes.rates)) == mode)[0] / analysis.inflation
    return Sighting(
        value,
        _finite(error),
        _finite(max(error, scale * analysis.trust.radii[owner] / 2)),
        float(errors.freedom[owner]),
        line.single,
        rate / step,
        _finite(leverage * fit.locus.width(np.array([rate]))[0]),
        _finite(strength),
    )


def _finite(value: float) -> float:
    return float(np.clip(np.nan_to_num(value, nan=LARGEST), 1 / LARGEST, LARGEST))
