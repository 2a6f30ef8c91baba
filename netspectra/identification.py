"""The library's entry point: a recording and a unit in, an identification out."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from netspectra.caveats import Caveat, Code
from netspectra.direct_fit import Examination, identify_by_fit
from netspectra.dmd import check_dmd, identify_by_dmd
from netspectra.errors import InvalidInput
from netspectra.network import Network
from netspectra.options import Auto, Dmd, Excitation, Method
from netspectra.recording import Recording
from netspectra.results import Identification
from netspectra.unit import Unit


def identify(
    signals: Recording | ArrayLike,
    unit: Unit,
    *,
    dt: float | None = None,
    time: ArrayLike | None = None,
    network: Network | None = None,
    excitation: Excitation = "transient",
    method: Method | None = None,
) -> Identification:
    """Estimate a network's Laplacian spectrum, moments and degrees from a few of its sensors.

    `signals` is a Recording, or an array indexed (sample), (channel, sample) or (experiment,
    channel, sample) with `dt` or `time`. Unusable input raises InvalidInput. Usable data that
    cannot answer gives None fields and a warning.

    After A. Mauroy and J. Hendrickx, "Spectral identification of networks using sparse
    measurements" (2017).

    >>> t = np.arange(200) * 0.1
    >>> pendulum = Unit([[0, 1], [-4, 0]], [0, 1], [1, 0])
    >>> result = identify(np.cos(2 * t) + np.cos(3 * t), pendulum, dt=0.1)
    >>> round(result.algebraic_connectivity.value, 6)
    5.0
    """
    if not isinstance(signals, Recording):
        signals = Recording.from_array(signals, dt=dt, time=time)
    elif dt is not None or time is not None:
        raise InvalidInput("A Recording carries its own times. Leave out dt and time.", ("dt",))
    network, method = network or Network(), method or Auto()
    check_request(signals, unit, network, excitation, method)
    if isinstance(method, Dmd):
        return _with_unit_caveats(identify_by_dmd(signals, unit, network, method), unit)
    return examine(signals, unit, network, excitation)[0]


def examine(
    recording: Recording,
    unit: Unit,
    network: Network,
    excitation: Excitation,
    *,
    prior: bool = True,
) -> tuple[Identification, Examination | None]:
    """Method "auto" on a checked request, with the fit behind the answer if there is one."""
    result, examined = identify_by_fit(recording, unit, network, excitation, prior=prior)
    return _with_unit_caveats(result, unit), examined


def check_request(
    recording: Recording, unit: Unit, network: Network, excitation: Excitation, method: Method
) -> None:
    """Raise InvalidInput for whatever can be seen to be wrong without fitting anything."""
    if excitation not in ("transient", "ambient"):
        raise InvalidInput.at(("excitation",), "must be transient or ambient.")
    if not isinstance(method, Method):
        raise InvalidInput.at(("options", "method"), "must be Auto() or Dmd().")
    direction = network.heterogeneity.direction if network.heterogeneity else None
    if direction is not None and np.shape(direction) != unit.A.shape:
        raise InvalidInput.at(
            ("network", "heterogeneity", "direction"),
            f"must be {unit.states}×{unit.states}, like A.",
        )
    # The unit's own modes, those of one more eigenvalue, an offset, that eigenvalue, and noise.
    needed = 2 * unit.states + 4
    longest = max(
        np.count_nonzero(np.isfinite(values))
        for run in recording.experiments
        for values in run.channels.values()
    )
    if longest < needed:
        raise InvalidInput(
            f"Too few samples: the longest channel has {longest}, and a unit with {unit.states} "
            f"state(s) needs at least {needed}. Record for longer, or widen the window.",
            ("experiments",),
        )
    if isinstance(method, Dmd):
        if excitation == "ambient":
            raise InvalidInput.at(
                ("excitation",), 'is ambient, but "dmd" needs free decays. Use method "auto".'
            )
        check_dmd(recording, unit, method)


def _with_unit_caveats(result: Identification, unit: Unit) -> Identification:
    checks = {"controllable": unit.controllable, "observable": unit.observable}
    lacking = " or ".join(name for name, holds in checks.items() if not holds)
    if not lacking:
        return result
    message = (
        f"The unit is not {lacking}: {len(unit.hidden_modes)} of its {unit.states} modes take no "
        "part in the coupling and say nothing about the network. The others were used. Check B "
        "and C if that is a surprise."
    )
    return replace(result, warnings=(Caveat(Code.UNIT_NOT_MINIMAL, message), *result.warnings))
