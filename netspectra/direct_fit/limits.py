"""What a sampling rate and a duration cannot show, and what a unit's scatter blurs."""

from dataclasses import replace

import numpy as np

from netspectra.caveats import Caveat, Code
from netspectra.direct_fit.locus import FASTEST_DECAY, Locus
from netspectra.direct_fit.spectrum import Spectrum
from netspectra.network import Heterogeneity
from netspectra.unit import Unit

# With a mode above this share of the Nyquist rate, others have likely folded over it.
NEAR_NYQUIST = 0.8
# A unit that itself rings above half that rate leaves a narrow band for the eigenvalues. Others
# have then likely folded if one lies beyond this share of the band.
INTO_NARROW_BAND = 0.3
# A record in which the unit's fastest mode turns by less than this (in radians or e-foldings) is
# far more likely to have the wrong time unit than to be that short.
LEAST_MOTION = 0.05


def sampling_caveat(locus: Locus, step: float) -> Caveat | None:
    """Why this unit cannot be seen at this step and duration, if so."""
    rates = locus.own_rates
    if len(locus.grid) < 2 and (locus.discrete or rates.real.max() > 0):
        return Caveat(
            Code.MODEL_MISMATCH,
            "Any network of this unit would blow up, or be at rest, long before the record ends. "
            'Check the signs in A, and whether "discrete" is right.',
        )
    if locus.discrete:
        return None
    ringing = abs(rates.imag[rates.real > -FASTEST_DECAY]).max(initial=0)
    cure = "Sample faster, or check that the time axis and A use the same unit of time."
    if ringing > np.pi:
        return Caveat(
            Code.ALIASING,
            f"Sampling every {step:.3g} s cannot see modes above {np.pi / step:.3g} rad/s, and "
            f"this unit rings at {ringing / step:.3g}. {cure}",
        )
    if rates.real.max() < -FASTEST_DECAY or len(locus.grid) < 2:
        return Caveat(
            Code.ALIASING,
            f"This unit's motion is over within one step of {step:.3g} s. {cure}",
        )
    if locus.a[1:].any() and abs(rates).max() * locus.span < LEAST_MOTION:
        return Caveat(
            Code.TIME_SCALE,
            f"The record lasts {locus.span * step:.3g} s, but the unit needs about "
            f"{step / abs(rates).max():.3g} s to move on its own. Check that the time axis and A "
            "use the same unit of time. If they do, record for longer, or set the slow terms of A "
            "to zero.",
        )
    return None


def aliasing_caveat(spectrum: Spectrum, locus: Locus, step: float) -> Caveat | None:
    """`step` is the recording's own, which a fit may have coarsened."""
    limit, own = NEAR_NYQUIST * np.pi, abs(locus.own_rates.imag).max()
    lines = [line for line in spectrum.lines if line.single]
    if own > np.pi / 2:  # a squared frequency rises about in proportion to its eigenvalue
        limit = min(limit, np.sqrt(own**2 + INTO_NARROW_BAND * (np.pi**2 - own**2)))
        lines = [line for line in spectrum.lines if line.present]  # folded ones crowd the others
    shown = [*spectrum.own, *(mode for line in lines for mode in line.modes)]
    fastest = abs(spectrum.analysis.fit.modes.rates[shown].imag).max(initial=0)
    if locus.discrete or fastest < limit:
        return None
    return Caveat(
        Code.ALIASING,
        f"A mode rings at {fastest / step:.3g} rad/s, close to the {np.pi / step:.3g} rad/s that "
        f"sampling every {step:.3g} s can see. Faster modes would fold back and pass for slower "
        "ones, so no eigenvalue is sure. Sample at least twice as fast.",
    )


def stray_distance(heterogeneity: Heterogeneity | None, step: float) -> float:
    """How far from its place, per step, the declared scatter of A may put one unit's mode."""
    if heterogeneity is None or not heterogeneity.std:
        return 0.0
    direction = heterogeneity.direction
    size = 1 if direction is None else np.linalg.norm(np.asarray(direction), 2)
    return float(2 * heterogeneity.std * size * step)


def blurred(spectrum: Spectrum, unit: Unit, heterogeneity: Heterogeneity | None) -> Spectrum:
    """Widen each radius by what the declared scatter of A does to it, to first order.

    At worst a mode lives on one node, and takes that node's whole deviation.
    """
    if heterogeneity is None or not heterogeneity.std:
        return spectrum
    lines = []
    for line in spectrum.lines:
        _, right = np.linalg.eig(unit.A - line.value * np.outer(unit.B, unit.C))
        left = np.linalg.pinv(right)
        if heterogeneity.direction is None:
            moves = np.linalg.norm(left, axis=1) * np.linalg.norm(right, axis=0)
        else:
            moves = abs(np.diag(left @ np.asarray(heterogeneity.direction) @ right))
        coupling = abs(left @ unit.B * (unit.C @ right))
        shift = heterogeneity.std * (moves / np.maximum(coupling, 1e-150)).min()
        lines.append(replace(line, radius=float(np.hypot(line.radius, 2 * shift))))
    return replace(spectrum, lines=tuple(lines))
