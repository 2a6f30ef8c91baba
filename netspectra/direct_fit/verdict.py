"""Choose between the exact and the loosened model, or find that neither describes the data."""

from dataclasses import dataclass

import numpy as np

from netspectra.caveats import Caveat, Code
from netspectra.direct_fit.analysis import Analysis, Observations, analyse
from netspectra.direct_fit.locus import STILL, Locus
from netspectra.direct_fit.loosening import SLIGHTLY_OFF, Loosened, loosen
from netspectra.direct_fit.misfit import (
    explains_little,
    grows,
    is_beyond_suspicion,
    is_exact_enough,
    own_mode_is_missing,
)
from netspectra.direct_fit.order import MAX_MODES, price
from netspectra.direct_fit.spectrum import Spectrum

# Free modes beyond those that the network can have: room for drift, hum and harmonics.
SPARE_MODES = 8
# Where the exact model finds nothing sharp, more free modes than this are stand-ins too.
MOST_STAND_INS = 32
# The exact model has failed if free modes leave this many times less of the signal.
OUTDONE = 1.5
# Modes that the unit cannot have may hold this share of the fitted signal, as hum or drift.
MOST_ALIEN = 0.5
# A mode below zero that holds more than this is more likely the true zero, under a wrong A.
MOST_BELOW_ZERO = 0.05


@dataclass(frozen=True, eq=False)
class Verdict:
    spectrum: Spectrum
    loosened: bool = False
    usable: bool = True  # if not, no statistic may be drawn from the spectrum
    caveats: tuple[Caveat, ...] = ()


def judge(
    data: Observations,
    locus: Locus,
    spectrum: Spectrum,
    most: int | None,
    *,
    nonlinear: bool,
    swelling: bool,
    slack: float,
) -> Verdict:
    """`swelling` tells that the raw signal is larger at its end than at its start."""
    exact = spectrum.analysis
    if is_beyond_suspicion(spectrum):
        return Verdict(spectrum)
    # Free modes cost most where they tell least, so stop a little beyond the exact fit's number.
    count = locus.degree * (min(exact.fit.order, most or exact.fit.order) + 1) + len(locus.hidden)
    ceiling = MAX_MODES if exact.trust.single.any() else MOST_STAND_INS
    free = analyse(data, locus.freed(), min(count + SPARE_MODES, ceiling))
    loose = loosen(free, locus, most, nonlinear=nonlinear, slack=slack)
    if swelling and grows(free.fit) and locus.own_rates.real.max() * locus.span < STILL:
        message = (
            "The signal grows, though the unit is stable. The method needs a network that settles. "
            "Check the time order and the sign of B, or set a window on a part that decays."
        )
        emptied = loose.spectrum.without(loose.spectrum.lines, "is part of a growing signal")
        return Verdict(emptied, usable=False, caveats=(Caveat(Code.GROWING_SIGNAL, message),))
    if not ((loose.misplaced and _earns_its_freedom(free, exact)) or _outdoes(free, exact)):
        if explains_little(exact):
            return _refusal(spectrum, "The model leaves most of the signal unexplained.")
        # Unlike units have no exact common motion, so only a sharp spectrum must show one.
        expected = not slack or any(line.resolved for line in spectrum.lines)
        if expected and own_mode_is_missing(spectrum):
            return _unconfirmed(spectrum)
        return Verdict(spectrum)
    if reason := _beyond_repair(loose):
        return _refusal(loose.spectrum, reason)
    message = (
        "The data does not follow identical units with exactly these dynamics, so each mode was "
        "fitted on its own and the error radii were widened by the misfit. Unlike units, a "
        "slightly wrong A, nonlinearity or a disturbance can do this. For sharper values, measure "
        "A on an uncoupled unit, or use smaller motions."
    )
    return Verdict(loose.spectrum, True, caveats=(Caveat(Code.MODEL_LOOSENED, message),))


def _earns_its_freedom(free: Analysis, exact: Analysis) -> bool:
    """A free fit that fails Akaike's criterion misplaces crowded modes by chance.

    An exact fit with more parameters than the free one is patching. It chose them from many,
    so it is held to the risk inflation criterion (Foster and George, 1994).
    """
    tight, loose = exact.fit, free.fit
    more = tight.spare - loose.spare
    each = 2 if more > 0 else 2 * exact.inflation * np.log(max(tight.spare, 8))
    return bool(loose.gain_over(tight) > each * more)


def _outdoes(free: Analysis, exact: Analysis) -> bool:
    tight, loose = exact.search.fit, free.search.fit
    return bool(
        not is_exact_enough(tight)
        and np.median(tight.noise / loose.noise) > OUTDONE
        and loose.gain_over(tight) > price(tight)
    )


def _beyond_repair(loose: Loosened) -> str | None:
    spectrum = loose.spectrum
    sharp = spectrum.analysis.trust.single.any()
    if explains_little(spectrum.analysis):
        return "No sum of modes explains most of the signal."
    if loose.alien > MOST_ALIEN or loose.scatter > SLIGHTLY_OFF:
        return "The signal moves in ways that no network of this unit can."
    if loose.below_zero > MOST_BELOW_ZERO:
        return "The signal holds a slower motion than this unit allows."
    if sharp and loose.own_expected and not spectrum.own:
        return "The unit's own modes, which every network of it has, are not in the signal."
    return None


def _refusal(spectrum: Spectrum, reason: str) -> Verdict:
    message = (
        f"{reason} Check A, B and C and the unit of the time axis. If the record is not one free "
        'decay, set a window, give the inputs, or use excitation "ambient".'
    )
    emptied = spectrum.without(spectrum.lines, "does not fit the given unit")
    return Verdict(emptied, usable=False, caveats=(Caveat(Code.MODEL_MISMATCH, message),))


def _unconfirmed(spectrum: Spectrum) -> Verdict:
    message = (
        "The units' common motion (eigenvalue zero) is not in the signal, so nothing confirms the "
        "unit model, and an error in A or in the time unit would shift every eigenvalue listed. "
        "Check both. If they are right, add an experiment that also moves all units together, "
        "seen by a sensor that does not measure a difference."
    )
    doubted = spectrum.doubted(spectrum.lines)
    return Verdict(doubted, usable=False, caveats=(Caveat(Code.MODEL_MISMATCH, message),))
