"""The root locus: where the modes of a Laplacian eigenvalue lie, and how they move with it.

Time is counted in sample steps, so a mode is exp(rate k) and the Nyquist rate is pi. Only the
unit's transfer function enters, which makes the fit independent of the unit's state basis.
A spectrum is held as its real values and the upper one of each conjugate pair.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from netspectra.arrays import ComplexArray, RealArray
from netspectra.unit import Unit

# A mode that decays faster than this per step is gone by the second sample.
FASTEST_DECAY = 7.0
# Growth beyond exp(this) over a record would swamp every other column.
LARGEST_GROWTH = 25.0
# Modes that outgrow the unit's own by more than this exponent can only follow the last samples.
RUNAWAY = 3.0
# Coincident roots are nudged until the product of a root's gaps, in line widths, is this large.
# Their exponentials then span t^k exp(mu t), as a defective matrix needs, to about nine digits.
LEAST_GAP = 1e-6
# Modes closer than this many line widths look the same at any realistic noise level.
INDISTINCT = 0.02
# A mode that changes by less than this over a whole record cannot be told from an offset.
MOTIONLESS = 1e-3
# One of the unit's own modes that changes by less than this over a record counts as standing still.
STILL = 0.1
# Laplacian eigenvalues have Re >= 0. One held this close to zero wants to be negative.
FLOOR = 1e-4

OWN, HIDDEN = -1, -2  # owners of the modes of lambda = 0, and of those outside the coupling


@dataclass(frozen=True, eq=False)
class Modes:
    """Modes with one of each conjugate pair. A paired mode gives two real columns."""

    rates: ComplexArray
    paired: NDArray[np.bool_]
    owner: NDArray[np.intp]  # index into the spectrum, OWN or HIDDEN
    slopes: ComplexArray  # d rate / d parameter, indexed (mode, parameter)

    @cached_property
    def column_mode(self) -> NDArray[np.intp]:
        """The mode behind each real column: real parts first, then imaginary parts."""
        return np.concatenate([np.arange(len(self.rates)), np.flatnonzero(self.paired)])


@dataclass(frozen=True, eq=False)
class Locus:
    """The roots of a + lambda b, over a record of `span` steps.

    The parameters of a fit are Re lambda, then Im lambda of the complex ones.
    """

    a: RealArray
    b: RealArray
    hidden: ComplexArray
    discrete: bool
    span: float
    real: bool = False  # the graph is undirected
    free: bool = False  # no unit at all: each value is minus a mode

    @classmethod
    def of(cls, unit: Unit, step: float, span: float, *, real: bool) -> Self:
        b, a = unit.transfer_function
        scale = 1.0 if unit.discrete else step
        powers = scale ** np.arange(len(a))
        return cls(a * powers, b * powers, unit.hidden_modes * scale, unit.discrete, span, real)

    def freed(self) -> Self:
        a, b = np.array([1.0, 0.0]), np.array([0.0, 1.0])
        return replace(self, a=a, b=b, hidden=self.hidden[:0], real=False, free=True)

    @property
    def degree(self) -> int:
        return len(self.a) - 1

    @cached_property
    def own_rates(self) -> ComplexArray:
        return self.rates(np.zeros(1, complex)).ravel()

    @property
    def integrators(self) -> int:
        """The number of the unit's own modes that hardly move over the record."""
        return int(np.count_nonzero(abs(self.own_rates) * self.span < STILL))

    def rates(self, values: ComplexArray) -> ComplexArray:
        """All modes of each value, indexed (value, mode)."""
        return self._rates(self._roots(values)[0])

    def value_of(self, rates: ComplexArray) -> ComplexArray:
        """The map g, from a mode to the Laplacian eigenvalue that would cause it."""
        roots = np.exp(rates) if self.discrete else rates
        with np.errstate(all="ignore"):
            return np.asarray(-np.polyval(self.a, roots) / np.polyval(self.b, roots), complex)

    def leverage(self, rates: ComplexArray) -> RealArray:
        """|dg/d rate|: how far an error in a mode moves its eigenvalue."""
        nudge = 1e-6 * self.width(rates)
        return np.asarray(abs(self.value_of(rates + nudge) - self.value_of(rates)) / nudge)

    def width(self, rates: ComplexArray) -> RealArray:
        """The line width: how far a mode must move for its signal to look different."""
        return np.asarray(abs(rates.real) + 2 / self.span)

    def modes(self, values: ComplexArray, *, own: bool = True) -> Modes:
        own = own and not self.free
        count, pairs = len(values), np.flatnonzero(values.imag)
        listed = np.append(values, 0) if own else values
        roots, polynomials = self._roots(listed)
        powers = roots[..., None] ** np.arange(self.degree, -1, -1)
        steepness = powers[..., 1:] * np.arange(self.degree, 0, -1) * polynomials[:, None, :-1]
        # d root / d lambda, by implicit differentiation; a discrete rate is log(root).
        pulls = -(powers @ self.b) / (steepness.sum(axis=-1) * (roots if self.discrete else 1))
        index, branch = np.nonzero((roots.imag >= 0) | (listed.imag != 0)[:, None])
        roots = roots[index, branch]
        along = (index[:, None] == np.arange(count)) * pulls[index, branch, None]
        slopes = np.hstack([along, 1j * along[:, pairs]])
        paired = (roots.imag != 0) | (listed.imag != 0)[index]
        owner = np.where(index == count, OWN, index)
        if own and self.hidden.size:
            hidden = self.hidden[self.hidden.imag >= 0]
            for k, root in enumerate(hidden):
                others = np.append(roots[owner == OWN], hidden[:k])
                crowd = np.count_nonzero(abs(others - root) < 10 * LEAST_GAP / self.span)
                hidden[k] += crowd * LEAST_GAP / self.span
            roots, paired = np.append(roots, hidden), np.append(paired, hidden.imag != 0)
            owner = np.append(owner, np.full(len(hidden), HIDDEN))
            slopes = np.vstack([slopes, np.zeros((len(hidden), slopes.shape[1]))])
        return Modes(self._rates(roots), paired, owner, slopes)

    @cached_property
    def grid(self) -> RealArray:
        """Real values across the range that the record can tell apart, in geometric steps."""
        if self.free:
            decays = np.geomspace(0.3 / self.span, FASTEST_DECAY / 2, 16)
            return np.sort(self.value_of(-decays.astype(complex)).real)
        # Start from the gain at which the unit's response over one step is of order one.
        trial = np.geomspace(1e-16, 1e4, 121) / abs(self.b).max()
        rates = self.rates(trial.astype(complex))
        moved = self._distance(rates, self.own_rates).max(axis=1) > INDISTINCT
        zeros = self._rates(np.roots(self.b).astype(complex))
        alive = rates.real > -FASTEST_DECAY
        telling = (alive & (self._distance(rates, zeros) > INDISTINCT)).any(axis=1)
        folded = (alive & (abs(rates.imag) > np.pi)).any(axis=1)
        exploding = rates.real.max(axis=1) * self.span > LARGEST_GROWTH
        usable = np.flatnonzero(moved & telling & ~folded & ~exploding)
        return np.asarray(trial[usable[0] : usable[-1] + 2] if usable.size else trial[:0])

    def confine(self, values: ComplexArray) -> ComplexArray:
        """The nearest values that a Laplacian can have and the record can show."""
        if self.free:
            rates = self._rates(-values)
            decay = np.clip(rates.real, -FASTEST_DECAY, LARGEST_GROWTH / self.span)
            if self.discrete:
                return np.asarray(values * np.exp(decay - rates.real))
            return np.asarray(-decay + 1j * np.minimum(values.imag, 0.999 * np.pi))
        inside = np.maximum(values.real, FLOOR * self.grid[0]) + 1j * values.imag
        return np.asarray(inside * np.minimum(1, self.grid[-1] / abs(inside)))

    def runaway(self, rates: ComplexArray) -> NDArray[np.bool_]:
        """Mark the modes that no settling network has. Free modes may grow: that is a finding."""
        excess = rates.real - self.own_rates.real.max(initial=0)
        return np.asarray((excess * self.span > RUNAWAY) & (not self.free))

    def at_floor(self, values: ComplexArray) -> NDArray[np.bool_]:
        return np.asarray((values.real <= 2 * FLOOR * self.grid[0]) & (not self.free))

    def at_ceiling(self, values: ComplexArray) -> NDArray[np.bool_]:
        if self.free:
            return self._rates(-values).real <= -0.99 * FASTEST_DECAY
        return np.asarray(abs(values) >= 0.99 * self.grid[-1])

    def _distance(self, rates: ComplexArray, others: ComplexArray) -> RealArray:
        gaps = abs(rates[..., None] - others) / self.width(others)
        return np.asarray(gaps.min(axis=-1, initial=np.inf))

    def _rates(self, roots: ComplexArray) -> ComplexArray:
        return np.log(np.where(roots == 0, 1e-14, roots)) if self.discrete else roots

    def _roots(self, values: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        polynomials = self.a + values[:, None] * self.b
        if self.discrete:  # a root at exactly zero has no rate
            polynomials[polynomials[:, -1] == 0, -1] = -1e-14
        roots = polynomial_roots(polynomials)
        if self.degree == 1:
            return roots, polynomials
        for power in range(-15, -5):
            widths = (abs(1 - abs(roots)) if self.discrete else abs(roots.real)) + 1 / self.span
            gaps = abs(roots[:, None] - roots[..., None]) / widths[..., None] + np.eye(self.degree)
            close = np.minimum(gaps, 1).prod(axis=2).min(axis=1) < LEAST_GAP
            if not close.any():
                break
            polynomials[close, -1] += 10.0**power * widths[close].prod(axis=1)
            roots = polynomial_roots(polynomials)
        return roots, polynomials


def polynomial_roots(monic: ComplexArray) -> ComplexArray:
    """Roots of each row. A real row gives exactly real or exactly conjugate roots."""
    degree = monic.shape[1] - 1
    if degree == 1:
        return -monic[:, 1:]
    if degree == 2:
        return _quadratic_roots(monic[:, 1] / -2, monic[:, 2])
    companions = np.zeros((len(monic), degree, degree), complex)
    companions[:, 0] = -monic[:, 1:]
    companions[:, np.arange(1, degree), np.arange(degree - 1)] = 1
    real = ~monic.imag.any(axis=1)
    roots = np.empty((len(monic), degree), complex)
    roots[real] = np.linalg.eigvals(companions[real].real)
    if not real.all():
        roots[~real] = np.linalg.eigvals(companions[~real])
    return roots


def _quadratic_roots(middle: ComplexArray, product: ComplexArray) -> ComplexArray:
    """Several times faster than an eigensolver. The larger root comes first: nothing cancels."""
    reach = np.sqrt(middle**2 - product)
    larger = middle + np.where((middle.conj() * reach).real < 0, -reach, reach)
    smaller = product / np.where(larger == 0, 1, larger)
    ringing = (middle.imag == 0) & (product.imag == 0) & (reach.imag != 0)
    return np.stack([larger, np.where(ringing, larger.conj(), smaller)], axis=1)


def order_of(values: ComplexArray) -> int:
    """The number of eigenvalues, with both of each conjugate pair."""
    return len(values) + int(np.count_nonzero(values.imag))


def with_conjugates(values: ComplexArray) -> ComplexArray:
    return np.concatenate([values, values[values.imag != 0].conj()])
