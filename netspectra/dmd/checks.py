"""What the article's procedure refuses, and what it warns of."""

from collections.abc import Iterator
from math import pi

import numpy as np

from netspectra.caveats import Caveat, Code
from netspectra.dmd.decomposition import Decomposition
from netspectra.dmd.snapshots import Snapshots
from netspectra.dmd.spectrum import ALTERNATES, Spectrum
from netspectra.errors import InvalidInput
from netspectra.moments import direct_gain
from netspectra.options import Dmd
from netspectra.recording import Recording
from netspectra.unit import Unit

# The factorisations take rows² × snapshots steps; these bounds keep them to about a minute.
MAX_ROWS, MAX_WORK = 2000, 4e10
# Below this share of the record, cutting to a common length is worth a word.
MOSTLY_USED = 0.9
# A mode above this share of the Nyquist frequency has neighbours that may be beyond it.
NEAR_NYQUIST = 0.9
# Forecast errors above this share of the signal already move the mean degree by over 10%.
CLEAN = 1e-5
# A record whose last third is this much larger than its first is growing, not beating.
GROWTH = 3.0


def check_dmd(recording: Recording, unit: Unit, options: Dmd) -> None:
    """Raise InvalidInput if the procedure cannot take this recording with these options."""
    if options.clustering == "modes" and not direct_gain(unit):
        raise InvalidInput.at(
            ("options", "clustering"),
            'is "modes", whose formulas divide by C\'B, and that is zero. Use "eigenvalues".',
        )
    for k, run in enumerate(recording.experiments):
        for name, values in run.inputs.items():
            if len(np.unique(values[np.isfinite(values)])) > 1:
                raise InvalidInput.at(
                    ("experiments", k, "inputs", name),
                    'varies, but "dmd" needs free decays. Choose a window in which it is '
                    'constant, or use method "auto".',
                )
    snapshots = Snapshots.of(recording, unit.discrete)
    if snapshots.series:
        _check_size(snapshots, unit, options)


def _check_size(snapshots: Snapshots, unit: Unit, options: Dmd) -> None:
    needed = 2 * unit.states + 4
    if snapshots.length < needed:
        raise InvalidInput(
            f"Too few samples: the channels that vary share {snapshots.length}, and this unit "
            f'needs {needed}. Record for longer, or use method "auto".',
            ("experiments",),
        )
    reach = (options.delays - 1) * options.delay_step + snapshots.settling(unit)
    if snapshots.length - reach < needed:
        raise InvalidInput.at(
            ("options", "delays"),
            f"is {options.delays} with a delay_step of {options.delay_step}, which takes {reach} "
            f"of the {snapshots.length} samples, and {needed} must be left. Lower either one.",
        )
    rows = options.delays * len(snapshots.series)
    if rows > MAX_ROWS or rows * rows * (snapshots.length - reach) > MAX_WORK:
        raise InvalidInput.at(
            ("options", "delays"),
            f"is {options.delays}, which makes {rows} rows of {snapshots.length - reach} "
            "snapshots: too many to decompose. Use fewer delays or series, a shorter window, or "
            'method "auto".',
        )


def too_slow(snapshots: Snapshots, unit: Unit) -> Caveat | None:
    """A warning if not even the uncoupled unit can be seen at this sampling rate."""
    ringing, nyquist = abs(unit.modes(0.0).imag).max(), pi / snapshots.dt
    if unit.discrete or ringing < nyquist:
        return None
    return Caveat(
        Code.ALIASING,
        f"Sampling every {snapshots.dt:.3g} cannot see modes above {nyquist:.3g} radians per unit "
        f"of time, and this unit rings at {ringing:.3g}. Sample faster, or check the time unit.",
    )


def data_caveats(snapshots: Snapshots) -> Iterator[Caveat]:
    if snapshots.interpolated:
        yield Caveat(
            Code.RESAMPLED,
            f"Uneven or missing samples were interpolated to a step of {snapshots.dt:.6g}, which "
            'adds error. Method "auto" takes them as they are.',
        )
    if snapshots.dropped or snapshots.share_used < MOSTLY_USED:
        yield Caveat(
            Code.RESAMPLED,
            f"Series were cut to {snapshots.length} samples, and {snapshots.dropped} shorter ones "
            'were left out. Method "auto" uses all of them.',
        )
    third = snapshots.length // 3
    early, late = snapshots.matrix[:, :third], snapshots.matrix[:, -third:]
    if late.std(axis=1).sum() > GROWTH * early.std(axis=1).sum():
        yield Caveat(
            Code.GROWING_SIGNAL,
            "The signal grows, so this is no decay to an equilibrium. Check that the network is "
            "stable and unforced, and start the window at the release.",
        )


def fit_caveats(
    snapshots: Snapshots, found: Decomposition, spectrum: Spectrum, unit: Unit, options: Dmd
) -> Iterator[Caveat]:
    rows = options.delays * len(snapshots.series)
    if found.unpredicted > CLEAN:
        yield Caveat(
            Code.MODEL_MISMATCH,
            f"The modes forecast the next sample only to {found.unpredicted:.1e} of the signal. "
            f"Either the data are noisy, which biases this procedure badly, or its {rows} rows "
            'are too few for the modes present. Raise options.delays, or use method "auto", '
            "which also checks the unit against such data.",
        )
    elif not spectrum.own_modes_found:
        yield Caveat(
            Code.MODEL_MISMATCH,
            "The unit's own modes, those of the eigenvalue zero, were not found in the data. "
            "Check A and the time unit.",
        )
    if unit.discrete:
        return
    fastest = abs(unit.modes(spectrum.averages).imag).max(initial=0) * snapshots.dt / pi
    if fastest > NEAR_NYQUIST or (found.exhaustive and ALTERNATES in spectrum.set_aside.values()):
        yield Caveat(
            Code.ALIASING,
            f"Some modes reach the limit of {pi / snapshots.dt:.3g} radians per unit of time that "
            "this sampling can see, and faster ones would give false eigenvalues. Sample faster.",
        )
