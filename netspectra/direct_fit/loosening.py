"""Read eigenvalues from freely fitted modes, when units are unlike or their model is a little off.

Each mode is mapped through g, and modes of one eigenvalue are averaged. The modes nearest the
unit's own mark where zero is. How far modes lie from their predicted places measures the error of
the unit model, and widens every error radius.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from netspectra.arrays import ComplexArray
from netspectra.direct_fit.analysis import Analysis
from netspectra.direct_fit.components import energy
from netspectra.direct_fit.harmonics import HARMONIC, combination_tones, harmonic_decay
from netspectra.direct_fit.locus import LARGEST_GROWTH, MOTIONLESS, STILL, Locus
from netspectra.direct_fit.misfit import COMPARABLE_DECAY, GROWTH
from netspectra.direct_fit.plausibility import without_implausible
from netspectra.direct_fit.spectrum import Line, Spectrum, merged

# A unit model is "a little off" while modes lie within this share of their predicted rate.
SLIGHTLY_OFF = 0.15
# A mode this many 95% radii from its place is not there by chance.
SURELY_OFF = 2.0
# A mode this many times further from its place than the others has another source.
FOREIGN = 8.0
# A mode with less than this share of its due damping is driven from outside.
UNDAMPED = 0.3
# A mode with more than this share of the signal's energy is no trace of a disturbance.
NO_TRACE = 0.005


@dataclass(frozen=True, eq=False)
class Loosened:
    spectrum: Spectrum
    misplaced: bool  # some well-determined mode is surely not where the exact model puts it
    scatter: float  # their typical distance from there beyond the slack, relative to their rate
    alien: float  # the share of the fitted signal in sharp modes that the unit cannot have
    below_zero: float  # likewise, in those that it can have, but only with a negative eigenvalue
    own_expected: bool  # the unit has modes that an offset would not hide


class _FreeModes:
    """The modes of a free fit, with what each would mean for the given unit."""

    def __init__(self, free: Analysis, locus: Locus) -> None:
        fit, owner = free.fit, free.fit.modes.owner
        self.locus = locus
        self.rates = np.where(fit.modes.rates.imag < 0, fit.modes.rates.conj(), fit.modes.rates)
        self.paired = fit.modes.paired
        self.radii = free.trust.radii[owner] / (abs(fit.values[owner]) if locus.discrete else 1)
        self.radii[abs(self.rates) * locus.span < MOTIONLESS] += MOTIONLESS / locus.span
        self.single, self.present = free.trust.single[owner], free.trust.present[owner]
        self.values = locus.value_of(self.rates)
        self.errors = self.radii * locus.leverage(self.rates)
        self.tolerance = SLIGHTLY_OFF * np.maximum(abs(self.rates), locus.width(self.rates))

    def distances(self, rates: ComplexArray) -> np.typing.NDArray[np.float64]:
        """From each mode, or its conjugate, to each of `rates`; indexed (mode, rate)."""
        return np.asarray(abs(self.rates[:, None] - (rates.real + 1j * abs(rates.imag))))


def loosen(
    free: Analysis, locus: Locus, most: int | None, *, nonlinear: bool, slack: float
) -> Loosened:
    """`slack` is how far the declared scatter between units can move a rate."""
    modes = _FreeModes(free, replace(locus, span=free.fit.locus.span))
    set_aside = _meaningless(free, modes, nonlinear=nonlinear)
    own = _own_modes(modes, set_aside, slack)
    weights = 1 / np.maximum(modes.errors[own], 1e-300) ** 2 if own else None
    zero = float(np.average(modes.values[own].real, weights=weights)) if own else 0.0
    shift = zero if modes.single[own].any() else 0.0
    left = [k for k in range(len(modes.rates)) if k not in {*own, *set_aside}]
    drowned = harmonic_decay(free.fit, modes.present) if nonlinear else np.inf
    groups = _groups(modes, left, drowned)
    offsets = np.zeros(len(modes.rates))  # of each mode from its place, beyond its own error
    for value, members in ((0j, own), *groups):
        distance = modes.distances(modes.locus.rates(np.array([value]))[0])[members].min(axis=1)
        offsets[members] = np.maximum(distance - SURELY_OFF * modes.radii[members], 0)
    telling = modes.single & (-modes.rates.real < drowned)
    judged = [int(k) for k in np.flatnonzero(telling) if k not in set_aside]
    overtones = [k for k, reason in set_aside.items() if reason == HARMONIC and modes.paired[k]]
    misplaced = bool(offsets[judged].any() or modes.single[overtones].any())
    lines, negative = [], []
    for value, members in groups:
        best, others = members[0], [k for k in judged if k not in members]
        usual = np.median(offsets[others] + modes.radii[others]) if len(others) > 1 else np.inf
        if offsets[best] > min(modes.tolerance[best], FOREIGN * usual):
            reason = "is not a motion that this unit can have in any network"
        elif _hums(modes, best, value, others):
            reason = "does not die out as the network's modes do, like hum"
        elif value.real - shift <= 0:
            reason = "would need an eigenvalue with a negative real part"
            negative += members
        else:
            single, present = bool(modes.single[best]), bool(modes.present[members].any())
            lines.append(Line(value - shift, modes.errors[best], single, present, tuple(members)))
            continue
        set_aside |= dict.fromkeys(members, reason)
        misplaced |= bool(telling[best])
    judged = [k for k in judged if k not in set_aside]
    scatter = float(np.sqrt(np.mean(offsets[judged] ** 2))) if judged else 0.0
    leverage = modes.locus.leverage(modes.rates)
    anchor = abs(zero) + modes.errors[own].min() if modes.present[own].any() else 0.0
    lines = [
        replace(line, radius=float(line.radius + anchor + scatter * leverage[line.modes[0]]))
        for line in lines
    ]
    spectrum = without_implausible(Spectrum(free, merged(lines), tuple(own), set_aside))

    # Stand-ins cancel each other, so only the energy of sharp modes means anything. Ambient
    # forcing is seldom white, and its colour shows as modes that do not ring.
    telling &= modes.paired | free.fit.blocks[0].in_time
    # A mode that outgrows the unit is cancelled by others, unless the whole signal grows.
    growth = (modes.rates.real - locus.own_rates.real.max(initial=0)) * modes.locus.span
    weighed = np.flatnonzero(telling & (growth <= GROWTH)).tolist()
    energies = {k: energy(free.fit, np.arange(len(offsets)) == k) for k in weighed}
    # Where only traces are sharp, they do not speak for the signal.
    total = max(sum(energies.values()), NO_TRACE * energy(free.fit, np.ones(len(offsets), bool)))

    def share(chosen: Iterable[int]) -> float:
        return sum(energies.get(k, 0) for k in chosen) / (total or 1)

    places = locus.rates(np.append(0j, locus.grid)).ravel()
    strayed = set(np.flatnonzero(modes.distances(places).min(axis=1) < slack).tolist())
    # A nonlinear unit adds modes of its own making, so those of eigenvalue zero must vouch for it.
    confirmed = nonlinear and bool(own) and modes.single[own].all() and not offsets[own].any()
    if nonlinear and locus.own_rates.imag.all():
        # Its ringing, once rectified, is a slow decay; a misplaced mode of zero would still ring.
        negative = [k for k in negative if modes.paired[k]]
    # More clear eigenvalues than the network can have put its size in doubt, not the data.
    clear = [x for x in spectrum.lines if x.resolved and share(x.modes) > NO_TRACE]
    return Loosened(
        spectrum.at_most(most if most and sum(x.count for x in clear) <= most else None),
        misplaced,
        (scatter - slack) / float(abs(modes.rates[judged]).mean()) if scatter > slack else 0.0,
        0.0 if confirmed else share(set(set_aside) - strayed),
        share(set(negative) - strayed),
        bool(abs(locus.own_rates).max() * modes.locus.span > MOTIONLESS),
    )


def _hums(modes: _FreeModes, mode: int, value: complex, others: list[int]) -> bool:
    """Damping is a small part of a rate, so a mode can lack it and still be near its place."""
    if not (others and modes.paired[mode]):
        return False
    predicted = modes.locus.rates(np.array([value]))[0]
    nearest = predicted[modes.distances(predicted)[mode].argmin()]
    usual = min(-nearest.real, np.median(-modes.rates[others].real))
    return bool(SURELY_OFF * modes.radii[mode] - modes.rates[mode].real < UNDAMPED * usual)


def _meaningless(free: Analysis, modes: _FreeModes, *, nonlinear: bool) -> dict[int, str]:
    fit = free.fit
    hidden = modes.locus.hidden
    hidden = np.log(hidden + 1e-300) if modes.locus.discrete else hidden
    tones = combination_tones(fit, modes.radii, nonlinear=nonlinear)
    tests = {
        "is too fast or too slow for this record to place": ~np.isfinite(modes.errors)
        | fit.locus.at_ceiling(fit.values)[fit.modes.owner]
        | (modes.rates.real * fit.locus.span > LARGEST_GROWTH / 2),
        "belongs to a part of the unit that is not coupled": modes.distances(hidden).min(
            axis=1, initial=np.inf
        )
        < np.minimum(SURELY_OFF * modes.radii + modes.tolerance / 10, modes.tolerance),
        HARMONIC: tones,
    }
    return {int(k): reason for reason, failed in tests.items() for k in np.flatnonzero(failed)}


def _own_modes(modes: _FreeModes, set_aside: dict[int, str], slack: float) -> list[int]:
    """For each of the unit's own modes, the one near it with the least eigenvalue."""
    own: list[int] = []
    locus = modes.locus
    for rate in locus.own_rates[locus.own_rates.imag >= 0]:
        still = abs(rate) * locus.span < STILL  # the offset has taken this mode
        distances = modes.distances(np.array([rate]))[:, 0]
        in_place = distances < SURELY_OFF * modes.radii
        reach = np.maximum(modes.tolerance, slack) + modes.radii
        near = np.flatnonzero(in_place if still else distances < reach)
        options = [int(k) for k in near if k not in set_aside and k not in own]
        # A mode that is not sharp counts only where no sharp one could be meant.
        gaps = abs(modes.values.real[:, None] - modes.values.real[modes.single])
        alone = gaps.min(axis=1, initial=np.inf) > modes.errors
        blurred = modes.present & in_place & alone & (modes.radii < modes.tolerance)
        sure = [k for k in options if modes.single[k] or blurred[k]]
        if modes.single[sure].any() and not still:
            own.append(min(sure, key=lambda k: modes.values[k].real))
        elif options:
            own.append(min(options, key=lambda k: abs(modes.rates[k] - rate)))
    return own


def _groups(modes: _FreeModes, left: list[int], drowned: float) -> list[tuple[complex, list[int]]]:
    """Each eigenvalue with its modes, the most telling first.

    A mode that decays faster than `drowned` can be lost among harmonics, so its lack tells nothing.
    """
    left = sorted(left, key=lambda k: modes.errors[k])
    locus, groups = modes.locus, []
    while left:
        first = left.pop(0)
        value, members = complex(modes.values[first]), [first]
        if locus.real or not modes.paired[first]:
            value = complex(value.real)
        predicted = locus.rates(np.array([value]))[0]
        predicted = np.delete(predicted, abs(predicted - modes.rates[first]).argmin())
        due = min(COMPARABLE_DECAY * locus.width(modes.rates)[first], drowned)
        for rate in predicted if value.imag else predicted[predicted.imag >= 0]:
            distances = modes.distances(np.array([rate]))[:, 0]
            nearest = int(distances.argmin())
            reach = modes.tolerance[nearest] + SURELY_OFF * modes.radii[nearest]
            if nearest in left and distances[nearest] < reach:
                members.append(left.pop(left.index(nearest)))
            elif modes.single[first] and -rate.real < due:
                value = complex(value.real)  # a complex eigenvalue would show this mode too
        images = modes.values[members]
        values = images.real + 1j * abs(images.imag) * bool(value.imag)
        weights = 1 / np.maximum(modes.errors[members], 1e-150) ** 2
        groups.append((complex(np.average(values, weights=weights)), members))
    return groups
