"""From DMD's modes to Laplacian eigenvalues: the map g, outliers, and the weighted average."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netspectra.arrays import ComplexArray
from netspectra.dmd.decomposition import Decomposition
from netspectra.network import Network
from netspectra.unit import Unit

# Beside a mode of the unit itself, an eigenvalue under this share of the median modulus is zero.
NEAR_ZERO = 0.1
# A mode this close to one of the unit's own, relative to its size, is that mode.
SAME_MODE = 0.01
# An eigenvalue under this share of the largest is a zero that rounding has moved.
ROUNDED_ZERO = 1e-7
# Outliers lie this many median distances from the median. At 3 the hulls are too small, and at 5
# the harmonics of a nonlinear unit get in.
FAR = 4.0
# Modes on different branches of g, with eigenvalues this close, belong to one eigenvalue...
SIBLINGS = 0.05
# ...and they confirm it when they are this close.
CONFIRMED = 0.01
# On one branch, |d lambda| is about |Delta| |d mu|. Across branches it is far less than this share.
OTHER_BRANCH = 0.3

ALTERNATES = "It changes sign at every sample, which no sampled continuous motion does."


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Arrays have an entry for each DMD mode."""

    modes: ComplexArray  # mu, in the unit's own terms: a rate, or a multiplier if it is discrete
    images: ComplexArray  # g(mu); zero for the unit's own modes
    set_aside: dict[int, str]
    groups: tuple[tuple[int, ...], ...]  # the modes of each non-zero eigenvalue
    averages: ComplexArray  # the eigenvalue of each group
    confirmed: bool  # the data hold these eigenvalues and no others
    own_modes_found: bool

    @property
    def coupled(self) -> list[int]:
        return sorted(k for group in self.groups for k in group)

    @property
    def eigenvalues(self) -> ComplexArray:
        """Zero and the averages, with conjugate pairs exact, sorted by real part."""
        upper = self.averages[self.averages.imag >= 0]
        return np.unique(np.concatenate([[0], upper, upper[upper.imag > 0].conj()]))


def laplacian_spectrum(found: Decomposition, unit: Unit, dt: float, network: Network) -> Spectrum:
    nu = found.multipliers
    with np.errstate(all="ignore"):
        modes: ComplexArray = nu if unit.discrete else np.log(nu) / complex(dt)
    images = unit.laplacian_eigenvalue(modes)
    set_aside = _unusable(nu, modes, images, unit)
    usable = np.isin(np.arange(len(nu)), list(set_aside), invert=True)
    own, own_found = _own_modes(modes, images, usable, unit, dt, found.offset)
    images[own] = 0
    for k in np.flatnonzero(usable & ~own & (images.real <= 0)):
        set_aside[int(k)] = "Its eigenvalue has a negative real part, which no Laplacian has."
    coupled = usable & (images.real > 0)

    groups = _groups(modes, images, coupled, unit)
    agree = own_found and not set_aside and _agree(groups, images, unit)
    if network.directed is False:
        images = images.real.astype(complex)
        groups = _groups(modes, images, coupled, unit)
    confirmed = found.exhaustive or agree
    if not confirmed and len(groups) + 1 != network.nodes:
        for k in np.flatnonzero(coupled & ~central(images, coupled) & ~small(images, coupled)):
            set_aside[int(k)] = "Its eigenvalue is an outlier, far from all the others."
            coupled[k] = False
        groups = _groups(modes, images, coupled, unit)
    averages = [weighted_average(modes[list(group)], unit) for group in groups]
    values = np.array(averages, dtype=complex)
    if network.directed is False:
        values = values.real.astype(complex)
    return Spectrum(modes, images, set_aside, groups, values, confirmed, own_found)


def weighted_average(modes: ComplexArray, unit: Unit) -> complex:
    """One eigenvalue from several of its modes, each weighted by 1/|Delta|².

    It is real when a mode's conjugate, or a real mode, is among them.
    """
    sensitivities = abs(unit.sensitivity(modes))
    least = max(sensitivities.min(), np.finfo(float).tiny)
    weights = (least / np.maximum(sensitivities, least)) ** 2
    average = complex(np.average(unit.laplacian_eigenvalue(modes), weights=weights))
    return complex(average.real) if np.isin(modes.conj(), modes).any() else average


def small(images: ComplexArray, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Eigenvalues near zero. They may be true, but are too few to stretch a hull over."""
    if not among.any():
        return among
    limit = NEAR_ZERO * np.median(abs(images[among]))
    return np.asarray(among & (abs(images) < limit))


def central(images: ComplexArray, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The bulk of the spectrum: neither near the imaginary axis nor far from the median."""
    if not among.any():
        return among
    bulk = among & (images.real > NEAR_ZERO * np.median(abs(images[among])))
    if not bulk.any():
        return bulk
    distances = abs(images - np.median(images[bulk].real))
    return np.asarray(bulk & (distances <= FAR * np.median(distances[bulk])))


def _unusable(
    nu: ComplexArray, modes: ComplexArray, images: ComplexArray, unit: Unit
) -> dict[int, str]:
    reasons = {}
    for k in np.flatnonzero(~np.isfinite(images)):
        reasons[int(k)] = "It dies in one step, or sits on a zero of the unit."
    if not unit.discrete:
        for k in np.flatnonzero((nu.imag == 0) & (nu.real < 0)):
            reasons[int(k)] = ALTERNATES
    for hidden in unit.hidden_modes:
        for k in np.flatnonzero(abs(modes - hidden) <= SAME_MODE * abs(hidden)):
            reasons[int(k)] = "It is a mode of the unit that the coupling cannot move."
    return reasons


def _own_modes(
    modes: ComplexArray,
    images: ComplexArray,
    usable: NDArray[np.bool_],
    unit: Unit,
    dt: float,
    offset: bool,
) -> tuple[NDArray[np.bool_], bool]:
    """Mark the modes of lambda = 0, and tell whether the unit's own motion is in the data."""
    own = np.zeros_like(usable)
    if not usable.any():
        return own, False
    expected = unit.modes(0.0)
    speeds = abs(expected - 1) if unit.discrete else abs(expected) * dt
    absorbed = offset and speeds.min() < ROUNDED_ZERO  # an integrator's mode is a constant
    if absorbed:
        expected = np.delete(expected, speeds.argmin())
    near_zero = small(images, usable)
    for mode in expected:
        distances = np.where(usable & ~own, abs(modes - mode), np.inf)
        k = int(distances.argmin())
        if near_zero[k] or distances[k] <= SAME_MODE * abs(mode - unit.discrete):
            own[k] = True
    own |= np.isin(modes, modes[own].conj())
    own |= usable & (abs(images) <= ROUNDED_ZERO * abs(images[usable]).max())
    return own, bool(own.any() or absorbed)


def _groups(
    modes: ComplexArray, images: ComplexArray, among: NDArray[np.bool_], unit: Unit
) -> tuple[tuple[int, ...], ...]:
    """Join the modes of each eigenvalue, closest pairs first."""
    index = np.flatnonzero(among)
    mu, values = modes[index], images[index]
    gaps = abs(values[:, None] - values)
    slopes = abs(unit.sensitivity(mu))
    one_branch = np.minimum.outer(slopes, slopes) * abs(mu[:, None] - mu)
    close = gaps <= SIBLINGS * np.minimum.outer(abs(values), abs(values))
    siblings = close & (gaps <= OTHER_BRANCH * one_branch)
    group_of: dict[int, tuple[int, ...]] = {k: (k,) for k in range(len(index))}
    most = len(unit.modes(0.0))
    pairs = np.argwhere(np.triu(siblings, 1)).tolist()
    for first, second in sorted(pairs, key=lambda pair: gaps[pair[0], pair[1]]):
        joined = tuple(sorted({*group_of[first], *group_of[second]}))
        if len(joined) <= most and siblings[np.ix_(joined, joined)].all():
            group_of.update(dict.fromkeys(joined, joined))
    return tuple(tuple(index[list(group)].tolist()) for group in sorted(set(group_of.values())))


def _agree(groups: tuple[tuple[int, ...], ...], images: ComplexArray, unit: Unit) -> bool:
    """Whether every eigenvalue shows in all of its two or more modes alike."""
    branches = len(unit.modes(0.0))
    members = [images[list(group)] for group in groups]
    return branches > 1 and all(
        len(values) == branches and abs(values - values[0]).max() <= CONFIRMED * abs(values[0])
        for values in members
    )
